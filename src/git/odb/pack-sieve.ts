import type { CacheTable } from '../support/cache.js';
import { GitError, valueOrFailure } from '../support/errors.js';
import type { Steps } from '../support/pacer.js';
import type { Resources } from '../support/resources.js';
import { itemAt } from '../support/search.js';
import type { Pack } from './pack/pack.js';

/** Fewer packs than this are as quickly searched one by one. */
const FEWEST_PACKS = 16;
const BYTES_PER_OBJECT = 16;

/** A step of building costs about as much as this many searches of an index. */
const SEARCHES_PER_STEP = 2000;
const OBJECTS_PER_STEP = 16_384;
const PACKS_PER_STEP = 64;

/**
 * Tells which of many packs may hold an object, from the first four bytes of their objects' names. It is built in
 * steps, each paid for by searches that it would have spared, so a few lookups never wait for it.
 */
export class PackSieve {
  readonly #built: CacheTable<'table', WordTable>;
  #building: Steps<WordTable> | undefined;
  #searches = 0;

  constructor(
    readonly packs: readonly Pack[],
    private readonly resources: Resources,
  ) {
    this.#built = resources.derived.table();
  }

  /** In the order that the packs were given. Undefined while every pack has to be searched. */
  candidates(word: number): readonly Pack[] | undefined {
    const table = this.packs.length < FEWEST_PACKS ? undefined : this.#built.get('table');
    return table?.ranksOf(word).map((rank) => itemAt(this.packs, rank));
  }

  /** Call after searching packs one by one. */
  noteSearches(count: number): void {
    if (this.packs.length < FEWEST_PACKS || (this.#searches += count) < SEARCHES_PER_STEP) return;
    this.#searches = 0;
    const step = (this.#building ??= this.#build()).next();
    if (!step.done) return;
    this.#building = undefined;
    this.#built.set('table', step.value, step.value.capacity * BYTES_PER_OBJECT);
  }

  release(): void {
    this.#building = undefined;
    this.#built.clear();
  }

  /** The smallest packs go in first, for as long as they fit in a quarter of the cache. */
  *#build(): Steps<WordTable> {
    const counts: { rank: number; count: number }[] = [];
    for (const [rank, pack] of this.packs.entries()) {
      const count = valueOrFailure(() => pack.index.count);
      if (counts.push({ rank, count: count instanceof GitError ? Infinity : count }) % PACKS_PER_STEP === 0) yield;
    }
    counts.sort((a, b) => Math.sign(a.count - b.count) || 0);
    const room = this.resources.derived.maxBytes / 4 / BYTES_PER_OBJECT;
    const objectCount = counts.reduce((sum, { count }) => (sum + count <= room ? sum + count : sum), 0);
    const table = new WordTable(objectCount);
    for (const { rank, count } of counts) {
      const isAdded = table.size + count <= table.capacity && (yield* this.#addPack(table, rank));
      if (!isAdded) table.unlisted.push(rank);
    }
    return table;
  }

  *#addPack(table: WordTable, rank: number): Steps<boolean> {
    try {
      const { oids } = itemAt(this.packs, rank).index;
      for (let position = 0; position < oids.count; position++) {
        table.add(oids.wordAt(position), rank);
        if (table.size % OBJECTS_PER_STEP === 0) yield;
      }
      return true;
    } catch (error) {
      if (error instanceof GitError) return false;
      throw error;
    }
  }
}

/** A chained hash table from words to packs. Rows count from 1, so that 0 ends a chain. */
class WordTable {
  /** The packs that it knows nothing of, which may hold any object. */
  readonly unlisted: number[] = [];
  size = 0;
  readonly #heads: Uint32Array;
  readonly #next: Uint32Array;
  readonly #words: Uint32Array;
  readonly #ranks: Uint32Array;

  constructor(readonly capacity: number) {
    this.#heads = new Uint32Array(capacity + 1);
    this.#next = new Uint32Array(capacity + 1);
    this.#words = new Uint32Array(capacity + 1);
    this.#ranks = new Uint32Array(capacity + 1);
  }

  add(word: number, rank: number): void {
    const row = ++this.size;
    const bucket = word % this.#heads.length;
    this.#words[row] = word;
    this.#ranks[row] = rank;
    this.#next[row] = this.#heads[bucket] ?? 0;
    this.#heads[bucket] = row;
  }

  /** Ascending, each once. */
  ranksOf(word: number): number[] {
    const ranks = [...this.unlisted];
    for (let row = this.#heads[word % this.#heads.length] ?? 0; row !== 0; row = this.#next[row] ?? 0) {
      if (this.#words[row] === word) ranks.push(this.#ranks[row] ?? 0);
    }
    return ranks.length > 1 ? [...new Set(ranks)].sort((a, b) => a - b) : ranks;
  }
}
