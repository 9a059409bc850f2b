import { randomInt } from 'node:crypto';
import type { Oid } from '../hash/hash.js';
import { digitAt } from './oid-table.js';
import { grown } from '../lists/columns.js';

/** Unknown to whoever made the names, so that they cannot be chosen to share a slot. */
const MIXERS = [randomInt(2 ** 31) * 2 + 1, randomInt(2 ** 31) * 2 + 1] as const;

/** Numbers object names from 0 in the order in which they are added, and keeps them as bytes outside the heap. */
export class OidNumbers {
  size = 0;
  readonly #width: number;
  /** The name in question, as words and as bytes. */
  readonly #words: Int32Array;
  readonly #bytes: Buffer;
  #names = new Int32Array(0);
  #nameBytes = Buffer.alloc(0);
  /** Open addressing. Each holds a number plus one, or zero. */
  #slots = new Int32Array(64);

  constructor(private readonly nameLength: number) {
    this.#width = nameLength / 4;
    this.#words = new Int32Array(this.#width);
    this.#bytes = Buffer.from(this.#words.buffer);
  }

  get byteLength(): number {
    return this.#names.byteLength + this.#slots.byteLength;
  }

  oidOf(id: number): Oid {
    return this.#nameBytes.toString('hex', id * this.nameLength, (id + 1) * this.nameLength);
  }

  /** The name's number, or -1. */
  find(oid: Oid): number {
    this.#take(oid);
    return (this.#slots[this.#findSlot()] ?? 0) - 1;
  }

  add(oid: Oid): number {
    this.#take(oid);
    return this.#add();
  }

  /** Adds the name whose bytes lie at `start`. */
  addBytes(source: Uint8Array, start: number): number {
    const bytes = this.#bytes;
    for (let index = 0; index < bytes.length; index++) bytes[index] = source[start + index] ?? 0;
    return this.#add();
  }

  /** Several times quicker than `Buffer.write`, for so few digits. */
  #take(oid: Oid): void {
    const bytes = this.#bytes;
    for (let index = 0; index < bytes.length; index++) {
      bytes[index] = (digitAt(oid, 2 * index) << 4) | digitAt(oid, 2 * index + 1);
    }
  }

  #add(): number {
    const slot = this.#findSlot();
    const known = this.#slots[slot] ?? 0;
    if (known > 0) return known - 1;
    const start = this.size * this.#width;
    if (start === this.#names.length) {
      this.#names = grown(this.#names, this.#width * roomAfter(this.size));
      this.#nameBytes = Buffer.from(this.#names.buffer);
    }
    for (let index = 0; index < this.#width; index++) this.#names[start + index] = this.#words[index] ?? 0;
    this.#slots[slot] = ++this.size;
    if (this.size * 3 > this.#slots.length * 2) this.#rehash();
    return this.size - 1;
  }

  /** The slot that holds the name in question, or the empty one where it belongs. */
  #findSlot(): number {
    const [words, names, slots, width] = [this.#words, this.#names, this.#slots, this.#width];
    for (let slot = this.#homeOf(words, 0); ; slot = (slot + 1) & (slots.length - 1)) {
      const start = ((slots[slot] ?? 0) - 1) * width;
      if (start < 0) return slot;
      let index = 0;
      while (index < width && names[start + index] === words[index]) index++;
      if (index === width) return slot;
    }
  }

  #homeOf(words: Int32Array, start: number): number {
    const mixed = Math.imul(words[start] ?? 0, MIXERS[0]) + Math.imul(words[start + 1] ?? 0, MIXERS[1]);
    return mixed >>> (Math.clz32(this.#slots.length) + 1);
  }

  #rehash(): void {
    const slots = (this.#slots = new Int32Array(2 * this.#slots.length));
    for (let id = 0; id < this.size; id++) {
      let slot = this.#homeOf(this.#names, id * this.#width);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = id + 1;
    }
  }
}

/** Doubles while that is cheap, and then leaves less room unused. */
export function roomAfter(size: number): number {
  return size + Math.max(32, Math.min(size, 32_768), size >>> 2);
}
