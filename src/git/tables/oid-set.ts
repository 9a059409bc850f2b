import { randomInt } from 'node:crypto';
import type { Oid } from '../hash/hash.js';
import { OidList } from './oid-list.js';

/** Without it, names could be chosen that all land in one slot. */
const SEED = randomInt(2 ** 31) * 2 + 1;

/** One table for each first byte, so that no single growth holds up other requests. */
const SHARD_COUNT = 256;

/** Distinct object names, numbered in the order in which they came. Names are looked up where they lie in a tree. */
export class OidSet {
  readonly list: OidList;
  /** Open addressing; a slot holds a row plus one. */
  readonly #shards: Uint32Array[] = Array.from({ length: SHARD_COUNT }, () => new Uint32Array(4));
  readonly #shardCounts = new Uint32Array(SHARD_COUNT);
  readonly #scratch: Buffer;

  constructor(width: number) {
    this.list = new OidList(width);
    this.#scratch = Buffer.alloc(width);
  }

  get count(): number {
    return this.list.count;
  }

  oidAt(row: number): Oid {
    return this.list.oidAt(row);
  }

  /** The row of a name, or -1. */
  find(oid: Oid): number {
    return this.findAt(this.#toBytes(oid), 0);
  }

  findAt(source: Buffer, start: number): number {
    const slots = this.#shardOf(source, start);
    return (slots[this.#slotOf(slots, source, start)] ?? 0) - 1;
  }

  /** The row of a name, which is the last one if it is new. */
  add(oid: Oid): number {
    return this.addAt(this.#toBytes(oid), 0);
  }

  addAt(source: Buffer, start: number): number {
    const slots = this.#shardOf(source, start);
    const slot = this.#slotOf(slots, source, start);
    if (slots[slot]) return slots[slot] - 1;
    this.list.append(source, start);
    slots[slot] = this.count;
    const shard = source[start] ?? 0;
    const used = (this.#shardCounts[shard] = (this.#shardCounts[shard] ?? 0) + 1);
    if (used * 2 > slots.length) this.#shards[shard] = this.#grown(slots);
    return this.count - 1;
  }

  #toBytes(oid: Oid): Buffer {
    this.#scratch.write(oid, 'hex');
    return this.#scratch;
  }

  #shardOf(source: Buffer, start: number): Uint32Array {
    return this.#shards[source[start] ?? 0] as Uint32Array;
  }

  /** The slot that holds the name, or the free one where it belongs. */
  #slotOf(slots: Uint32Array, source: Buffer, start: number): number {
    const mask = slots.length - 1;
    let slot = Math.imul(source.readInt32LE(start + 1), SEED) >>> Math.clz32(mask);
    for (let held = slots[slot]; held && this.list.compareTo(held - 1, source, start) !== 0; held = slots[slot]) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  #grown(slots: Uint32Array): Uint32Array {
    const grown = new Uint32Array(slots.length * 2);
    const { bytes, width } = this.list;
    for (const held of slots) if (held) grown[this.#slotOf(grown, bytes, (held - 1) * width)] = held;
    return grown;
  }
}
