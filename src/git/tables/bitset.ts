import { grown } from '../lists/columns.js';

/** A set of small numbers, a bit each. It grows as needed. */
export class Bitset {
  /** Number `n` is bit `n % 32` of word `n / 32`. */
  words: Int32Array;

  constructor(capacity = 0) {
    // An even number of words, since files hold 64 bits at a time.
    this.words = new Int32Array(2 * Math.ceil(capacity / 64));
  }

  has(number: number): boolean {
    const index = number >>> 5;
    return index < this.words.length && ((this.words[index] ?? 0) & (1 << number)) !== 0;
  }

  /** False if it was there already. */
  add(number: number): boolean {
    const index = number >>> 5;
    if (index >= this.words.length) this.words = grown(this.words, 2 * (index + 1));
    const word = this.words[index] ?? 0;
    this.words[index] = word | (1 << number);
    return (word & (1 << number)) === 0;
  }

  delete(number: number): void {
    if (this.has(number)) this.words[number >>> 5] = (this.words[number >>> 5] ?? 0) ^ (1 << number);
  }

  clone(): Bitset {
    return new Bitset().addAll(this);
  }

  addAll({ words: others }: Bitset): this {
    if (others.length > this.words.length) this.words = grown(this.words, others.length);
    const { words } = this;
    for (let index = 0; index < others.length; index++) words[index] = (words[index] ?? 0) | (others[index] ?? 0);
    return this;
  }

  deleteAll({ words: others }: Bitset): this {
    const { words } = this;
    const length = Math.min(words.length, others.length);
    for (let index = 0; index < length; index++) words[index] = (words[index] ?? 0) & ~(others[index] ?? 0);
    return this;
  }

  keepOnly({ words: others }: Bitset): this {
    const { words } = this;
    const length = Math.min(words.length, others.length);
    for (let index = 0; index < length; index++) words[index] = (words[index] ?? 0) & (others[index] ?? 0);
    words.fill(0, length);
    return this;
  }

  isWithin(other: Bitset): boolean {
    return this.words.every((word, index) => word === 0 || (word & ~(other.words[index] ?? 0)) === 0);
  }

  equals(other: Bitset): boolean {
    return this.isWithin(other) && other.isWithin(this);
  }

  get count(): number {
    const { words } = this;
    let count = 0;
    for (let index = 0; index < words.length; index++) {
      let word = words[index] ?? 0;
      word -= (word >>> 1) & 0x55555555;
      word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
      count += Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
    }
    return count;
  }

  /** The least number that is at least `from`, or -1. */
  next(from: number): number {
    const { words } = this;
    for (let index = from >>> 5, mask = -1 << from; index < words.length; index++, mask = -1) {
      const word = (words[index] ?? 0) & mask;
      if (word !== 0) return index * 32 + 31 - Math.clz32(word & -word);
    }
    return -1;
  }

  /** In order. A long loop is quicker with `next`. */
  *values(): Generator<number> {
    for (let number = this.next(0); number >= 0; number = this.next(number + 1)) yield number;
  }
}
