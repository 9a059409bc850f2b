import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { threadProgram } from '../runtime/thread-program.js';
import type { LineTask } from './pattern-thread.js';
import type { MatchingLine } from './shown-line.js';

const IDLE_MILLISECONDS = 2000;

let thread: Worker | undefined;
let idleTimer: NodeJS.Timeout | undefined;
/** Settles when the last line that has asked for the thread is done. */
let queue: Promise<unknown> = Promise.resolve();

/**
 * One search of one line cannot be paused, so a costly one runs on a thread, which can be ended. A process has one, and
 * only while it is used. Undefined where there can be none.
 */
export function matchOnThread(task: LineTask, signal?: AbortSignal): Promise<MatchingLine | undefined> | undefined {
  const program = threadProgram('#pattern-thread');
  if (program === undefined) return undefined;
  const running = queue.then(() => run(program, task, signal));
  queue = running.catch(() => undefined);
  // A request that waits for its turn must be able to leave too.
  return new Promise((resolve, reject) => {
    const leave = (): void => reject(signal?.reason as Error);
    signal?.addEventListener('abort', leave);
    void running.then(resolve, reject).finally(() => signal?.removeEventListener('abort', leave));
  });
}

async function run(program: string, task: LineTask, signal?: AbortSignal): Promise<MatchingLine | undefined> {
  signal?.throwIfAborted();
  clearTimeout(idleTimer);
  const worker = (thread ??= new Worker(program));
  try {
    worker.ref();
    worker.postMessage(task);
    const [match] = (await once(worker, 'message', { signal })) as [MatchingLine | undefined];
    worker.unref();
    idleTimer = setTimeout(stop, IDLE_MILLISECONDS).unref();
    return match;
  } catch (error) {
    stop();
    throw error;
  }
}

function stop(): void {
  void thread?.terminate();
  thread = undefined;
}
