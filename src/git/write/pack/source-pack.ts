import { crc32 } from 'node:zlib';
import { OffsetOrder, sortPositionsByOffset } from '../../odb/pack/offset-order.js';
import type { PackData } from '../../odb/pack/pack-data.js';
import type { PackEntry } from '../../odb/pack/pack-entry.js';
import type { PackIndex } from '../../odb/pack/pack-index.js';
import type { Pack } from '../../odb/pack/pack.js';
import type { Oid } from '../../hash/hash.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { checkCopy, findBadChecksum } from '../stored-objects.js';
import { copyAt } from '../../odb/pack/packed-copy.js';

const PIECE_SIZE = 256 * 1024;

/**
 * A pack that maintenance relies on. Its files are opened anew, so that no cache hides damage and no rescan swaps
 * them midway, and its index is checked whatever its size.
 */
export class SourcePack {
  private constructor(
    readonly pack: Pack,
    readonly index: PackIndex,
    readonly data: PackData,
    readonly order: OffsetOrder,
  ) {}

  static async open(stored: Pack, pacer: Pacer): Promise<SourcePack> {
    const pack = stored.reopened();
    try {
      const { index, data } = pack;
      const damage = await pacer.run(findBadChecksum([index.file], pack.folder.hash));
      if (damage) throw damage;
      if (index.packChecksum !== data.checksum || index.count !== data.objectCount) {
        throw data.file.corrupt('WRONG_PACK', 'it is not the pack that its index was made for');
      }
      return new SourcePack(pack, index, data, await pacer.run(loadOrder(pack)));
    } catch (error) {
      pack.release();
      throw error;
    }
  }

  entryAt(position: number): PackEntry {
    return this.data.entryAt(this.index.offsetAt(position));
  }

  /** Undefined for a whole object, and for a delta whose base is no entry of the pack. */
  baseOf({ baseOid, baseOffset }: PackEntry): Oid | undefined {
    if (baseOffset === undefined) return baseOid;
    const rank = this.order.rankOf(baseOffset);
    const isEntry = rank < this.index.count && this.order.offsetAt(rank) === baseOffset;
    return isEntry ? this.index.oids.oidAt(this.order.positionAt(rank)) : undefined;
  }

  /** Where an entry ends, if its bytes have the CRC that the index records. Version 1 has none, so it is hashed. */
  async checkedEnd(position: number, pacer: Pacer): Promise<number | undefined> {
    const start = this.index.offsetAt(position);
    const nextRank = this.order.rankOf(start + 1);
    const end = nextRank < this.index.count ? this.order.offsetAt(nextRank) : this.data.entriesEnd;
    const expected = this.index.crcAt(position);
    if (expected === undefined) {
      await checkCopy(copyAt(this.pack, position), this.pack.folder.hash, pacer);
      return end;
    }
    let crc = 0;
    for (const piece of this.pieces(start, end)) {
      crc = crc32(piece, crc);
      if (pacer.isDue()) await pacer.pause();
    }
    return crc === expected ? end : undefined;
  }

  *pieces(start: number, end: number): Generator<Buffer> {
    for (let at = start; at < end; at += PIECE_SIZE) yield this.data.file.bytes(at, Math.min(PIECE_SIZE, end - at));
  }
}

/** A CRC exposes a wrong `.rev` file, which would misplace the end of an entry. Without CRCs none is believed. */
function* loadOrder(pack: Pack): Steps<OffsetOrder> {
  if (pack.index.version > 1) return yield* pack.loadOffsetOrder();
  const positions = yield* sortPositionsByOffset(pack.index);
  return new OffsetOrder(pack.index, (rank) => itemAt(positions, rank));
}

/** The packs that one piece of work has opened. */
export class SourcePacks {
  readonly #opened = new Map<Pack, Promise<SourcePack>>();
  readonly #toRelease: Pack[] = [];

  private constructor(private readonly pacer: Pacer) {}

  static async during<T>(pacer: Pacer, work: (sources: SourcePacks) => Promise<T>): Promise<T> {
    const sources = new SourcePacks(pacer);
    try {
      return await work(sources);
    } finally {
      for (const pack of sources.#toRelease) pack.release();
    }
  }

  open(pack: Pack): Promise<SourcePack> {
    const opening = this.#opened.get(pack) ?? this.#open(pack);
    this.#opened.set(pack, opening);
    return opening;
  }

  async #open(pack: Pack): Promise<SourcePack> {
    const opened = await SourcePack.open(pack, this.pacer);
    this.#toRelease.push(opened.pack);
    return opened;
  }
}
