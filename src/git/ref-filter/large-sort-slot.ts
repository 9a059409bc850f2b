import type { Batches } from '../lists/listing.js';
import { LargeWorkSlot } from '../runtime/large-work-slot.js';
import type { FormatContext } from './atoms/atom.js';

/** A table of this many refs takes a few megabytes. */
const MOST_REFS_WITHOUT_SLOT = 50_000;

export class LargeSortSlot extends LargeWorkSlot {
  constructor({ view, pacer }: FormatContext) {
    super(view.resources, pacer);
  }

  /** Passes the batches on, and waits for the slot once they turn out to be many. */
  async *meter<T>(batches: Batches<T>): AsyncGenerator<readonly T[]> {
    let count = 0;
    for await (const batch of batches) {
      if ((count += batch.length) > MOST_REFS_WITHOUT_SLOT && !this.isTaken) await this.take();
      yield batch;
    }
  }
}
