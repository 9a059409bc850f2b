import { on } from 'node:events';
import { availableParallelism, totalmem } from 'node:os';
import { Worker } from 'node:worker_threads';
import { threadProgram } from '../../../runtime/thread-program.js';
import type { Job } from '../../job.js';
import type { PackSettings } from '../pack-settings.js';
import type { SearchContext } from './search-segment.js';
import type { Assignment, FromThread, ThreadSetup, ToThread } from './thread-messages.js';

/** A thread takes up to about half of this, with the largest objects. */
const MEMORY_PER_THREAD = 1024 * 1024 * 1024;

/** The caches of all threads of a search, and the bounds on that of one. An eighth goes to bases. */
const ALL_CACHE_BYTES = 512 * 1024 * 1024;
const LEAST_CACHE_BYTES = 64 * 1024 * 1024;

/** Over all the searches of the process, which share its cores. */
let runningThreads = 0;

/** One segment's search, for whichever thread takes it. */
export interface SearchTask extends Pick<SearchContext, 'read' | 'report'> {
  assignment(): Assignment;
}

/** How many threads `wanted` comes to now. Fewer than two are not worth starting. */
export function availableThreads(wanted: number): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const most = Math.min(availableParallelism(), Math.floor(memory / MEMORY_PER_THREAD));
  const count = Math.min(wanted, most - runningThreads);
  return count >= 2 && threadProgram('#search-thread') !== undefined ? count : 0;
}

/** No thread outlives the call, however it ends. */
export async function searchInThreads(
  { view, pacer }: Job,
  settings: PackSettings,
  count: number,
  tasks: readonly SearchTask[],
): Promise<void> {
  pacer.signal?.throwIfAborted();
  const stop = new AbortController();
  const cancel = (): void => stop.abort(pacer.signal?.reason);
  pacer.signal?.addEventListener('abort', cancel);
  const setup = { settings, hash: view.hash, cacheBytes: Math.max(LEAST_CACHE_BYTES, ALL_CACHE_BYTES / count) };
  const waiting = tasks.values();
  runningThreads += count;
  await Promise.all(
    Array.from({ length: count }, () =>
      runThread(setup, waiting, stop.signal).catch((error: unknown) => stop.abort(error)),
    ),
  );
  runningThreads -= count;
  pacer.signal?.removeEventListener('abort', cancel);
  stop.signal.throwIfAborted();
}

async function runThread(
  setup: ThreadSetup,
  tasks: Iterator<SearchTask, undefined>,
  signal: AbortSignal,
): Promise<void> {
  // The flags of the process, such as `--input-type`, are not meant for this program.
  const thread = new Worker(threadProgram('#search-thread') as string, { workerData: setup, execArgv: [] });
  const send = (message: ToThread): void => thread.postMessage(message);
  // A failure is thrown by the loop below, unless that has ended.
  thread.on('error', () => undefined);
  try {
    let task = tasks.next().value;
    if (!task) return;
    send({ kind: 'search', assignment: task.assignment() });
    for await (const [message] of on(thread, 'message', { signal }) as AsyncIterable<[FromThread]>) {
      signal.throwIfAborted();
      if (message.kind === 'findings') {
        task.report(message.findings);
      } else if (message.kind === 'read') {
        const content = await task.read(message.place);
        // A view would be sent with all the memory around it.
        send({ kind: 'content', content: content && new Uint8Array(content) });
      } else {
        if (!(task = tasks.next().value)) return;
        send({ kind: 'search', assignment: task.assignment() });
      }
    }
  } finally {
    await thread.terminate();
  }
}
