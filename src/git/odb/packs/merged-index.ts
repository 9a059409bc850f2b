import type { Oid } from '../../hash/hash.js';
import { inRange, type NameRange } from '../../text/name-range.js';
import { wordsAround, type SortedOids } from '../../tables/fanout-table.js';
import { indexesBetween, itemAt } from '../../lists/search.js';
import type { Pack } from '../pack/pack.js';

export const BYTES_PER_MERGED_OBJECT = 20;

/**
 * What a multi-pack-index would tell, in memory: the rows of many packs' indexes, by the first four bytes of their
 * names. It is a chained hash table whose buckets are in name order. Rows count from 1, so that 0 ends a chain.
 */
export class MergedIndex implements SortedOids {
  count = 0;
  /** The ranks of the packs that it knows nothing of, which may hold any object. */
  readonly unlisted: number[] = [];
  readonly #heads: Uint32Array;
  readonly #next: Uint32Array;
  readonly #words: Uint32Array;
  readonly #ranks: Uint32Array;
  readonly #positions: Uint32Array;

  constructor(
    private readonly packs: readonly Pack[],
    readonly capacity: number,
  ) {
    this.#heads = new Uint32Array(capacity + 1);
    this.#next = new Uint32Array(capacity + 1);
    this.#words = new Uint32Array(capacity + 1);
    this.#ranks = new Uint32Array(capacity + 1);
    this.#positions = new Uint32Array(capacity + 1);
  }

  add(word: number, rank: number, position: number): void {
    const row = ++this.count;
    const bucket = this.#bucketOf(word);
    this.#words[row] = word;
    this.#ranks[row] = rank;
    this.#positions[row] = position;
    this.#next[row] = this.#heads[bucket] ?? 0;
    this.#heads[bucket] = row;
  }

  /** The packs that may hold a name that starts with `word`, in the order that they were given. */
  candidates(word: number): Pack[] {
    const ranks = this.unlisted.slice();
    for (let row = this.#heads[this.#bucketOf(word)] ?? 0; row !== 0; row = this.#next[row] ?? 0) {
      if (this.#words[row] === word) ranks.push(this.#ranks[row] ?? 0);
    }
    return (ranks.length > 1 ? [...new Set(ranks)].sort((a, b) => a - b) : ranks).map((rank) =>
      itemAt(this.packs, rank),
    );
  }

  *oidsIn(range: NameRange, reverse: boolean): Generator<Oid> {
    const [lowest] = wordsAround(range.from);
    const [, highest] = wordsAround(range.to);
    for (const bucket of indexesBetween(this.#bucketOf(lowest), this.#bucketOf(highest) + 1, reverse)) {
      const oids: Oid[] = [];
      for (let row = this.#heads[bucket] ?? 0; row !== 0; row = this.#next[row] ?? 0) {
        const oid = itemAt(this.packs, itemAt(this.#ranks, row)).index.oids.oidAt(itemAt(this.#positions, row));
        if (inRange(range, oid)) oids.push(oid);
      }
      yield* reverse ? oids.sort().reverse() : oids.sort();
    }
  }

  #bucketOf(word: number): number {
    return Math.floor((word / 2 ** 32) * this.#heads.length);
  }
}
