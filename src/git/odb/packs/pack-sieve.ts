import type { CacheTable } from '../../runtime/cache.js';
import { GitError, valueOrFailure } from '../../runtime/errors.js';
import type { SortedOids } from '../../tables/fanout-table.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Resources } from '../../runtime/resources.js';
import { itemAt } from '../../lists/search.js';
import { BYTES_PER_MERGED_OBJECT, MergedIndex } from './merged-index.js';
import { readablePacks, type Pack } from '../pack/pack.js';

/** Fewer packs than this are as quickly searched one by one. */
const FEWEST_PACKS = 16;

/** A step of building costs about as much as this many searches of an index. */
const SEARCHES_PER_STEP = 2000;
const OBJECTS_PER_STEP = 16_384;
const PACKS_PER_STEP = 64;

/** Merging one index into a listing costs about as much as this many searches. */
const SEARCHES_PER_LISTING = 30;

/**
 * Spares searching many packs one by one. Its merged index is built in steps, each paid for by searches that it would
 * have spared, so a few lookups never wait for it.
 */
export class PackSieve {
  readonly #built: CacheTable<'index', MergedIndex>;
  #building: Steps<MergedIndex> | undefined;
  #searches = 0;

  constructor(
    readonly packs: readonly Pack[],
    private readonly resources: Resources,
  ) {
    this.#built = resources.derived.table();
  }

  /** In the order that the packs were given. Undefined while every pack has to be searched. */
  candidates(word: number): readonly Pack[] | undefined {
    return this.#merged?.candidates(word);
  }

  /** The fewest lists that name all the packs' objects. */
  oidLists(): SortedOids[] {
    const merged = this.#merged;
    const others = merged?.unlisted.map((rank) => itemAt(this.packs, rank)) ?? this.packs;
    const lists = readablePacks(others).map((pack) => pack.index.oids);
    if (merged) return [merged, ...lists];
    this.noteSearches(lists.length * SEARCHES_PER_LISTING);
    return lists;
  }

  /** Call after searching packs one by one. */
  noteSearches(count: number): void {
    if (this.packs.length < FEWEST_PACKS) return;
    for (this.#searches += count; this.#searches >= SEARCHES_PER_STEP; this.#searches -= SEARCHES_PER_STEP) {
      const step = (this.#building ??= this.#build()).next();
      if (!step.done) continue;
      this.#building = undefined;
      this.#searches = 0;
      this.#built.set('index', step.value, step.value.capacity * BYTES_PER_MERGED_OBJECT);
      return;
    }
  }

  release(): void {
    this.#building = undefined;
    this.#built.clear();
  }

  get #merged(): MergedIndex | undefined {
    return this.packs.length < FEWEST_PACKS ? undefined : this.#built.get('index');
  }

  /** The smallest packs go in first, for as long as they fit in a third of the cache. */
  *#build(): Steps<MergedIndex> {
    const counts: { rank: number; count: number }[] = [];
    for (const [rank, pack] of this.packs.entries()) {
      const count = valueOrFailure(() => pack.index.count);
      if (counts.push({ rank, count: count instanceof GitError ? Infinity : count }) % PACKS_PER_STEP === 0) yield;
    }
    counts.sort((a, b) => Math.sign(a.count - b.count) || 0);
    const room = this.resources.derived.shareBytes / 3 / BYTES_PER_MERGED_OBJECT;
    const objectCount = counts.reduce((sum, { count }) => (sum + count <= room ? sum + count : sum), 0);
    const merged = new MergedIndex(this.packs, objectCount);
    for (const { rank, count } of counts) {
      const isAdded = merged.count + count <= merged.capacity && (yield* this.#addPack(merged, rank));
      if (!isAdded) merged.unlisted.push(rank);
    }
    return merged;
  }

  *#addPack(merged: MergedIndex, rank: number): Steps<boolean> {
    try {
      const { oids } = itemAt(this.packs, rank).index;
      for (let position = 0; position < oids.count; position++) {
        merged.add(oids.wordAt(position), rank, position);
        if (merged.count % OBJECTS_PER_STEP === 0) yield;
      }
      return true;
    } catch (error) {
      if (error instanceof GitError) return false;
      throw error;
    }
  }
}
