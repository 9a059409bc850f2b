import cluster, { type Worker } from 'node:cluster';
import type { Logger } from 'pino';
import { AggregatorRegistry } from 'prom-client';
import { asGitError, badInput } from '../git/runtime/errors.js';
import { newLinkSecret } from '../server/services.js';
import type { Settings } from '../server/settings.js';
import { createLogger } from './logger.js';
import { onShutdown } from './on-shutdown.js';

/** A worker that dies sooner is replaced only after this long, so that a lasting fault does not spin. */
const RESTART_MILLISECONDS = 1000;

/** Between a worker and the primary. prom-client's own messages have no `packgate` field. */
interface Message {
  readonly packgate?: 'settings' | 'failed' | 'metrics';
  readonly text?: string;
}

/** Keeps `settings.workers` processes serving one port, and returns the port once all of them listen. */
export async function startWorkers(settings: Settings, logger: Logger, variables: NodeJS.ProcessEnv): Promise<number> {
  const allMetrics = new AggregatorRegistry();
  const workers = new Set<Worker>();
  // A link that one worker has signed may come to another.
  const shared = JSON.stringify({ ...settings, linkSecret: settings.linkSecret ?? newLinkSecret() });
  let isReplacing = false;

  const start = (): Promise<number> =>
    new Promise((resolve, reject) => {
      const worker = cluster.fork(variables);
      const startedAt = performance.now();
      workers.add(worker);
      worker.on('listening', ({ port }) => resolve(port));
      worker.on('error', (error) => logger.warn({ err: error }, 'A worker could not be reached'));
      worker.on('message', ({ packgate, text = '' }: Message) => {
        if (packgate === 'settings') worker.send({ packgate, text: shared } satisfies Message);
        if (packgate === 'failed') reject(badInput(text));
        if (packgate !== 'metrics') return;
        void allMetrics
          .clusterMetrics()
          .catch(() => '')
          .then((metrics) => worker.send({ packgate, text: metrics } satisfies Message));
      });
      worker.on('exit', (code, signal) => {
        workers.delete(worker);
        reject(badInput(`A worker ended before it listened (${signal || code}).`));
        if (!isReplacing) return;
        logger.warn({ worker: worker.process.pid, code, signal }, 'A worker has died, and is replaced');
        const replace = (): void => {
          if (isReplacing) start().catch((error: unknown) => logger.error({ err: error }, 'A worker failed to start'));
        };
        setTimeout(replace, Math.max(0, startedAt + RESTART_MILLISECONDS - performance.now()));
      });
    });

  const stop = (): void => {
    isReplacing = false;
    for (const worker of workers) worker.process.kill('SIGTERM');
  };
  onShutdown(stop);
  try {
    const [port = 0] = await Promise.all(Array.from({ length: settings.workers }, start));
    isReplacing = true;
    return port;
  } catch (error) {
    stop();
    throw error;
  }
}

/** The settings come from the primary: the config file may have changed since it started, or have been a pipe. */
export async function runWorker(): Promise<void> {
  const { listen } = await import('./listen.js');
  const settings = JSON.parse(await askPrimary('settings')) as Settings;
  const logger = await createLogger(settings, process.stdout);
  try {
    const { service } = await listen(settings, logger);
    service.metrics.shareWithPrimary();
    // Scrapes that overlap share one answer.
    let reading: Promise<string> | undefined;
    service.readMetrics = () => (reading ??= askPrimary('metrics').finally(() => (reading = undefined)));
  } catch (error) {
    // The primary says it once for all.
    process.send?.({ packgate: 'failed', text: asGitError(error).message } satisfies Message);
    cluster.worker?.disconnect();
  }
}

function askPrimary(question: 'settings' | 'metrics'): Promise<string> {
  return new Promise((resolve) => {
    const listen = ({ packgate, text = '' }: Message): void => {
      if (packgate !== question) return;
      process.off('message', listen);
      resolve(text);
    };
    process.on('message', listen).send?.({ packgate: question } satisfies Message);
  });
}
