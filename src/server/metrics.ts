import { monitorEventLoopDelay } from 'node:perf_hooks';
import { AggregatorRegistry, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { openFiles } from '../git/files/open-files.js';
import type { Services } from '../graphql/operation.js';
import type { Call } from './call.js';
import type { Gate } from './gate.js';
import { MaintenanceCensus } from './maintenance-census.js';

const DELAY_RESOLUTION_MILLISECONDS = 10;
const CACHES = ['windows', 'baseRing', 'deltaBases', 'objects', 'derived', 'searches', 'queries'] as const;

type Samples = readonly (readonly [label: string, value: number])[];

/** Every label takes one of a few values that are fixed here: none comes from a client or a repository. */
export class Metrics {
  readonly registry = new Registry();
  readonly #delay = monitorEventLoopDelay({ resolution: DELAY_RESOLUTION_MILLISECONDS });
  readonly #census: MaintenanceCensus;
  readonly #durations = new Histogram({
    name: 'packgate_request_duration_seconds',
    help: 'Requests, and how long they took.',
    labelNames: ['route', 'operation', 'status'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
    registers: [this.registry],
  });
  readonly #errors = new Counter({
    name: 'packgate_errors_total',
    help: 'Responses that had an error with this code.',
    labelNames: ['code'],
    registers: [this.registry],
  });

  constructor({ registry, watchers, onUnexpected }: Services, gates: Readonly<Record<string, Gate>>) {
    const { resources } = registry.options;
    const byCache = (field: 'usedBytes' | 'hits' | 'misses') => (): Samples =>
      CACHES.map((name) => [name, resources[name][field]]);
    const byGate = (field: 'running' | 'waiting') => (): Samples =>
      Object.entries(gates).map(([name, gate]) => [name, gate[field]]);
    this.#sample('cache_bytes', 'The memory that each cache holds.', 'cache', byCache('usedBytes'));
    this.#sample('cache_limit_bytes', 'The share of the budget that each cache is sure of.', 'cache', () =>
      CACHES.map((name) => [name, name === 'baseRing' ? resources.ringBytes : resources[name].shareBytes]),
    );
    this.#sample('cache_hits_total', 'Lookups that a cache answered.', 'cache', byCache('hits'));
    this.#sample('cache_misses_total', 'Lookups that a cache could not answer.', 'cache', byCache('misses'));
    this.#sample('storage_operations_total', 'Work done on repositories.', 'kind', () =>
      Object.entries(resources.counters),
    );
    this.#sample('running', 'What is in progress.', 'kind', byGate('running'));
    this.#sample('waiting', 'What waits for its turn.', 'kind', byGate('waiting'));
    this.#sample('open_files', 'Repository files that are kept open.', undefined, () => [['', openFiles.count]]);
    this.#sample('watched_repositories', 'Repositories that have subscribers.', undefined, () => [
      ['', watchers.count],
    ]);
    this.#sample('resident_memory_bytes', 'The memory of the process.', undefined, () => [
      ['', process.memoryUsage.rss()],
    ]);
    this.#sample('event_loop_delay_seconds', 'How late timers ran since the last scrape.', 'statistic', () =>
      this.#takeDelays(),
    );
    const census = (this.#census = new MaintenanceCensus(registry, onUnexpected));
    this.#sample('maintenance_needed', 'Repositories that need this task.', 'task', async () => [
      ...((await census.latest())?.needs ?? []),
    ]);
    this.#sample('maintenance_unreadable', 'Repositories whose needs cannot be told.', undefined, async () => [
      ['', (await census.latest())?.unreadable ?? 0],
    ]);
    this.#delay.enable();
  }

  record({ route, operationType = 'none', errorCodes }: Call, status: number, milliseconds: number): void {
    this.#durations.observe({ route, operation: operationType, status }, milliseconds / 1000);
    for (const code of errorCodes) this.#errors.inc({ code });
  }

  /** In a cluster's worker. */
  shareWithPrimary(): void {
    AggregatorRegistry.setRegistries(this.registry);
    // Making one is what has a worker answer the primary's requests for its metrics.
    new AggregatorRegistry();
  }

  close(): void {
    this.#delay.disable();
    this.#census.close();
  }

  #takeDelays(): Samples {
    const delay = this.#delay;
    const nanoseconds = { p50: delay.percentile(50), p99: delay.percentile(99), max: delay.max };
    delay.reset();
    // The monitor measures the time between its own ticks.
    return Object.entries(nanoseconds).map(([name, value]) => [
      name,
      Math.max(0, value / 1e6 - DELAY_RESOLUTION_MILLISECONDS) / 1000,
    ]);
  }

  /** A metric that is read when it is scraped. Over several workers, times and needs give their worst, and all else its sum. */
  #sample(name: string, help: string, label: string | undefined, read: () => Samples | Promise<Samples>): void {
    const metric = new (name.endsWith('_total') ? Counter : Gauge)({
      name: `packgate_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [this.registry],
      aggregator: /_seconds$|^maintenance_/.test(name) ? 'max' : 'sum',
      async collect(): Promise<void> {
        const samples = await read();
        metric.reset();
        for (const [labelValue, value] of samples) metric.inc(label ? { [label]: labelValue } : {}, value);
      },
    });
  }
}
