import { setTimeout as sleep } from 'node:timers/promises';
import { SCAN_EVERYTHING } from '../git/lists/listing.js';
import { maintenanceNeeds } from '../git/maintenance/maintain.js';
import { defaultTasks } from '../git/maintenance/tasks/all-tasks.js';
import type { Registry } from '../git/repository/registry.js';
import { Repository } from '../git/repository/repository.js';
import { asGitError } from '../git/runtime/errors.js';
import { Pacer } from '../git/runtime/pacer.js';

/** A scrape waits this long for fresh counts. A census that takes longer is followed by a rest. */
const QUICK_MILLISECONDS = 500;
const REST_FACTOR = 20;

export interface Census {
  /** How many repositories need each task. */
  readonly needs: ReadonlyMap<string, number>;
  readonly unreadable: number;
}

/** Looks at every served repository in the background, and only when the metrics are scraped. */
export class MaintenanceCensus {
  readonly #stop = new AbortController();
  #last: Census | undefined;
  #fresh: Promise<unknown> | undefined;
  #restsUntil = 0;

  constructor(
    private readonly registry: Registry,
    private readonly onUnexpected: (error: unknown) => void,
  ) {}

  /** Undefined until the first has ended. */
  async latest(): Promise<Census | undefined> {
    if (performance.now() >= this.#restsUntil) {
      this.#restsUntil = Infinity;
      this.#fresh = Promise.race([this.#renew(), sleep(QUICK_MILLISECONDS, undefined, { ref: false })]);
    }
    await this.#fresh;
    return this.#last;
  }

  close(): void {
    this.#stop.abort();
  }

  async #renew(): Promise<void> {
    const start = performance.now();
    try {
      this.#last = await this.#count(new Pacer(this.#stop.signal));
    } catch (error) {
      if (!this.#stop.signal.aborted) this.onUnexpected(error);
    }
    const took = performance.now() - start;
    this.#restsUntil = took > QUICK_MILLISECONDS ? performance.now() + took * REST_FACTOR : 0;
  }

  async #count(pacer: Pacer): Promise<Census> {
    const { registry } = this;
    const needs = new Map(defaultTasks({}).map(({ name }) => [name, 0]));
    let unreadable = 0;
    for await (const names of registry.names(() => true, pacer).scan(SCAN_EVERYTHING)) {
      for (const name of names) {
        let view: Repository | undefined;
        try {
          const layout = registry.layoutOf(name);
          // Opened apart, so that the repositories which requests use stay open.
          view = layout && new Repository(name, layout, { ...registry.options, warn: undefined });
          for (const { task } of view ? await maintenanceNeeds({ view, pacer }) : [])
            needs.set(task, (needs.get(task) ?? 0) + 1);
        } catch (error) {
          asGitError(error);
          unreadable++;
        } finally {
          view?.release();
        }
        await pacer.pause();
      }
    }
    return { needs, unreadable };
  }
}
