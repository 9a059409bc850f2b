import type { WindowedFile } from '../../files/windowed-file.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { itemAt } from '../../lists/search.js';
import { OBJECT_TYPES } from '../../objects/object-type.js';
import type { GitError } from '../../runtime/errors.js';
import { Bitset } from '../../tables/bitset.js';
import { applyEwah, ewahSize } from './ewah.js';

export const BITMAP_SIGNATURE = 0x4249544d;
export const BITMAP_FLAGS = { closed: 0x1, hashCache: 0x4, lookupTable: 0x10, pseudoMerges: 0x20 } as const;
export const NO_XOR_ROW = 2 ** 32 - 1;

const ENTRY_HEADER_SIZE = 6;
const LOOKUP_ROW_SIZE = 16;
const PSEUDO_MERGE_TRAILER_SIZE = 24;

/** The bitmap of one commit. */
export interface BitmapEntry {
  readonly position: number;
  readonly offset: number;
  /** What is stored is the difference from this entry, which lies earlier in the file. */
  readonly xorRow: number;
}

/** What a bitmap file is for. */
export interface BitmapSubject {
  /** Of the pack or the layer. */
  readonly checksum: string;
  readonly objectCount: number;
  /** Those of the layers below, which its commits reach too. */
  readonly objectsInBase: number;
}

/** A `.bitmap` file (bitmap-format). Its sections are found from the end. */
export class BitmapFile {
  readonly commitCount: number;
  /** Where each starts, if it is there. */
  readonly hashCacheOffset: number | undefined;
  readonly lookupTableOffset: number | undefined;
  readonly #pseudoMergesEnd: number | undefined;
  readonly #typesOffset: number;
  readonly #entriesEnd: number;
  readonly #bitCount: number;

  constructor(
    readonly file: WindowedFile,
    hash: HashAlgorithm,
    readonly subject: BitmapSubject,
  ) {
    const flags = file.uint32(4) & 0xffff;
    if (file.uint32(0) !== BITMAP_SIGNATURE || file.uint32(4) >>> 16 !== 1 || !(flags & BITMAP_FLAGS.closed)) {
      throw file.corrupt('BAD_HEADER', 'its signature, version or flags are wrong');
    }
    if (file.hex(12, hash.byteLength) !== subject.checksum) {
      throw file.corrupt('WRONG_PACK', 'it was made for another pack or index');
    }
    this.commitCount = file.uint32(8);
    this.#typesOffset = 12 + hash.byteLength;
    this.#bitCount = subject.objectsInBase + subject.objectCount;
    let end = file.size - hash.byteLength;
    if (flags & BITMAP_FLAGS.hashCache) this.hashCacheOffset = end -= subject.objectCount * 4;
    if (flags & BITMAP_FLAGS.lookupTable) this.lookupTableOffset = end -= this.commitCount * LOOKUP_ROW_SIZE;
    if (flags & BITMAP_FLAGS.pseudoMerges) end = (this.#pseudoMergesEnd = end) - file.uint64(end - 8);
    if (end < this.#typesOffset + this.commitCount * (ENTRY_HEADER_SIZE + ewahSize(0))) {
      throw file.corrupt('TRUNCATED', 'it is too short for what its header claims');
    }
    this.#entriesEnd = end;
  }

  /** In the order of `OBJECT_TYPES`. */
  readTypes(): Bitset[] {
    let offset = this.#typesOffset;
    return OBJECT_TYPES.map(() => {
      const bits = this.#decode([offset]);
      offset = this.#endOf(offset);
      return bits;
    });
  }

  /** From the lookup table, which spares a read for each. */
  readEntries(): BitmapEntry[] {
    const { file, lookupTableOffset: table } = this;
    if (table === undefined) return this.scanEntries();
    return this.#checked(
      Array.from({ length: this.commitCount }, (_, row) => {
        const at = table + row * LOOKUP_ROW_SIZE;
        return { position: file.uint32(at), offset: file.uint64(at + 4), xorRow: file.uint32(at + 12) };
      }),
    );
  }

  /** From the entries themselves. */
  scanEntries(): BitmapEntry[] {
    let next = OBJECT_TYPES.reduce((offset) => this.#endOf(offset), this.#typesOffset);
    return this.#checked(
      Array.from({ length: this.commitCount }, (_, row) => {
        const offset = next;
        const distance = this.file.uint8(offset + 4);
        next = this.#endOf(offset + ENTRY_HEADER_SIZE);
        return { position: this.file.uint32(offset), offset, xorRow: distance === 0 ? NO_XOR_ROW : row - distance };
      }),
    );
  }

  /** All that a commit reaches. `known` may have the result for a row of its chain. */
  decodeEntry(entries: readonly BitmapEntry[], row: number, known?: (row: number) => Bitset | undefined): Bitset {
    const offsets: number[] = [];
    let base: Bitset | undefined;
    for (let link = row; link !== NO_XOR_ROW && !(base = known?.(link)); link = itemAt(entries, link).xorRow) {
      offsets.push(itemAt(entries, link).offset + ENTRY_HEADER_SIZE);
    }
    return this.#decode(offsets, base);
  }

  /** Each stands for a group of commits, and holds all that they reach together. */
  *pseudoMerges(): Generator<{ readonly commits: Bitset; reached(): Bitset }> {
    if (this.#pseudoMergesEnd === undefined) return;
    const trailer = this.#pseudoMergesEnd - PSEUDO_MERGE_TRAILER_SIZE;
    for (let left = this.file.uint32(trailer); left > 0; left--) {
      const offset = this.file.uint64(trailer - left * 8);
      yield { commits: this.#decode([offset]), reached: () => this.#decode([this.#endOf(offset)]) };
    }
  }

  #checked(entries: BitmapEntry[]): BitmapEntry[] {
    for (const { position, offset, xorRow } of entries) {
      const baseOffset = xorRow === NO_XOR_ROW ? 0 : (entries[xorRow]?.offset ?? Infinity);
      if (position >= this.#bitCount || offset >= this.#entriesEnd || baseOffset >= offset)
        throw this.#malformed(offset);
    }
    return entries;
  }

  #decode(offsets: readonly number[], base?: Bitset): Bitset {
    const bits = base?.clone() ?? new Bitset(this.#bitCount);
    for (const offset of offsets) {
      const stored = this.file.passingBytes(offset, this.#endOf(offset) - offset);
      if (!applyEwah(stored, bits) || bits.next(this.#bitCount) >= 0) throw this.#malformed(offset);
    }
    return bits;
  }

  #endOf(offset: number): number {
    return offset + ewahSize(this.file.uint32(offset + 4));
  }

  #malformed(offset: number): GitError {
    return this.file.corrupt('BAD_BITMAP', `the bitmap at offset ${offset} is malformed`);
  }
}
