import { rawObject, type ObjectHeader, type ObjectType, type RawObject } from '../../objects/object-type.js';
import { trailerOf } from '../../tables/checksum.js';
import { asGitError, type GitError } from '../../runtime/errors.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { allocateInSteps } from '../../runtime/steps.js';
import { inflateAt, inflateInSteps } from '../../zlib/inflate-at.js';
import { inflateIfShort, inflateStart, type Destination } from '../../zlib/inflate.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import { checkFitsInMemory } from '../memory-limit.js';
import { BaseCache, type Unpacked } from './base-cache.js';
import { applyDelta, checkDelta, LONGEST_DELTA_HEADER, parseDeltaHeader } from './delta.js';
import { PACK_HEADER_SIZE, PACK_SIGNATURE, readPackEntry, type PackEntry } from './pack-entry.js';

/** A delta's sizes follow the first block's Huffman tables, which are usually well within the first of these. */
const DELTA_HEADER_READ_SIZES = [256, 1024, 16 * 1024];
const ZLIB_OVERHEAD = 16;

/** Supplies the object of a corrupt entry from somewhere else. */
export type EntryRecovery = (offset: number) => Unpacked | undefined;

/** A `.pack` file: its entries by offset, with deltas resolved. */
export class PackData {
  readonly objectCount: number;
  commitsRead = 0;
  readonly #bases: BaseCache;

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
    this.#bases = new BaseCache(file.resources);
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
      const input = this.file.passingBytes(entry.dataOffset, Math.min(readSize, this.file.size - entry.dataOffset));
      const whole = entry.size < readSize - ZLIB_OVERHEAD ? inflateIfShort(input, entry.size) : undefined;
      const start = whole ?? inflateStart(input, LONGEST_DELTA_HEADER);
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
  inflateEntry(entry: PackEntry, destination?: Destination): Buffer {
    checkFitsInMemory(entry.size, this.file.path.label);
    return inflateAt(this.file, entry.dataOffset, entry.size, destination, entry.type === 'blob').output;
  }

  applyEntry(
    base: Buffer,
    entry: PackEntry,
    delta: Buffer = this.inflateEntry(entry, 'passing'),
    allocate = (size: number): Buffer => Buffer.allocUnsafe(size),
  ): Buffer {
    const content = applyDelta(base, delta, (size) => (checkFitsInMemory(size, this.file.path.label), allocate(size)));
    if (!content) throw this.#badDelta(entry);
    return content;
  }

  /**
   * Walks down to a whole or cached object and applies the deltas on the way back, with no recursion. Content that is
   * read in passing takes no memory of its own, and the next read of any pack may overwrite it.
   */
  readAt(offset: number, recover?: EntryRecovery, isPassing = false): RawObject {
    const bases = this.#bases;
    const deltas: PackEntry[] = [];
    const guard = new CycleGuard(this.file);
    const orRecover = (error: unknown, at: number): Unpacked => {
      const recovered = asGitError(error).code === 'CORRUPT_DATA' && at !== offset ? recover?.(at) : undefined;
      if (!recovered) throw error;
      return recovered;
    };

    let at = offset;
    let object = bases.find(at);
    while (!object) {
      try {
        const entry = this.entryAt(at);
        if (!entry.type) {
          guard.visit(entry);
          at = this.baseOffsetOf(entry);
          deltas.push(entry);
          object = bases.find(at);
        } else if (deltas.length > 0 || (isPassing && entry.type !== 'commit')) {
          object = bases.keep(at, { type: entry.type, content: this.inflateEntry(entry, bases.allocate) });
        } else {
          if (entry.type === 'commit') this.commitsRead++;
          return rawObject(entry.type, this.inflateEntry(entry, isPassing ? 'passing' : undefined));
        }
      } catch (error) {
        object = orRecover(error, at);
      }
    }

    for (let entry = deltas.pop(); entry; entry = deltas.pop()) {
      try {
        object = { type: object.type, content: this.applyEntry(object.content, entry, undefined, bases.allocate) };
      } catch (error) {
        object = orRecover(error, entry.offset);
      }
      // The result is kept too: in a walk through history it is usually the base of the next object read.
      bases.keep(entry.offset, object);
    }
    return rawObject(object.type, isPassing ? object.content : bases.lasting(object.content));
  }

  /** `applyEntry` for a large result. */
  *applyInSteps(base: Buffer, entry: PackEntry, delta: Buffer): Steps<Buffer> {
    const size = checkDelta(base, delta)?.resultSize ?? 0;
    checkFitsInMemory(size, this.file.path.label);
    const result = yield* allocateInSteps(size);
    return this.applyEntry(base, entry, delta, () => result);
  }

  /** Builds a large object in steps, and leaves it among the bases for the read that follows. */
  *preload(offset: number): Steps<void> {
    const bases = this.#bases;
    const links: PackEntry[] = [];
    let object: Unpacked | undefined;
    for (const link of this.linksOf(this.entryAt(offset))) {
      if ((object = bases.find(link.offset))) break;
      if (!bases.canKeep(Math.max(link.size, this.objectSizeOf(link)))) return;
      links.push(link);
    }
    object &&= { type: object.type, content: bases.lasting(object.content) };
    for (const link of links.reverse()) {
      const own = yield* inflateInSteps(this.file, link.dataOffset, link.size);
      const content = object ? yield* this.applyInSteps(object.content, link, own) : own;
      object = bases.keep(link.offset, { type: object?.type ?? (link.type as ObjectType), content });
    }
  }

  release(): void {
    this.file.release();
    this.#bases.clear();
  }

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
