import { setImmediate } from 'node:timers/promises';
import type { Config } from '../config/config.js';
import type { Oid } from '../hash/hash.js';
import type { FetchFailure, Promisor } from '../odb/promised.js';
import type { CacheTable } from '../runtime/cache.js';
import { GitError } from '../runtime/errors.js';
import { memoizeFor } from '../runtime/memoize.js';
import { Pacer } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';
import { FetchError } from './fetch-error.js';
import { Flights } from './flights.js';
import { Promises } from './promises.js';
import { receivePack } from './receive-pack.js';
import { promisorRemotes } from './remotes.js';
import type { LazyFetchSettings } from './settings.js';
import { UploadPack } from './upload-pack.js';

const MOST_WANTS = 10_000;
/** After this many failed fetches a request tries no more. */
const MOST_FAILURES = 3;
/** How many more trees a request gets each time that it misses one: a walk that has gone far is likely to go on. */
const TREES_AHEAD = [0, 16, 128, 1024, 4096];

const NOT_PROMISED: FetchFailure = {
  cause: 'nothing that came from its remote names it as a tree or a blob',
  isPromised: false,
};

/** One attempt on one remote. */
export type FetchReport = { readonly origin: string; readonly wanted: number; readonly ms: number } & (
  { readonly objects: number; readonly bytes: number } | { readonly failure: string }
);

/** What one request has asked for. Its batches run one after another, and what it misses meanwhile is in the next. */
class Errand {
  readonly failures = new Map<Oid, FetchFailure>();
  next: { readonly oids: Set<Oid>; readonly done: Promise<void> } | undefined;
  last: Promise<unknown> = Promise.resolve();
  treeRounds = 0;
  failedFetches = 0;
  /** Set once it is of no use to try again. */
  lastingFailure: FetchFailure | undefined;
}

