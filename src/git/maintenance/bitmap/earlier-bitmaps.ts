import type { Shortcuts } from '../../graph/objects/object-walk.js';
import type { BitOrder } from '../../odb/bitmap/bit-order.js';
import type { Bitmaps } from '../../odb/bitmap/bitmap-index.js';
import { readWords } from '../../odb/pack/position-table.js';
import { GitError, valueOrFailure } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';
import { Bitset } from '../../tables/bitset.js';

const GONE = -1;
const LOOKUPS_PER_STEP = 512;

/** The bitmaps that are being replaced, in the new order of bits. What they cover needs no walk. */
export class EarlierBitmaps implements Shortcuts {
  /** The old bits of the commits that have a bitmap, by their new ones. */
  readonly #commits = new Map<number, number>();
  /** So many words at the start mean the same in both orders, as they do while the largest pack stays. */
  readonly #sameWords: number;

  private constructor(
    readonly stored: Bitmaps,
    private readonly order: BitOrder,
    /** By old bit. */
    private readonly newBits: Int32Array,
  ) {
    for (const bit of stored.commits.keys()) this.#commits.set(newBits[bit] ?? GONE, bit);
    let same = 0;
    while (newBits[same] === same) same++;
    this.#sameWords = same >>> 5;
  }

  static *translate(stored: Bitmaps, order: BitOrder): Steps<EarlierBitmaps> {
    const newBits = new Int32Array(stored.order.count);
    let base = 0;
    // By name, so that both tables are read in order.
    for (const table of stored.order.tables) {
      const translate = (position: number): void => {
        newBits[stored.order.bits[base + position] ?? 0] = order.bitOf(table.oidAt(position));
      };
      yield* forEachIndex(table.count, translate, LOOKUPS_PER_STEP);
      base += table.count;
    }
    return new EarlierBitmaps(stored, order, newBits);
  }

  reachedBy(commit: number): Bitset | undefined {
    const old = valueOrFailure(() => this.stored.reachedBy(this.#commits.get(commit) ?? GONE));
    if (!old || old instanceof GitError) return undefined;
    const bits = this.translated(old);
    return bits.count === old.count ? bits : undefined;
  }

  /** Without the objects that have gone. */
  translated(old: Bitset): Bitset {
    const bits = new Bitset(this.order.count);
    bits.words.set(old.words.subarray(0, this.#sameWords));
    for (let bit = old.next(this.#sameWords * 32); bit >= 0; bit = old.next(bit + 1)) {
      const newBit = this.newBits[bit] ?? GONE;
      if (newBit !== GONE) bits.add(newBit);
    }
    return bits;
  }

  /** Into a table by new bit. */
  *copyNameHashes(target: Uint32Array): Steps<void> {
    const { bits } = this.stored.order;
    for (const { file, hashCacheOffset, subject } of this.stored.index.files) {
      const hashes = new Uint32Array(subject.objectCount);
      if (hashCacheOffset !== undefined) yield* readWords(file, hashCacheOffset, hashes);
      yield* forEachIndex(hashes.length, (position) => {
        const newBit = this.newBits[bits[subject.objectsInBase + position] ?? 0] ?? GONE;
        if (newBit !== GONE) target[newBit] = hashes[position] ?? 0;
      });
    }
  }
}
