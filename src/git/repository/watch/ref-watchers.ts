import type { Registry } from '../registry.js';
import type { RefChange } from './ref-snapshot.js';
import { RefWatcher, type RefSelection, type WatchMethod } from './ref-watcher.js';

/** One watcher for each repository that has subscribers. */
export class RefWatchers {
  readonly #watchers = new Map<string, RefWatcher>();

  constructor(
    private readonly registry: Registry,
    private readonly method: WatchMethod,
  ) {}

  get count(): number {
    return this.#watchers.size;
  }

  /** The changes end, with the signal's reason as their error, when it is aborted. */
  subscribe(
    repository: string,
    selection: RefSelection,
    signal: AbortSignal | undefined,
  ): Promise<AsyncIterable<RefChange>> {
    const watcher =
      this.#watchers.get(repository) ??
      new RefWatcher(
        () => this.registry.open(repository),
        this.method,
        () => this.#watchers.delete(repository),
      );
    this.#watchers.set(repository, watcher);
    return watcher.subscribe(selection, signal);
  }

  /** For a writer in this process, after its change. */
  async catchUp(repository: string): Promise<void> {
    await this.#watchers.get(repository)?.catchUp();
  }

  /** Ends every subscription, without an error. */
  close(): void {
    for (const watcher of this.#watchers.values()) watcher.close();
  }
}