/** Fetches what one partial clone lacks from its promisor remotes. */
export class LazyFetcher implements Promisor {
  readonly #flights = new Flights((wants, pacer) => this.#fetchFromAny(wants, pacer));
  readonly #errandOf = memoizeFor<Pacer, Errand>(() => new Errand());
  readonly #cache: CacheTable<'promises', Promises>;
  readonly #remotesOf = memoizeFor((config: Config) => {
    const { urls, refusal } = promisorRemotes(config, this.settings.origins);
    return { refusal, remotes: urls.map((url) => new UploadPack(url, this.view.hash, this.settings)) };
  });

  constructor(
    private readonly view: RepositoryView,
    private readonly settings: LazyFetchSettings,
    private readonly report?: (report: FetchReport) => void,
  ) {
    this.#cache = view.resources.derived.table();
  }

  get refusal(): string | undefined {
    return this.#remotesOf(this.view.config).refusal;
  }

  noteTree(oid: Oid): void {
    if (this.refusal !== undefined) return;
    const promises = this.#promises();
    promises.noteTree(oid);
    this.#keep(promises);
  }

  async fetch(oids: readonly Oid[], pacer: Pacer): Promise<ReadonlyMap<Oid, FetchFailure>> {
    const errand = this.#errandOf(pacer);
    const untried = oids.filter((oid) => !errand.failures.has(oid));
    if (untried.length > 0) {
      const batch = (errand.next ??= this.#openBatch(errand, pacer));
      for (const oid of untried) batch.oids.add(oid);
      await batch.done;
    }
    const failures = new Map<Oid, FetchFailure>();
    for (const oid of oids) {
      const failure = errand.failures.get(oid);
      if (failure) failures.set(oid, failure);
    }
    return failures;
  }

  release(): void {
    this.#cache.clear();
  }

  #openBatch(errand: Errand, pacer: Pacer): NonNullable<Errand['next']> {
    const oids = new Set<Oid>();
    const run = async (): Promise<void> => {
      await setImmediate();
      await new Promise<void>((resolve) => pacer.afterShortWork(resolve));
      errand.next = undefined;
      await this.#fetchBatch(oids, errand, pacer);
    };
    const done = errand.last.then(run);
    errand.last = done.catch(() => undefined);
    return { oids, done };
  }

  async #fetchBatch(oids: ReadonlySet<Oid>, errand: Errand, pacer: Pacer): Promise<void> {
    const { odb } = this.view;
    // Git or another worker may have fetched them since.
    odb.refresh();
    const promises = this.#promises();
    const wants: Oid[] = [];
    let ahead: Oid[] = [];
    try {
      for (const oid of oids) {
        if (pacer.isDue()) await pacer.pause();
        if (errand.failures.has(oid) || odb.locate(oid)) continue;
        if (await promises.includes(oid, pacer)) wants.push(oid);
        else errand.failures.set(oid, NOT_PROMISED);
      }
      const tree = wants.findLast((oid) => promises.isTree(oid));
      if (tree !== undefined && errand.failedFetches === 0) {
        const count = TREES_AHEAD[Math.min(errand.treeRounds++, TREES_AHEAD.length - 1)] ?? 0;
        ahead = await promises.treesAfter(tree, count, pacer);
      }
    } finally {
      this.#keep(promises);
    }
    for (let start = 0; start < wants.length; start += MOST_WANTS) {
      await this.#fetchWants(wants.slice(start, start + MOST_WANTS), ahead.splice(0), errand, pacer);
    }
  }

  async #fetchWants(wants: readonly Oid[], ahead: readonly Oid[], errand: Errand, pacer: Pacer): Promise<void> {
    const { lastingFailure } = errand;
    if (lastingFailure) {
      for (const oid of wants) errand.failures.set(oid, lastingFailure);
      return;
    }
    const absent = [...new Set([...wants, ...ahead])].filter((oid) => !this.view.odb.locate(oid));
    const errors = await this.#flights.join(absent, pacer.signal);
    const [first] = errors.values();
    if (!first) return;
    if (++errand.failedFetches === MOST_FAILURES || !first.dependsOnObjects) {
      errand.lastingFailure = { cause: first.message, isPromised: true };
    }
    // A guess must not cost the request what it needs.
    if (ahead.length > 0)
      return this.#fetchWants(
        wants.filter((oid) => errors.has(oid)),
        [],
        errand,
        pacer,
      );
    for (const [oid, { message }] of errors) errand.failures.set(oid, { cause: message, isPromised: true });
  }

  /** The first remote that has all of them. The failure that is told is that of the first. */
  async #fetchFromAny(wants: readonly Oid[], pacer: Pacer): Promise<void> {
    const { remotes, refusal } = this.#remotesOf(this.view.config);
    let failure: FetchError | undefined;
    for (const remote of remotes) {
      pacer.signal?.throwIfAborted();
      const start = performance.now();
      const outcome = await this.#fetchFrom(remote, wants, pacer.signal);
      const attempt = { origin: remote.remote.origin, wanted: wants.length, ms: Math.round(performance.now() - start) };
      this.report?.({ ...attempt, ...(outcome instanceof FetchError ? { failure: outcome.message } : outcome) });
      if (!(outcome instanceof FetchError)) return;
      failure ??= outcome;
    }
    throw failure ?? new FetchError(refusal ?? '');
  }

  async #fetchFrom(
    remote: UploadPack,
    wants: readonly Oid[],
    cancellation: AbortSignal | undefined,
  ): Promise<{ objects: number; bytes: number } | FetchError> {
    const { view, settings } = this;
    const stop = new AbortController();
    const tooSlow = new FetchError(`it took longer than the ${settings.timeout} s of \`lazyFetchTimeout\``);
    const timer = setTimeout(() => stop.abort(tooSlow), settings.timeout * 1000);
    const cancel = (): void => stop.abort(cancellation?.reason);
    cancellation?.addEventListener('abort', cancel);
    try {
      const bytes = remote.fetchPack(wants, stop.signal);
      const received = await receivePack(
        { view, pacer: new Pacer(stop.signal) },
        { wants, bytes, maxSize: settings.maxSize },
      );
      view.odb.rescan();
      return received;
    } catch (error) {
      if (error instanceof FetchError) return error;
      if (error instanceof GitError) return new FetchError(writeFault(error));
      throw error;
    } finally {
      clearTimeout(timer);
      cancellation?.removeEventListener('abort', cancel);
    }
  }

  #promises(): Promises {
    return this.#cache.get('promises') ?? new Promises(this.view.odb);
  }

  #keep(promises: Promises): void {
    this.#cache.set('promises', promises, promises.byteLength);
  }
}

function writeFault({ message }: GitError): string {
  const code = /: (EROFS|EACCES|EPERM)\.$/.exec(message)?.[1];
  if (code) return `the repository is read-only for this process (${code})`;
  return message.replace(/^Cannot/, 'cannot').replace(/\.$/, '');
}
