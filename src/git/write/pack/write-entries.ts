import { pipeline } from 'node:stream/promises';
import { crc32, createDeflate } from 'node:zlib';
import { OFS_DELTA, PACK_SIGNATURE, TYPE_BY_CODE } from '../../odb/pack/pack-entry.js';
import { readContent, streamContent } from '../../odb/stream-content.js';
import { corruptObject } from '../../runtime/errors.js';
import { startObjectHash } from '../../hash/hash.js';
import type { StagedFile } from '../files/staged-file.js';
import { startPhase, type Job } from '../job.js';
import { DeltaBase } from './create-delta.js';
import { ignoreDamage, NO_BASE, type PackPlan } from './pack-plan.js';
import { compress } from './pack-settings.js';
import { checkDelta, readListed } from './search-deltas.js';
import { offsetVarint } from '../offset-varint.js';

const PACK_VERSION = 2;
const LARGEST_UNSTREAMED = 1024 * 1024;

/** Where each row of the list went, and the CRC of its bytes. */
export interface WrittenEntries {
  readonly offsets: Float64Array;
  readonly crcs: Uint32Array;
  /** The rows in file order. */
  readonly rows: Uint32Array;
}

/** Writes a pack up to its trailer, one entry at a time: in the order of the list, but each base before its deltas. */
export async function writeEntries(job: Job, plan: PackPlan, file: StagedFile): Promise<WrittenEntries> {
  const { count } = plan.list;
  const writer = new EntryWriter(job, plan, file);
  const rows = new Uint32Array(count);
  for (const word of [PACK_SIGNATURE, PACK_VERSION, count]) file.writeUint32(word);
  const report = startPhase(job, 'writing objects', count);
  const waiting: number[] = [];
  for (let first = 0, done = 0; first < count; first++) {
    for (let row = first; row !== NO_BASE && writer.offsets[row] === 0; row = plan.baseOf(row)) waiting.push(row);
    for (let row = waiting.pop(); row !== undefined; row = waiting.pop()) {
      await writer.write(row);
      rows[done] = row;
      report(++done);
      if (job.pacer.isDue()) await job.pacer.pause();
    }
  }
  return { offsets: writer.offsets, crcs: writer.crcs, rows };
}

class EntryWriter {
  readonly offsets: Float64Array;
  readonly crcs: Uint32Array;
  #crc = 0;

  constructor(
    private readonly job: Job,
    private readonly plan: PackPlan,
    private readonly file: StagedFile,
  ) {
    this.offsets = new Float64Array(plan.list.count);
    this.crcs = new Uint32Array(plan.list.count);
  }

  async write(row: number): Promise<void> {
    const { plan } = this;
    this.offsets[row] = this.file.size;
    this.#crc = 0;
    if (plan.isReused[row]) {
      if (!(await this.#copyStored(row))) await this.#writeAnew(row);
    } else {
      await (plan.baseOf(row) === NO_BASE ? this.#writeWhole(row) : this.#writeDelta(row));
    }
    this.crcs[row] = this.#crc;
  }

  /** False, with nothing written, if the stored bytes fail their check. */
  async #copyStored(row: number): Promise<boolean> {
    const { pacer } = this.job;
    const stored = this.plan.list.storedAt(row);
    const end = stored && (await stored.pack.checkedEnd(stored.position, pacer).catch(ignoreDamage));
    if (!stored || end === undefined) return false;
    const entry = stored.pack.entryAt(stored.position);
    this.#writeHeader(row, entry.type ? TYPE_BY_CODE.indexOf(entry.type) : OFS_DELTA, entry.size);
    for (const piece of stored.pack.pieces(entry.dataOffset, end)) {
      this.#append(piece);
      if (pacer.isDue()) await pacer.pause();
    }
    return true;
  }

  /** In place of a damaged entry, whose header cannot be believed either: from whichever copy is sound. */
  async #writeAnew(row: number): Promise<void> {
    const { odb } = this.job.view;
    const oid = this.plan.list.oids.oidAt(row);
    const object = odb.withCopy(oid, (copy) => odb.readCopy(copy, true));
    if (!object) throw odb.missing(oid);
    this.#writeHeader(
      row,
      TYPE_BY_CODE.findIndex((type) => type === object.type),
      object.size,
    );
    this.#append(await compress(object.content, this.plan.settings.compression));
  }

  async #writeWhole(row: number): Promise<void> {
    const { view, pacer } = this.job;
    const { typeCodes, sizes, list, settings } = this.plan;
    const [oid, typeCode, size] = [list.oids.oidAt(row), typeCodes[row] ?? 0, sizes[row] ?? 0];
    this.#writeHeader(row, typeCode, size);
    // The header came from a read of its own, so the content is hashed under that very header.
    const digest = startObjectHash(view.hash, TYPE_BY_CODE[typeCode] ?? '', size);
    if (size <= LARGEST_UNSTREAMED) {
      const content = await readContent(view.odb, oid);
      digest.update(content);
      this.#append(await compress(content, settings.compression));
    } else {
      await pipeline(
        async function* () {
          for await (const chunk of streamContent(view.odb, oid, undefined, pacer.signal)) {
            digest.update(chunk);
            yield chunk;
          }
        },
        createDeflate({ level: settings.compression, chunkSize: 64 * 1024 }),
        async (compressed: AsyncIterable<Buffer>) => {
          for await (const chunk of compressed) this.#append(chunk);
        },
      );
    }
    if (digest.digest('hex') !== oid) throw corruptObject(oid, 'its copies do not agree on its type and size');
  }

  async #writeDelta(row: number): Promise<void> {
    const { size, compressed } = this.plan.deltas.get(row) ?? (await this.#remakeDelta(row));
    this.plan.deltas.delete(row);
    this.#writeHeader(row, OFS_DELTA, size);
    this.#append(compressed);
  }

  async #remakeDelta(row: number): Promise<{ size: number; compressed: Buffer }> {
    const { job, plan } = this;
    const base = await job.pacer.run(DeltaBase.index(await readListed(job, plan, plan.baseOf(row))));
    const target = await readListed(job, plan, row);
    const delta = checkDelta(base.content, await job.pacer.run(base.deltaTo(target, target.length)), target);
    return { size: delta.length, compressed: await compress(delta, plan.settings.compression) };
  }

  #writeHeader(row: number, typeCode: number, size: number): void {
    const bytes = sizeBytes(typeCode, size);
    if (typeCode === OFS_DELTA)
      bytes.push(...offsetVarint(this.file.size - (this.offsets[this.plan.baseOf(row)] ?? 0)));
    this.#append(Buffer.from(bytes));
  }

  #append(bytes: Buffer): void {
    this.#crc = crc32(bytes, this.#crc);
    this.file.write(bytes);
  }
}

/** The type and the size, least significant bits first. The top bit of a byte says that another follows. */
function sizeBytes(typeCode: number, size: number): number[] {
  const bytes = [(typeCode << 4) | (size % 16)];
  for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) bytes.push(rest % 128);
  return bytes.map((byte, index) => (index < bytes.length - 1 ? byte | 0x80 : byte));
}
