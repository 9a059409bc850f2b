import { pipeline } from 'node:stream/promises';
import { crc32, createDeflate } from 'node:zlib';
import { OFS_DELTA, PACK_SIGNATURE, REF_DELTA, TYPE_BY_CODE } from '../../odb/pack/pack-entry.js';
import { streamContent } from '../../odb/stream-content.js';
import { corruptObject } from '../../runtime/errors.js';
import { startObjectHash } from '../../hash/hash.js';
import type { StagedFile } from '../files/staged-file.js';
import { startPhase, type Job } from '../job.js';
import { offsetVarint } from '../offset-varint.js';
import { ignoreDamage, NO_BASE, type PackPlan } from './pack-plan.js';
import { compress } from './pack-settings.js';
import type { StoredEntry } from './packing-list.js';
import { describeFromHeader } from './plan-reuse.js';
import type { MadeEntries } from './search/made-entries.js';
import { orderForWriting } from './write-order.js';

const PACK_VERSION = 2;
const LARGEST_UNSTREAMED = 1024 * 1024;

/** A size of up to ten bytes, and a distance. */
const LONGEST_HEADER = 20;
const MORE = 0x80;

/** Where each row of the list went, and the CRC of its bytes. */
export interface WrittenEntries {
  readonly offsets: Float64Array;
  readonly crcs: Uint32Array;
  /** The rows in file order. */
  readonly rows: Uint32Array;
}

/** Writes a pack up to its trailer. */
export async function writeEntries(
  job: Job,
  plan: PackPlan,
  made: MadeEntries,
  file: StagedFile,
): Promise<WrittenEntries> {
  const { pacer } = job;
  const rows = await pacer.run(orderForWriting(plan));
  const writer = new EntryWriter(job, plan, made, file);
  for (const word of [PACK_SIGNATURE, PACK_VERSION, rows.length]) file.writeUint32(word);
  const report = startPhase(job, 'writing objects', rows.length);
  for (let done = 0; done < rows.length;) {
    const row = rows[done] ?? 0;
    if (!writer.writeAtOnce(row)) await writer.writeSlowly(row);
    report(++done);
    if (pacer.isDue()) await pacer.pause();
  }
  return { offsets: writer.offsets, crcs: writer.crcs, rows };
}

class EntryWriter {
  readonly offsets: Float64Array;
  readonly crcs: Uint32Array;
  readonly #header = Buffer.alloc(LONGEST_HEADER);
  /** Its start, by length. */
  readonly #headers = Array.from({ length: LONGEST_HEADER + 1 }, (_, length) => this.#header.subarray(0, length));

  constructor(
    private readonly job: Job,
    private readonly plan: PackPlan,
    private readonly made: MadeEntries,
    private readonly file: StagedFile,
  ) {
    this.offsets = new Float64Array(plan.list.count);
    this.crcs = new Uint32Array(plan.list.count);
  }

