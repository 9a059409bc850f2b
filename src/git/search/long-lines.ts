import { SideThread } from '../runtime/side-thread.js';
import type { LineTask } from './pattern-thread.js';
import type { MatchingLine } from './shown-line.js';

type Match = Promise<MatchingLine | undefined>;

const thread = new SideThread<LineTask, MatchingLine | undefined>('#pattern-thread');
/** Settles when the last line that has asked for the thread is done. */
let queue: Promise<unknown> = Promise.resolve();

/**
 * One search of one line cannot be paused, so a costly one runs on a thread, which a cancellation ends. It therefore gets
 * one line at a time. `here` is for where there can be no thread.
 */
export function matchOnThread(task: LineTask, here: () => Match, signal?: AbortSignal): Match {
  let isRunning = false;
  const running = queue.then(() => {
    signal?.throwIfAborted();
    isRunning = true;
    return thread.run(task) ?? here();
  });
  queue = running.catch(() => undefined);
  return new Promise((resolve, reject) => {
    const leave = (): void => {
      if (isRunning) thread.stop();
      reject(signal?.reason as Error);
    };
    signal?.addEventListener('abort', leave);
    void running.finally(() => signal?.removeEventListener('abort', leave)).then(resolve, reject);
  });
}
