// The core reads synchronously, and a fetch takes a while. So a read that meets a promised object throws, and whoever can
// wait fetches the object and reads again. Work that knows what it will need says so first, and saves the round trips.
import type { Oid } from '../hash/hash.js';
import { countItems, type Listing, type Position, type ScanOptions } from '../lists/listing.js';
import { GitError } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';

export interface FetchFailure {
  /** A sentence without its full stop, which is safe to show. */
  readonly cause: string;
  /** False if the remote was not asked, because it has promised no such object. */
  readonly isPromised: boolean;
}

/** Where a partial clone gets what it lacks. A pacer stands for a request: its signal cancels, and its wants share a batch. */
export interface Promisor {
  /** Why nothing at all can be fetched, in words that follow "and". */
  readonly refusal: string | undefined;
  /** Told of each tree that is read, since what is wanted next is most likely in it. */
  noteTree(oid: Oid): void;
  /** Gives the oids that are still absent afterwards. Only a cancellation throws. */
  fetch(oids: readonly Oid[], pacer: Pacer): Promise<ReadonlyMap<Oid, FetchFailure>>;
}

/** MISSING_OBJECT for an object that a fetch may yet bring. */
export class NotFetchedError extends GitError {
  readonly #promisor: Promisor;

  constructor(
    readonly oid: Oid,
    promisor: Promisor,
  ) {
    super('MISSING_OBJECT', `Object ${oid} is not in this partial clone yet.`, { oid, promised: true });
    this.#promisor = promisor;
  }

  /** Throws the final error if it does not come. */
  async fetch(pacer: Pacer): Promise<void> {
    const failure = (await this.#promisor.fetch([this.oid], pacer)).get(this.oid);
    if (failure) throw fetchFailed(this.oid, failure);
  }
}

export function fetchFailed(oid: Oid, { cause, isPromised }: FetchFailure): GitError {
  const message = `Object ${oid} is not in this partial clone, and cannot be fetched: ${cause}.`;
  return new GitError('MISSING_OBJECT', message, { oid, promised: isPromised });
}

/** Runs `read`, which must change nothing, again after each promised object that it misses has been fetched. */
export function withPromised<T>(pacer: Pacer, read: () => Promise<T>): Promise<T>;
export function withPromised<T>(pacer: Pacer, read: () => T | Promise<T>): T | Promise<T>;
export function withPromised<T>(pacer: Pacer, read: () => T | Promise<T>): T | Promise<T> {
  const recover = async (first: unknown): Promise<T> => {
    for (let error = first, fetched = new Set<Oid>(); ;) {
      await fetchOrThrow(error, fetched, pacer);
      try {
        return await read();
      } catch (next) {
        error = next;
      }
    }
  };
  try {
    const result = read();
    return result instanceof Promise ? result.catch(recover) : result;
  } catch (error) {
    if (error instanceof NotFetchedError) return recover(error);
    throw error;
  }
}

/** An object that is missed again after its fetch would be missed for ever. */
async function fetchOrThrow(error: unknown, fetched: Set<Oid>, pacer: Pacer): Promise<void> {
  if (!(error instanceof NotFetchedError) || fetched.has(error.oid)) throw error;
  fetched.add(error.oid);
  await error.fetch(pacer);
}

/** The same for a listing. A scan goes on after the last item that it gave. */
export function listWithPromised<T, P extends Position>(listing: Listing<T, P>, pacer: Pacer): Listing<T, P> {
  const { first } = listing;
  return {
    order: listing.order,
    forwardOnly: listing.forwardOnly ?? false,
    isCostly: listing.isCostly ?? false,
    spelling: listing.spelling,
    positionOf: (item) => listing.positionOf(item),
    isPosition: (position): position is P => listing.isPosition(position),
    count: () => withPromised(pacer, () => countItems(listing)),
    first: first && (() => withPromised(pacer, first)),
    async *scan(options) {
      const fetched = new Set<Oid>();
      for (let rest: ScanOptions<P> = options; ;) {
        let last: T | undefined;
        try {
          for await (const batch of listing.scan(rest)) {
            last = batch.at(-1) ?? last;
            yield batch;
          }
          return;
        } catch (error) {
          await fetchOrThrow(error, fetched, pacer);
        }
        if (last !== undefined) rest = { ...rest, [rest.reverse ? 'before' : 'after']: listing.positionOf(last) };
      }
    },
  };
}
