import type { Batches } from '../../git/lists/listing.js';
import { mapItems } from '../maybe-promise.js';
import type { Operation } from '../operation.js';
import { itemsUntilCancelled } from '../unless-cancelled.js';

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

  /** From whatever a resolver has given for a streamed list. */
  static of(list: unknown, signal: AbortSignal | undefined): ListSource {
    if (list instanceof ListSource) return list as ListSource;
    const batches = isAsyncIterable(list) ? oneByOne(itemsUntilCancelled(list, signal)) : [itemsOf(list)];
    return new ListSource(batches, (item) => item);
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

export function itemsOf(list: unknown): readonly unknown[] {
  if (typeof list === 'string') throw new TypeError('A list was expected, not a string.');
  return Array.isArray(list) ? list : [...(list as Iterable<unknown>)];
}

export function isAsyncIterable(list: unknown): list is AsyncIterable<unknown> {
  return typeof list === 'object' && list !== null && Symbol.asyncIterator in list;
}

/** For a list without @stream. It stops at a length that the limit on values then refuses. */
export async function allItems(list: AsyncIterable<unknown>, { signal, services }: Operation): Promise<unknown[]> {
  const items: unknown[] = [];
  for await (const item of itemsUntilCancelled(list, signal)) if (items.push(item) > services.limits.maxCost) break;
  return items;
}

async function* oneByOne<T>(items: AsyncIterable<T>): AsyncGenerator<T[]> {
  for await (const item of items) yield [item];
}
