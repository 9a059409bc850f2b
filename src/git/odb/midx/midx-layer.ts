import { failsQuickCheck, trailerOf } from '../../tables/checksum.js';
import { ChunkTable, type Chunk } from '../../tables/chunk-table.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import type { FanoutTable } from '../../tables/fanout-table.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import { LARGE_OFFSET_FLAG } from '../pack/pack-index.js';

export const MIDX_SIGNATURE = 0x4d494458;
export const MIDX_HEADER_SIZE = 12;

/** One multi-pack-index file (gitformat-pack). Its positions and pack ids are its own, not the chain's. */
export class MidxLayer {
  readonly version: number;
  readonly checksum: string;
  readonly chunks: ChunkTable;
  readonly oids: FanoutTable;
  /** Without an extension. */
  readonly packNames: readonly string[];
  readonly objectsInBase: number;
  readonly packsInBase: number;
  readonly #offsets: Chunk;
  readonly #largeOffsets: Chunk | undefined;
  #isDamaged: boolean | undefined;

  constructor(
    readonly file: WindowedFile,
    hash: HashAlgorithm,
    base: MidxLayer | undefined,
  ) {
    this.version = file.uint8(4);
    if (file.uint32(0) !== MIDX_SIGNATURE || ![1, 2].includes(this.version) || file.uint8(5) !== hash.formatId) {
      throw file.corrupt('BAD_HEADER', 'its signature, version or hash is wrong');
    }
    this.chunks = new ChunkTable(file, hash, MIDX_HEADER_SIZE, file.uint8(6));
    this.checksum = trailerOf(file, hash);
    this.oids = this.chunks.fanoutTable();
    this.#offsets = this.chunks.require('OOFF', this.oids.count * 8);
    this.#largeOffsets = this.chunks.find('LOFF');
    this.packNames = this.#readPackNames(file.uint32(8));
    this.objectsInBase = base ? base.objectsInBase + base.oids.count : 0;
    this.packsInBase = base ? base.packsInBase + base.packNames.length : 0;
  }

  get isDamaged(): boolean {
    return (this.#isDamaged ??= failsQuickCheck(this.file, this.oids.hash));
  }

  packIdAt(position: number): number {
    const packId = this.file.uint32Near(this.#offsets.offset + position * 8, true);
    if (packId < this.packNames.length) return packId;
    throw this.file.corrupt('BAD_PACK_ID', `entry ${position} names pack ${packId} of ${this.packNames.length}`);
  }

  offsetAt(position: number): number {
    const offset = this.file.uint32Near(this.#offsets.offset + position * 8 + 4);
    // Without the chunk, offsets run to 4 GiB and the top bit is just a bit.
    if (offset < LARGE_OFFSET_FLAG || !this.#largeOffsets) return offset;
    const rowStart = (offset - LARGE_OFFSET_FLAG) * 8;
    if (rowStart + 8 <= this.#largeOffsets.size) return this.file.uint64(this.#largeOffsets.offset + rowStart);
    throw this.file.corrupt('BAD_OFFSET', `entry ${position} points past its table of 64-bit offsets`);
  }

  #readPackNames(count: number): string[] {
    const { offset, size } = this.chunks.require('PNAM');
    const names = this.file.bytes(offset, size).toString('utf8').split('\0').slice(0, -1).slice(0, count);
    if (names.length < count || names.includes('')) {
      throw this.file.corrupt('BAD_PACK_NAMES', `it names fewer than the ${count} packs that it claims`);
    }
    const isSorted = names.every((name, index) => index === 0 || (names[index - 1] ?? '') < name);
    if (this.version === 1 && !isSorted) throw this.file.corrupt('BAD_PACK_NAMES', 'its pack names are out of order');
    return names.map((name) => name.replace(/\.(?:idx|pack)$/, ''));
  }
}
