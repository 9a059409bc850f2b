import type { Batches } from '../lists/listing.js';
import { memoizeFor } from '../runtime/memoize.js';
import type { Resources } from '../runtime/resources.js';
import type { FormatContext } from './atoms/atom.js';

/** A table of this many refs takes a few megabytes. */
const MOST_REFS_WITHOUT_SLOT = 50_000;

/** Settles when the last sort that has asked for the slot is done. */
const queueOf = memoizeFor<Resources, { last: Promise<void> }>(() => ({ last: Promise.resolve() }));

/**
 * Large sorts run one at a time in a process. Until it is done, a sort's memory is outside the cache budget, and on
 * one thread several at once would finish no sooner.
 */
export class LargeSortSlot {
  #release: (() => void) | undefined;

  constructor(private readonly context: FormatContext) {}

  /** Passes the batches on, and waits for the slot once they turn out to be many. */
  async *meter<T>(batches: Batches<T>): AsyncGenerator<readonly T[]> {
    let count = 0;
    for await (const batch of batches) {
      if ((count += batch.length) > MOST_REFS_WITHOUT_SLOT && !this.#release) await this.#take();
      yield batch;
    }
  }

  /** Call when the sort has ended, however it did. */
  release(): void {
    this.#release?.();
  }

  async #take(): Promise<void> {
    const { view, pacer } = this.context;
    const queue = queueOf(view.resources);
    const before = queue.last;
    queue.last = new Promise((resolve) => (this.#release = resolve));
    await before;
    await pacer.pause();
  }
}
