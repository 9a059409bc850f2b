import type { Oid } from '../hash/hash.js';
import { Pacer } from '../runtime/pacer.js';
import { FetchError } from './fetch-error.js';

/** For one repository. More would only crowd its remote and our memory. */
const MOST_AT_ONCE = 4;

interface Flight {
  readonly wants: readonly Oid[];
  readonly stop: AbortController;
  /** Undefined for success. */
  readonly outcome: Promise<FetchError | undefined>;
  waiters: number;
}

/** The fetches that are under way. Requests for the same object share one, which stops when the last of them has left. */
export class Flights {
  readonly #byOid = new Map<Oid, Flight>();
  readonly #running = new Set<Promise<unknown>>();

  constructor(private readonly fly: (wants: readonly Oid[], pacer: Pacer) => Promise<void>) {}

  /** Gives the failure of each oid that has one. */
  async join(oids: readonly Oid[], signal: AbortSignal | undefined): Promise<Map<Oid, FetchError>> {
    signal?.throwIfAborted();
    const unasked = oids.filter((oid) => !this.#byOid.has(oid));
    if (unasked.length > 0) this.#start(unasked);
    const flightOf = new Map(oids.map((oid) => [oid, this.#byOid.get(oid) as Flight]));
    const flights = [...new Set(flightOf.values())];
    const outcomes = await Promise.all(flights.map((flight) => this.#waitFor(flight, signal)));
    const failures = new Map<Oid, FetchError>();
    for (const [oid, flight] of flightOf) {
      const failure = outcomes[flights.indexOf(flight)];
      if (failure) failures.set(oid, failure);
    }
    return failures;
  }

  #start(wants: readonly Oid[]): void {
    const stop = new AbortController();
    const outcome = this.#run(wants, stop.signal).finally(() => this.#forget(flight));
    const flight: Flight = { wants, stop, outcome, waiters: 0 };
    for (const oid of wants) this.#byOid.set(oid, flight);
  }

  async #run(wants: readonly Oid[], signal: AbortSignal): Promise<FetchError | undefined> {
    while (this.#running.size >= MOST_AT_ONCE) await Promise.race(this.#running);
    const work = this.fly(wants, new Pacer(signal));
    const slot: Promise<unknown> = work.catch(() => undefined).then(() => this.#running.delete(slot));
    this.#running.add(slot);
    try {
      await work;
      return undefined;
    } catch (error) {
      if (error instanceof FetchError) return error;
      throw error;
    }
  }

  async #waitFor(flight: Flight, signal: AbortSignal | undefined): Promise<FetchError | undefined> {
    flight.waiters++;
    try {
      return await unlessAborted(flight.outcome, signal);
    } finally {
      if (--flight.waiters === 0) {
        this.#forget(flight);
        flight.stop.abort();
      }
    }
  }

  #forget(flight: Flight): void {
    for (const oid of flight.wants) if (this.#byOid.get(oid) === flight) this.#byOid.delete(oid);
  }
}

function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const leave = (): void => reject(signal?.reason as Error);
    signal?.addEventListener('abort', leave);
    void promise.then(resolve, reject).then(() => signal?.removeEventListener('abort', leave));
  });
}
