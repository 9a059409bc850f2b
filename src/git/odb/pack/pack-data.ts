import { rawObject, type ObjectHeader, type ObjectType, type RawObject } from '../../objects/object-type.js';
import type { CacheTable } from '../../runtime/cache.js';
import { trailerOf } from '../../tables/checksum.js';
import { asGitError, type GitError } from '../../runtime/errors.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import { inflateAt } from '../../zlib/inflate-at.js';
import { inflateStart } from '../../zlib/inflate.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import { checkFitsInMemory } from '../memory-limit.js';
import { applyDelta, LONGEST_DELTA_HEADER, parseDeltaHeader } from './delta.js';
import { PACK_HEADER_SIZE, PACK_SIGNATURE, readPackEntry, type PackEntry } from './pack-entry.js';

/** A delta's sizes follow the first block's Huffman tables, which are usually well within the first of these. */
const DELTA_HEADER_READ_SIZES = [256, 1024, 16 * 1024];

export interface Unpacked {
  readonly type: ObjectType;
  readonly content: Buffer;
}

/** Supplies the object of a corrupt entry from somewhere else. */
export type EntryRecovery = (offset: number) => Unpacked | undefined;

/** A `.pack` file: its entries by offset, with deltas resolved. */
export class PackData {
  readonly objectCount: number;
  readonly #bases: CacheTable<number, Unpacked>;

  constructor(
    readonly file: WindowedFile,
    private readonly hash: HashAlgorithm,
    private readonly offsetOfOid: (oid: Oid) => number | undefined,
  ) {
    const header = file.size >= PACK_HEADER_SIZE + hash.byteLength && file.passingBytes(0, PACK_HEADER_SIZE);
    if (!header || header.readUInt32BE(0) !== PACK_SIGNATURE || ![2, 3].includes(header.readUInt32BE(4))) {
      throw file.corrupt('BAD_HEADER', 'it does not start as a pack of version 2 or 3');
    }
    this.objectCount = header.readUInt32BE(8);
    this.#bases = file.resources.deltaBases.table();
  }

  get checksum(): string {
    return trailerOf(this.file, this.hash);
  }

  /** Where the last entry ends. */
  get entriesEnd(): number {
    return this.file.size - this.hash.byteLength;
  }

  entryAt(offset: number): PackEntry {
    return readPackEntry(this.file, this.hash, offset);
  }

  /** Where a delta's base is. A pack on disk is never thin, so it is in this pack. */
  baseOffsetOf(entry: PackEntry): number {
    const offset = entry.baseOid === undefined ? entry.baseOffset : this.offsetOfOid(entry.baseOid);
    if (offset !== undefined) return offset;
    throw this.file.corrupt('BAD_DELTA', `the base of the delta at offset ${entry.offset} is not in the pack`);
  }

  /** Follows entry headers to the end of a delta chain, inflating nothing. */
  chainOf(entry: PackEntry): { type: ObjectType; depth: number } {
    const guard = new CycleGuard(this.file);
    for (let link = entry, depth = 0; ; link = this.entryAt(this.baseOffsetOf(link)), depth++) {
      if (link.type) return { type: link.type, depth };
      guard.visit(link);
    }
  }

  /** The entry, then its bases down to a whole object. */
  *linksOf(entry: PackEntry): Generator<PackEntry> {
    const guard = new CycleGuard(this.file);
    for (let link = entry; ; link = this.entryAt(this.baseOffsetOf(link))) {
      yield link;
      if (link.type) return;
      guard.visit(link);
    }
  }

  /** The size of the object, which a delta states in its first bytes. */
  objectSizeOf(entry: PackEntry): number {
    if (entry.type) return entry.size;
    for (const readSize of DELTA_HEADER_READ_SIZES) {
      const start = inflateStart(
        this.file.passingBytes(entry.dataOffset, Math.min(readSize, this.file.size - entry.dataOffset)),
        LONGEST_DELTA_HEADER,
      );
      const header = start && parseDeltaHeader(start);
      if (header) return header.resultSize;
    }
    throw this.#badDelta(entry);
  }

  headerAt(offset: number): ObjectHeader {
    const entry = this.entryAt(offset);
    const type = entry.type ?? this.chainOf(entry).type;
    return { type, typeName: type, size: this.objectSizeOf(entry) };
  }

  /** An entry's own data: the object, or the instructions of a delta. */
  inflateEntry(entry: PackEntry): Buffer {
    checkFitsInMemory(entry.size, this.file.path.label);
    return inflateAt(this.file, entry.dataOffset, entry.size).output;
  }

  applyEntry(base: Buffer, entry: PackEntry, delta: Buffer = this.inflateEntry(entry)): Buffer {
    const content = applyDelta(base, delta, this.#allocate);
    if (!content) throw this.#badDelta(entry);
    return content;
  }

  /** Walks down to a whole or cached object and applies the deltas on the way back, with no recursion. */
  readAt(offset: number, recover?: EntryRecovery): RawObject {
    const deltas: PackEntry[] = [];
    const guard = new CycleGuard(this.file);
    const orRecover = (error: unknown, at: number): Unpacked => {
      const recovered = asGitError(error).code === 'CORRUPT_DATA' && at !== offset ? recover?.(at) : undefined;
      if (!recovered) throw error;
      return recovered;
    };

    let at = offset;
    let object = this.#bases.get(at);
    while (!object) {
      try {
        const entry = this.entryAt(at);
        if (entry.type) {
          object = { type: entry.type, content: this.inflateEntry(entry) };
          if (deltas.length > 0) this.#bases.set(at, object, entry.size);
        } else {
          guard.visit(entry);
          at = this.baseOffsetOf(entry);
          deltas.push(entry);
          object = this.#bases.get(at);
        }
      } catch (error) {
        object = orRecover(error, at);
      }
    }

    for (let entry = deltas.pop(); entry; entry = deltas.pop()) {
      try {
        object = { type: object.type, content: this.applyEntry(object.content, entry) };
      } catch (error) {
        object = orRecover(error, entry.offset);
      }
      // The result is kept too: in a walk through history it is usually the base of the next object read.
      this.#bases.set(entry.offset, object, object.content.length);
    }
    return rawObject(object.type, object.content);
  }

  release(): void {
    this.file.release();
    this.#bases.clear();
  }

  readonly #allocate = (size: number): Buffer => {
    checkFitsInMemory(size, this.file.path.label);
    return Buffer.allocUnsafe(size);
  };

  #badDelta(entry: PackEntry): GitError {
    return this.file.corrupt('BAD_DELTA', `the delta at offset ${entry.offset} is malformed or does not fit its base`);
  }
}

/** An offset base always lies earlier in the pack, so any cycle passes through a delta that names its base. */
class CycleGuard {
  #seen: Set<number> | undefined;

  constructor(private readonly file: WindowedFile) {}

  visit({ baseOid, offset }: PackEntry): void {
    if (baseOid === undefined) return;
    this.#seen ??= new Set();
    if (this.#seen.has(offset)) throw this.file.corrupt('BAD_DELTA', `the delta at offset ${offset} is its own base`);
    this.#seen.add(offset);
  }
}
