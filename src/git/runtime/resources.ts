import { CacheBudget, type CachePool } from './cache.js';

export const DEFAULT_CACHE_BYTES = 256 * 1024 * 1024;

/**
 * The memory budget that all repositories share. Each kind of cache has its own share, so that a scan through a
 * large pack cannot push out results that took seconds to compute.
 */
export class Resources {
  /** Pieces of packs, indexes and ref files. */
  readonly windows: CachePool;
  readonly deltaBases: CachePool;
  /** Object headers, and parsed commits, trees and tags. */
  readonly objects: CachePool;
  /** Sorted orders, folder listings, reachability and the like. */
  readonly derived: CachePool;
  /** What searches for text and for renames have learned of blobs. */
  readonly searches: CachePool;
  /** The texts of persisted queries. Clients fill it at will, so it can push out nothing else. */
  readonly queries: CachePool;

  /** Work done so far, for metrics and for tests that must not depend on time. */
  readonly counters = { batches: 0, headerReads: 0, contentReads: 0, inflations: 0, fileReads: 0, rescans: 0 };

  constructor(readonly cacheBytes: number = DEFAULT_CACHE_BYTES) {
    const budget = new CacheBudget(cacheBytes);
    this.windows = budget.pool(0.22, 0.4);
    this.deltaBases = budget.pool(0.18, 0.25);
    this.objects = budget.pool(0.12, 0.15);
    this.derived = budget.pool(0.3, 0.7);
    this.searches = budget.pool(0.15, 0.6);
    this.queries = budget.pool(0.03);
  }
}
