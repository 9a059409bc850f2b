import type { ObjectHeader, ObjectType, RawObject } from '../../objects/object-type.js';
import type { Oid } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import type { BaseRecovery, ObjectCopy } from '../object-source.js';
import type { OffsetOrder } from './offset-order.js';
import type { Unpacked } from './base-cache.js';
import type { PackEntry } from './pack-entry.js';
import type { Pack } from './pack.js';
import { streamDelta, streamEntry } from './stream-entry.js';

/** Up to here a delta's object is built in one go, which can use and feed the cache of bases. */
const LARGEST_BUILT_AT_ONCE = 4 * 1024 * 1024;
const LARGEST_READ_IN_ONE_STEP = 512 * 1024;

export class PackedCopy implements ObjectCopy {
  constructor(
    readonly oid: Oid,
    readonly pack: Pack,
    readonly offset: number,
    /** Found through the multi-pack-index, which spares opening the pack's own index. */
    readonly isFromMultiPackIndex = false,
  ) {}

  get file(): string {
    return this.pack.pathOf('pack').label;
  }

  get container(): Pack {
    return this.pack;
  }

  get needsHashCheck(): boolean {
    return this.pack.corruptOffsets.size > 0 || this.#hasSuspectIndex;
  }

  /** An offset from a damaged index could lead to another object, whose header would look just as good. */
  get isSuspect(): boolean {
    return this.#hasSuspectIndex || this.isMarkedCorrupt;
  }

  get isMarkedCorrupt(): boolean {
    return this.pack.corruptOffsets.has(this.offset);
  }

  markCorrupt(): void {
    this.pack.corruptOffsets.add(this.offset);
  }

  entry(): PackEntry {
    return this.pack.data.entryAt(this.offset);
  }

  /** Cheaper than `header`, which inflates the start of a delta for its size. */
  type(): ObjectType {
    const entry = this.entry();
    return entry.type ?? this.pack.data.chainOf(entry).type;
  }

  size(): number {
    return this.pack.data.objectSizeOf(this.entry());
  }

  header(): ObjectHeader {
    return this.pack.data.headerAt(this.offset);
  }

  read(recoverBase?: BaseRecovery, isPassing?: boolean): RawObject {
    return this.pack.data.readAt(
      this.offset,
      recoverBase && ((offset) => this.#recover(offset, recoverBase)),
      isPassing,
    );
  }

  preload(): Steps<void> | undefined {
    return this.size() > LARGEST_READ_IN_ONE_STEP && this.type() === 'tree'
      ? this.pack.data.preload(this.offset)
      : undefined;
  }

  stream(): AsyncGenerator<Buffer, void> | undefined {
    const entry = this.entry();
    const { data } = this.pack;
    if (entry.type) return streamEntry(data, entry);
    return data.objectSizeOf(entry) > LARGEST_BUILT_AT_ONCE ? streamDelta(data, entry) : undefined;
  }

  /** Up to the next entry, or to the trailer. */
  diskSize(offsetOrder: OffsetOrder = this.pack.offsetOrder): number {
    const { index, data } = this.pack;
    const nextRank = offsetOrder.rankOf(this.offset + 1);
    return (nextRank < index.count ? offsetOrder.offsetAt(nextRank) : data.entriesEnd) - this.offset;
  }

  deltaBaseOid(offsetOrder?: OffsetOrder): Oid | undefined {
    const { baseOid, baseOffset } = this.entry();
    if (baseOffset === undefined) return baseOid;
    const oid = this.pack.oidAtOffset(baseOffset, offsetOrder);
    if (oid) return oid;
    throw this.pack.data.file.corrupt('BAD_DELTA', `the base of the delta at offset ${this.offset} is not an entry`);
  }

  deltaDepth(): number {
    return this.pack.data.chainOf(this.entry()).depth;
  }

  modifiedAt(): number {
    const { mtimes } = this.pack;
    const row = mtimes ? this.pack.index.oids.find(this.oid) : -1;
    return mtimes && row >= 0 ? mtimes.at(row) : Math.floor(this.pack.stat().mtimeMs / 1000);
  }

  get #hasSuspectIndex(): boolean {
    return !this.isFromMultiPackIndex && this.pack.isSuspect;
  }

  #recover(offset: number, recoverBase: BaseRecovery): Unpacked | undefined {
    this.pack.corruptOffsets.add(offset);
    const oid = this.pack.oidAtOffset(offset);
    const base = oid === undefined ? undefined : recoverBase(oid);
    return base && base.type !== 'unknown' ? { type: base.type, content: base.content } : undefined;
  }
}

export function findCopy(pack: Pack, oid: Oid, word?: number): PackedCopy | undefined {
  const offset = pack.offsetOf(oid, word);
  return offset === undefined ? undefined : new PackedCopy(oid, pack, offset);
}

/** An index may list an object more than once. */
export function findAllCopies(pack: Pack, oid: Oid, word?: number): PackedCopy[] {
  const { oids } = pack.index;
  const copies: PackedCopy[] = [];
  for (let row = oids.find(oid, word); row >= 0 && row < oids.count && oids.oidAt(row) === oid; row++) {
    copies.push(copyAt(pack, row));
  }
  return copies;
}

/** By row of the index. */
export function copyAt(pack: Pack, row: number): PackedCopy {
  return new PackedCopy(pack.index.oids.oidAt(row), pack, pack.index.offsetAt(row));
}
