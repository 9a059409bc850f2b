/** What an entry costs beyond its value: this record, its slot in a Map and a short key. */
const ENTRY_OVERHEAD = 160;
const KILOBYTE = 1024;

interface Entry<V = unknown> {
  readonly owner: Map<unknown, unknown>;
  readonly key: unknown;
  readonly value: V;
  readonly bytes: number;
  /** The pool's clock when the entry last became the newest. */
  linkedAt: number;
  older: Entry | undefined;
  newer: Entry | undefined;
}

/** One byte limit over several pools. Each is sure of its share, and may use what the others leave up to its own limit. */
export class CacheBudget {
  usedBytes = 0;
  readonly #pools: CachePool[] = [];

  constructor(readonly maxBytes: number) {}

  /** Both are fractions of the budget. The shares add up to 1. */
  pool(share: number, most = share): CachePool {
    const pool = new CachePool(this, share * this.maxBytes, most * this.maxBytes);
    this.#pools.push(pool);
    return pool;
  }

  /** @internal Takes back from whichever pool is farthest over its share. */
  makeRoom(): void {
    const excess = ({ usedBytes, shareBytes }: CachePool): number => usedBytes - shareBytes;
    while (this.usedBytes > this.maxBytes) {
      if (!this.#pools.reduce((a, b) => (excess(b) > excess(a) ? b : a)).dropOldest()) return;
    }
  }
}

/**
 * One byte limit and one least-recently-used order over any number of tables. A general LRU library would need a
 * composite key for each lookup, and could not drop one pack's or one repository's entries without a full scan.
 */
export class CachePool {
  usedBytes = 0;
  hits = 0;
  misses = 0;
  #linkedBytes = 0;
  /** The same in kilobytes, which stays a small integer for long, and so takes no memory of its own in an entry. */
  #clock = 0;
  #oldest: Entry | undefined;
  #newest: Entry | undefined;

  constructor(
    private readonly budget: CacheBudget,
    readonly shareBytes: number,
    readonly maxBytes: number,
  ) {}

  /** Whether so many more bytes would push out one of its own entries. */
  isFullAfter(bytes: number): boolean {
    const used = this.usedBytes + bytes;
    return used > this.maxBytes || (used > this.shareBytes && this.budget.usedBytes + bytes > this.budget.maxBytes);
  }

  table<K, V>(): CacheTable<K, V> {
    return new CacheTable(this);
  }

  /** @internal */
  add(entry: Entry): void {
    this.usedBytes += entry.bytes;
    this.budget.usedBytes += entry.bytes;
    this.#link(entry);
    while (this.usedBytes > this.maxBytes && this.dropOldest());
    if (this.budget.usedBytes > this.budget.maxBytes) this.budget.makeRoom();
  }

  /** @internal False if it is empty. */
  dropOldest(): boolean {
    if (!this.#oldest) return false;
    this.remove(this.#oldest);
    return true;
  }

  /** @internal */
  remove(entry: Entry): void {
    this.usedBytes -= entry.bytes;
    this.budget.usedBytes -= entry.bytes;
    entry.owner.delete(entry.key);
    this.#unlink(entry);
  }

  /** @internal An entry in the newest eighth of the pool is in no danger, and moving it costs more than finding it. */
  touch(entry: Entry): void {
    if (this.#clock - entry.linkedAt < this.shareBytes / KILOBYTE / 8) return;
    this.#unlink(entry);
    this.#link(entry);
  }

  #link(entry: Entry): void {
    entry.linkedAt = this.#clock = Math.floor((this.#linkedBytes += entry.bytes) / KILOBYTE);
    entry.older = this.#newest;
    entry.newer = undefined;
    if (this.#newest) this.#newest.newer = entry;
    else this.#oldest = entry;
    this.#newest = entry;
  }

  #unlink({ older, newer }: Entry): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
  }
}

/** A map whose entries the pool may drop at any time. */
export class CacheTable<K, V> {
  readonly #entries = new Map<K, Entry<V>>();

  constructor(private readonly pool: CachePool) {}

  get(key: K): V | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) {
      this.pool.misses++;
      return undefined;
    }
    this.pool.hits++;
    this.pool.touch(entry);
    return entry.value;
  }

  /** Returns the value. One that is larger than the whole pool is not kept. */
  set(key: K, value: V, valueBytes: number): V {
    this.delete(key);
    const bytes = valueBytes + ENTRY_OVERHEAD;
    if (bytes > this.pool.maxBytes) return value;
    const entry = { owner: this.#entries, key, value, bytes, linkedAt: 0, older: undefined, newer: undefined };
    this.#entries.set(key, entry);
    this.pool.add(entry);
    return value;
  }

  delete(key: K): void {
    const entry = this.#entries.get(key);
    if (entry) this.pool.remove(entry);
  }

  clear(): void {
    for (const entry of this.#entries.values()) this.pool.remove(entry);
  }
}
