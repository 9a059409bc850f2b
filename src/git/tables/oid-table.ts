import { randomInt } from 'node:crypto';
import type { Oid } from '../hash/hash.js';
import { digitAt } from './fanout-table.js';
import { OidList } from './oid-list.js';

/** Unknown to whoever made the names, so that they cannot be chosen to share a slot. */
const MIXERS = [randomInt(2 ** 31) * 2 + 1, randomInt(2 ** 31) * 2 + 1] as const;

/** Past this many names the slots are split by first byte, so that no single growth holds up other requests. */
const MOST_UNSHARDED = 40_000;
const SHARD_COUNT = 256;

/** The one table keyed by oid: it numbers distinct names from 0 as they come, and keeps them outside the heap. */
export class OidTable {
  readonly list: OidList;
  readonly #width: number;
  /** The name in question, as words and as bytes. */
  readonly #words: Int32Array;
  readonly #bytes: Uint8Array;
  /** Open addressing. A slot holds a row plus one, or zero. */
  #shards = [new Int32Array(64)];
  #shardCounts = new Int32Array(1);
  #slotCount = 64;

  constructor(nameLength: number) {
    this.list = new OidList(nameLength, 0);
    this.#width = nameLength / 4;
    this.#words = new Int32Array(this.#width);
    this.#bytes = new Uint8Array(this.#words.buffer);
  }

  get count(): number {
    return this.list.count;
  }

  get byteLength(): number {
    return this.list.bytes.length + this.#slotCount * 4;
  }

  oidAt(row: number): Oid {
    return this.list.oidAt(row);
  }

  /** The name's row, or -1. */
  find(oid: Oid): number {
    this.#take(oid);
    return this.#find();
  }

  /** The same for the name whose bytes lie at `start`. */
  findAt(source: Uint8Array, start: number): number {
    this.#takeAt(source, start);
    return this.#find();
  }

  /** The name's row, which is the last one if it is new. */
  add(oid: Oid): number {
    this.#take(oid);
    return this.#add();
  }

  addAt(source: Uint8Array, start: number): number {
    this.#takeAt(source, start);
    return this.#add();
  }

  /** Several times quicker than `Buffer.write`, for so few digits. */
  #take(oid: Oid): void {
    const bytes = this.#bytes;
    for (let index = 0; index < bytes.length; index++) {
      bytes[index] = (digitAt(oid, 2 * index) << 4) | digitAt(oid, 2 * index + 1);
    }
  }

  #takeAt(source: Uint8Array, start: number): void {
    const bytes = this.#bytes;
    for (let index = 0; index < bytes.length; index++) bytes[index] = source[start + index] ?? 0;
  }

  #find(): number {
    const slots = this.#shards[this.#shardOf(this.#bytes[0])] as Int32Array;
    return (slots[this.#findSlot(slots)] ?? 0) - 1;
  }

  #add(): number {
    const shard = this.#shardOf(this.#bytes[0]);
    const slots = this.#shards[shard] as Int32Array;
    const slot = this.#findSlot(slots);
    const known = slots[slot] ?? 0;
    if (known > 0) return known - 1;
    const count = (slots[slot] = this.list.appendWords(this.#words));
    const used = (this.#shardCounts[shard] = (this.#shardCounts[shard] ?? 0) + 1);
    if (count === MOST_UNSHARDED) this.#split(slots);
    else if (used * 3 > slots.length * 2) this.#grow(shard, slots);
    return count - 1;
  }

  #shardOf(firstByte = 0): number {
    return firstByte & (this.#shards.length - 1);
  }

  /** The slot that holds the name in question, or the empty one where it belongs. */
  #findSlot(slots: Int32Array): number {
    const [words, names, width] = [this.#words, this.list.words, this.#width];
    for (let slot = homeOf(slots, words, 0); ; slot = (slot + 1) & (slots.length - 1)) {
      const start = ((slots[slot] ?? 0) - 1) * width;
      if (start < 0) return slot;
      let index = 0;
      while (index < width && names[start + index] === words[index]) index++;
      if (index === width) return slot;
    }
  }

  #grow(shard: number, old: Int32Array): void {
    const slots = (this.#shards[shard] = new Int32Array(2 * old.length));
    this.#slotCount += old.length;
    for (const held of old) if (held > 0) this.#place(slots, held);
  }

  #split(old: Int32Array): void {
    const counts = (this.#shardCounts = new Int32Array(SHARD_COUNT));
    const shardOf = (row: number): number => this.list.firstByteAt(row);
    for (let row = 0; row < this.count; row++) counts[shardOf(row)] = (counts[shardOf(row)] ?? 0) + 1;
    this.#shards = Array.from(counts, (count) => new Int32Array(2 ** (32 - Math.clz32(2 * count + 2))));
    this.#slotCount = this.#shards.reduce((sum, slots) => sum + slots.length, 0);
    for (const held of old) if (held > 0) this.#place(this.#shards[shardOf(held - 1)] as Int32Array, held);
  }

  #place(slots: Int32Array, held: number): void {
    let slot = homeOf(slots, this.list.words, (held - 1) * this.#width);
    while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
    slots[slot] = held;
  }
}

function homeOf(slots: Int32Array, words: Int32Array, start: number): number {
  const mixed = Math.imul(words[start] ?? 0, MIXERS[0]) + Math.imul(words[start + 1] ?? 0, MIXERS[1]);
  return mixed >>> (Math.clz32(slots.length) + 1);
}
