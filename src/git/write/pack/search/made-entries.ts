import * as fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { readInto } from '../../../files/files.js';
import { corruptFile } from '../../../runtime/errors.js';
import type { StagedFile } from '../../files/staged-file.js';
import { writing } from '../../files/system.js';
import { NO_BASE, type PackPlan } from '../pack-plan.js';
import type { Findings } from './search-segment.js';

/** The numbers that are kept for each entry. */
const [BATCH, START, LENGTH, SIZE, CRC, FIELD_COUNT] = [0, 1, 2, 3, 4, 5];

/** The compressed entries that the search has made, until they are written: in memory, and past a limit in a file. */
export class MadeEntries {
  #fields: Uint32Array | undefined;
  /** The bytes, or where they are in the file. No entry is in batch 0. */
  #batches: (Buffer | number)[] = [0];
  #keptBytes = 0;
  #file: StagedFile | undefined;
  #fd: number | undefined;

  constructor(
    private readonly plan: PackPlan,
    private readonly stageFile: () => StagedFile,
  ) {}

  /** `rows` are those of the segment that was searched. */
  add(rows: Uint32Array, { entries, bytes }: Findings): void {
    const { plan } = this;
    const fields = (this.#fields ??= new Uint32Array(plan.list.count * FIELD_COUNT));
    const batch = this.#batches.push(this.#store(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))) - 1;
    let start = 0;
    for (const { target, base, length, size, crc } of entries) {
      const row = rows[target] ?? 0;
      plan.bases[row] = base === NO_BASE ? NO_BASE : (rows[base] ?? 0);
      plan.isReused[row] = 0;
      fields.set([batch, start, length, size, crc], row * FIELD_COUNT);
      start += length;
    }
  }

  /** Before compression. */
  sizeAt(row: number): number {
    return this.#field(row, SIZE);
  }

  compressedAt(row: number): Buffer | undefined {
    const number = this.#field(row, BATCH);
    if (number === 0) return undefined;
    const batch = this.#batches[number] ?? 0;
    const start = this.#field(row, START);
    const length = this.#field(row, LENGTH);
    if (typeof batch !== 'number') return batch.subarray(start, start + length);
    const { path } = this.#file as StagedFile;
    const bytes = writing(path, () => {
      this.#file?.flush();
      return readInto((this.#fd ??= fs.openSync(path.absolute, 'r')), Buffer.allocUnsafe(length), batch + start);
    });
    if (bytes.length === length && crc32(bytes) === this.#field(row, CRC)) return bytes;
    throw corruptFile(path.label, 'BAD_CRC', 'it does not hold what was written to it');
  }

  release(): void {
    const [fd, file] = [this.#fd, this.#file];
    this.#fd = this.#file = this.#fields = undefined;
    this.#batches = [];
    if (fd !== undefined) fs.closeSync(fd);
    file?.discard();
  }

  #store(bytes: Buffer): Buffer | number {
    if ((this.#keptBytes += bytes.length) <= this.plan.settings.keptBytes) return bytes;
    const file = (this.#file ??= this.stageFile());
    file.write(bytes);
    return file.size - bytes.length;
  }

  #field(row: number, field: number): number {
    return this.#fields?.[row * FIELD_COUNT + field] ?? 0;
  }
}