  /** Nearly every entry is short and at hand. False, with nothing written, for any other. */
  writeAtOnce(row: number): boolean {
    const { plan } = this;
    this.offsets[row] = this.file.size;
    const stored = plan.isReused[row] ? plan.list.storedAt(row) : undefined;
    if (stored) {
      const bytes = stored.pack.checkedBytes(stored.position);
      if (bytes) this.#copyStart(row, bytes);
      return bytes !== undefined;
    }
    const compressed = this.made.compressedAt(row);
    if (!compressed) return false;
    this.#writeHeader(
      row,
      plan.baseOf(row) === NO_BASE ? (plan.typeCodes[row] ?? 0) : OFS_DELTA,
      this.made.sizeAt(row),
    );
    this.#append(row, compressed);
    return true;
  }

  async writeSlowly(row: number): Promise<void> {
    const { job, plan } = this;
    const stored = plan.isReused[row] ? plan.list.storedAt(row) : undefined;
    if (stored && (await this.#copy(row, stored))) return;
    // The header of a damaged entry cannot be believed either.
    if (stored || (plan.sizes[row] ?? 0) <= LARGEST_UNSTREAMED) return this.#writeWhole(row);
    describeFromHeader(job, plan, row);
    return this.#streamWhole(row);
  }

  /** False, with nothing written, if the stored bytes fail their check. */
  async #copy(row: number, { pack, position }: StoredEntry): Promise<boolean> {
    const { pacer } = this.job;
    if (!(await pack.isSound(position, pacer).catch(ignoreDamage))) return false;
    for (const piece of pack.pieces(position)) {
      if (this.file.size === this.offsets[row]) this.#copyStart(row, piece);
      else this.#append(row, piece);
      if (pacer.isDue()) await pacer.pause();
    }
    return true;
  }

  /** A whole object keeps its header. A delta's must say where the base is now. */
  #copyStart(row: number, bytes: Buffer): void {
    if (this.plan.baseOf(row) === NO_BASE) {
      this.#append(row, bytes);
      return;
    }
    let byte = bytes[0] ?? 0;
    const namesBase = ((byte >> 4) & 7) === REF_DELTA;
    let size = byte & 0x0f;
    let at = 1;
    for (let weight = 16; byte & MORE; weight *= 128) size += ((byte = bytes[at++] ?? 0) & 0x7f) * weight;
    if (namesBase) at += this.job.view.hash.byteLength;
    else while ((bytes[at++] ?? 0) & MORE);
    this.#writeHeader(row, OFS_DELTA, size);
    this.#append(row, bytes.subarray(at));
  }

  /** From whichever copy is sound. */
  async #writeWhole(row: number): Promise<void> {
    const { odb } = this.job.view;
    const oid = this.plan.list.oids.oidAt(row);
    const object = odb.withCopy(oid, (copy) => odb.readCopy(copy, true));
    if (!object) throw odb.missing(oid);
    if (object.type === 'unknown') throw corruptObject(oid, 'a pack cannot hold its type');
    this.#writeHeader(row, TYPE_BY_CODE.indexOf(object.type), object.size);
    this.#append(row, await compress(object.content, this.plan.settings.compression));
  }

  async #streamWhole(row: number): Promise<void> {
    const { view, pacer } = this.job;
    const { typeCodes, sizes, list, settings } = this.plan;
    const [oid, typeCode, size] = [list.oids.oidAt(row), typeCodes[row] ?? 0, sizes[row] ?? 0];
    this.#writeHeader(row, typeCode, size);
    // The header came from a read of its own, so the content is hashed under that very header.
    const digest = startObjectHash(view.hash, TYPE_BY_CODE[typeCode] ?? '', size);
    await pipeline(
      async function* () {
        for await (const chunk of streamContent(view.odb, oid, undefined, pacer.signal)) {
          digest.update(chunk);
          yield chunk;
        }
      },
      createDeflate({ level: settings.compression, chunkSize: 64 * 1024 }),
      async (compressed: AsyncIterable<Buffer>) => {
        for await (const chunk of compressed) this.#append(row, chunk);
      },
    );
    if (digest.digest('hex') !== oid) throw corruptObject(oid, 'its copies do not agree on its type and size');
  }

  /** The type and the size, least significant bits first, and then a delta's distance. */
  #writeHeader(row: number, typeCode: number, size: number): void {
    const header = this.#header;
    let length = 0;
    let byte = (typeCode << 4) | (size % 16);
    for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
      header[length++] = byte | MORE;
      byte = rest % 128;
    }
    header[length++] = byte;
    if (typeCode === OFS_DELTA) {
      const distance = this.file.size - (this.offsets[this.plan.baseOf(row)] ?? 0);
      for (const part of offsetVarint(distance)) header[length++] = part;
    }
    this.#append(row, this.#headers[length] ?? header);
  }

  #append(row: number, bytes: Buffer): void {
    this.crcs[row] = crc32(bytes, this.crcs[row]);
    this.file.write(bytes);
  }
}
