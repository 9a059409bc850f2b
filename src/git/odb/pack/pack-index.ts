import { failsQuickCheck } from '../../tables/checksum.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { FANOUT_SIZE, FanoutTable } from '../../tables/fanout-table.js';
import type { WindowedFile } from '../../files/windowed-file.js';

export const INDEX_SIGNATURE = 0xff744f63;

/** In a 32-bit offset, says that the rest is a row of the 64-bit table. */
export const LARGE_OFFSET_FLAG = 2 ** 31;

/** A `.idx` file, version 1 or 2 (gitformat-pack). */
export class PackIndex {
  readonly version: 1 | 2;
  readonly oids: FanoutTable;
  readonly count: number;
  readonly #crcsStart: number;
  readonly #offsetsStart: number;
  readonly #largeOffsetsStart: number;
  readonly #largeOffsetCount: number;
  #isDamaged: boolean | undefined;

  constructor(
    readonly file: WindowedFile,
    private readonly hash: HashAlgorithm,
  ) {
    this.version = readVersion(file);
    const { byteLength } = hash;
    this.oids = new FanoutTable(
      file,
      hash,
      this.version === 1
        ? { fanoutOffset: 0, namesOffset: FANOUT_SIZE + 4, stride: byteLength + 4 }
        : { fanoutOffset: 8, namesOffset: 8 + FANOUT_SIZE },
    );
    const count = (this.count = this.oids.count);
    this.#crcsStart = 8 + FANOUT_SIZE + count * byteLength;
    this.#offsetsStart = this.#crcsStart + count * 4;
    this.#largeOffsetsStart =
      this.version === 1 ? FANOUT_SIZE + count * (byteLength + 4) : this.#offsetsStart + count * 4;
    this.#largeOffsetCount = (file.size - 2 * byteLength - this.#largeOffsetsStart) / 8;
    const mostLargeOffsets = this.version === 1 ? 0 : count;
    if (
      !Number.isInteger(this.#largeOffsetCount) ||
      this.#largeOffsetCount < 0 ||
      this.#largeOffsetCount > mostLargeOffsets
    ) {
      throw file.corrupt('WRONG_FILE_SIZE', `its size does not fit the ${count} objects that it claims`);
    }
  }

  /** The checksum of the pack that it was made for. */
  get packChecksum(): string {
    return this.file.hex(this.file.size - 2 * this.hash.byteLength, this.hash.byteLength);
  }

  get isDamaged(): boolean {
    return (this.#isDamaged ??= failsQuickCheck(this.file, this.hash));
  }

  offsetAt(position: number): number {
    if (this.version === 1) return this.file.uint32(FANOUT_SIZE + position * (this.hash.byteLength + 4));
    const offset = this.file.uint32Near(this.#offsetsStart + position * 4, true);
    if (offset < LARGE_OFFSET_FLAG) return offset;
    const row = offset - LARGE_OFFSET_FLAG;
    if (row >= this.#largeOffsetCount) {
      throw this.file.corrupt('BAD_OFFSET', `entry ${position} points past its table of 64-bit offsets`);
    }
    return this.file.uint64(this.#largeOffsetsStart + row * 8);
  }

  /** So many rows of a version 2 index's 32-bit offsets, as `passingBytes` gives them. */
  passingOffsets(position: number, count: number): Buffer {
    return this.file.passingBytes(this.#offsetsStart + position * 4, count * 4);
  }

  /** The CRC-32 of the entry's bytes in the pack. Version 1 has none. */
  crcAt(position: number): number | undefined {
    return this.version === 1 ? undefined : this.file.uint32(this.#crcsStart + position * 4);
  }
}

function readVersion(file: WindowedFile): 1 | 2 {
  if (file.uint32(0) !== INDEX_SIGNATURE) return 1;
  const version = file.uint32(4);
  if (version === 2) return version;
  throw file.corrupt('BAD_HEADER', `it has the unknown version ${version}`);
}
