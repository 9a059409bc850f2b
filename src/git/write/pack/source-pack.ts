import { crc32 } from 'node:zlib';
import { OffsetOrder } from '../../odb/pack/offset-order.js';
import type { PackData } from '../../odb/pack/pack-data.js';
import type { PackIndex } from '../../odb/pack/pack-index.js';
import type { Pack } from '../../odb/pack/pack.js';
import { LARGEST_PASSING_READ } from '../../files/passing-windows.js';
import type { Pacer } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { checkCopy, findBadChecksum } from '../stored-objects.js';
import { copyAt } from '../../odb/pack/packed-copy.js';
import { EntryTable } from './entry-table.js';

/**
 * A pack that maintenance relies on. Its files are opened anew, so that no cache hides damage and no rescan swaps
 * them midway, and its index is checked whatever its size.
 */
export class SourcePack {
  readonly order: OffsetOrder;

  private constructor(
    readonly pack: Pack,
    readonly index: PackIndex,
    readonly data: PackData,
    readonly entries: EntryTable,
  ) {
    this.order = new OffsetOrder(index, (rank) => itemAt(entries.positions, rank));
  }

  static async open(stored: Pack, pacer: Pacer): Promise<SourcePack> {
    const pack = stored.reopened();
    try {
      const { index, data } = pack;
      const damage = await pacer.run(findBadChecksum([index.file], pack.folder.hash));
      if (damage) throw damage;
      if (index.packChecksum !== data.checksum || index.count !== data.objectCount) {
        throw data.file.corrupt('WRONG_PACK', 'it is not the pack that its index was made for');
      }
      return new SourcePack(pack, index, data, await pacer.run(EntryTable.load(pack)));
    } catch (error) {
      pack.release();
      throw error;
    }
  }

  /** The bytes of a short entry, until the next read of any pack. Undefined unless they have the index's CRC. */
  checkedBytes(position: number): Buffer | undefined {
    const start = this.startOf(position);
    const length = this.endOf(position) - start;
    if (length <= 0 || length > LARGEST_PASSING_READ || start + length > this.data.entriesEnd) return undefined;
    const bytes = this.data.file.passingBytes(start, length);
    return crc32(bytes) === this.index.crcAt(position) ? bytes : undefined;
  }

  /** The same check for an entry of any length. An index of version 1 has no CRCs, so the object is hashed. */
  async isSound(position: number, pacer: Pacer): Promise<boolean> {
    const expected = this.index.crcAt(position);
    if (expected === undefined) await checkCopy(copyAt(this.pack, position), this.pack.folder.hash, pacer);
    let crc = 0;
    for (const piece of expected === undefined ? [] : this.pieces(position)) {
      crc = crc32(piece, crc);
      if (pacer.isDue()) await pacer.pause();
    }
    return crc === (expected ?? 0) && this.endOf(position) > this.startOf(position);
  }

  /** The bytes of an entry. Each piece lasts until the next read of any pack. */
  *pieces(position: number): Generator<Buffer> {
    const end = this.endOf(position);
    for (let at = this.startOf(position); at < end; at += LARGEST_PASSING_READ) {
      yield this.data.file.passingBytes(at, Math.min(LARGEST_PASSING_READ, end - at));
    }
  }

  startOf(position: number): number {
    return this.entries.offsets[this.entries.ranks[position] ?? 0] ?? 0;
  }

  endOf(position: number): number {
    return this.entries.offsets[(this.entries.ranks[position] ?? 0) + 1] ?? 0;
  }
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
