import { Heap } from '../lists/heap.js';
import type { CommitId } from './commit-table.js';

interface Waiting {
  readonly id: CommitId;
  readonly key: number;
  readonly arrival: number;
}

/** Gives out the commit with the highest key, such as a time or a generation, and equal ones in order of arrival. */
export class CommitQueue {
  readonly #heap = new Heap<Waiting>((a, b) => b.key - a.key || a.arrival - b.arrival);
  #arrivals = 0;

  get size(): number {
    return this.#heap.size;
  }

  /** The commit that is next, and its key. */
  get next(): CommitId | undefined {
    return this.#heap.peek()?.id;
  }

  get highestKey(): number {
    return this.#heap.peek()?.key ?? -Infinity;
  }

  push(id: CommitId, key: number): void {
    this.#heap.push({ id, key, arrival: this.#arrivals++ });
  }

  pop(): CommitId | undefined {
    return this.#heap.pop()?.id;
  }

  /** In no particular order. */
  ids(): CommitId[] {
    return this.#heap.items.map(({ id }) => id);
  }
}
