import type { Batches } from '../../git/lists/listing.js';
import { mapItems } from '../maybe-promise.js';

/** The most items in one part of a streamed answer. */
export const STREAM_BATCH_SIZE = 256;

/** What a resolver may return for a list that has @stream: nothing of it is read before it is asked for. */
export class ListSource<T = unknown> {
  readonly #batches: AsyncGenerator<readonly T[], void>;
  readonly #toNode: (item: never) => unknown;
  #ready: readonly T[] = [];

  constructor(batches: Batches<T>, toNode: (item: T) => unknown) {
    this.#toNode = toNode;
    this.#batches = (async function* () {
      yield* batches;
    })();
  }

  /** Makes sure that `count` items are ready, or all that are left. Returns how many are. */
  async fill(count: number): Promise<number> {
    while (this.#ready.length < count) {
      const next = await this.#batches.next();
      if (next.done) break;
      this.#ready = this.#ready.length === 0 ? next.value : this.#ready.concat(next.value);
    }
    return this.#ready.length;
  }

  /** The nodes of the first ready items, made anew at each call. */
  peek(count: number): unknown[] {
    return mapItems(this.#ready.slice(0, count) as never[], this.#toNode);
  }

  skip(count: number): void {
    this.#ready = this.#ready.slice(count);
  }

  async close(): Promise<void> {
    await this.#batches.return();
  }
}
