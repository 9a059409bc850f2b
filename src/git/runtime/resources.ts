import { ByteRing } from './byte-ring.js';
import { CacheBudget, type CachePool } from './cache.js';

export const DEFAULT_CACHE_BYTES = 256 * 1024 * 1024;
const RING_SHARE = 1 / 8;

/**
 * The memory budget that all repositories share. Each kind of cache has its own share, so that a scan through a
 * large pack cannot push out results that took seconds to compute.
 */
export class Resources {
  /** Pieces of packs, indexes and ref files. */
  readonly windows: CachePool;
  /** The objects that deltas may be based on. */
  readonly baseRing: ByteRing;
  /** Of that ring and of a second thread's. */
  readonly ringBytes: number;
  /** Those that are too large for the ring, and parsed trees. */
  readonly deltaBases: CachePool;
  /** Object headers, and parsed commits and tags. */
  readonly objects: CachePool;
  /** Sorted orders, folder listings, reachability and the like. */
  readonly derived: CachePool;
  /** What searches for text and for renames have learned of blobs. */
  readonly searches: CachePool;
  /** The texts of persisted queries. Clients fill it at will, so it can push out nothing else. */
  readonly queries: CachePool;

  /** The budget of a thread that reads beside this one. */
  readonly threadCacheBytes: number;

  /** Work done so far, for metrics and for tests that must not depend on time. */
  readonly counters = { batches: 0, headerReads: 0, contentReads: 0, inflations: 0, fileReads: 0, rescans: 0 };

  constructor(readonly cacheBytes: number = DEFAULT_CACHE_BYTES) {
    this.baseRing = new ByteRing(cacheBytes * RING_SHARE);
    // A thread keeps nothing but its ring.
    this.threadCacheBytes = cacheBytes / 2;
    this.ringBytes = (cacheBytes + this.threadCacheBytes) * RING_SHARE;
    const budget = new CacheBudget(cacheBytes - this.ringBytes);
    this.windows = budget.pool(0.25, 0.5);
    this.deltaBases = budget.pool(0.1, 0.25);
    this.objects = budget.pool(0.14, 0.18);
    this.derived = budget.pool(0.33, 0.8);
    this.searches = budget.pool(0.145, 0.7);
    this.queries = budget.pool(0.035);
  }
}
