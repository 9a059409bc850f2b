import { memoizeFor } from '../git/runtime/memoize.js';

/** One listener serves the thousands of promises of a page. */
const waitersOf = memoizeFor((signal: AbortSignal) => {
  const waiters = new Set<(reason: unknown) => void>();
  signal.addEventListener('abort', () => waiters.forEach((fail) => fail(signal.reason)));
  return waiters;
});

/** Ends the wait for others' code, which may never look at the signal. */
export function unlessCancelled<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  const waiters = waitersOf(signal);
  return new Promise((resolve, reject) => {
    waiters.add(reject);
    void promise.then(resolve, reject).then(() => waiters.delete(reject));
    if (signal.aborted) reject(signal.reason as Error);
  });
}

/** The same for each item. The source is told at once that no more is wanted. */
export async function* itemsUntilCancelled<T>(
  source: AsyncIterable<T>,
  signal: AbortSignal | undefined,
): AsyncGenerator<T, void> {
  const iterator = source[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = await unlessCancelled(Promise.resolve(iterator.next()), signal);
      if (next.done) return;
      yield next.value;
    }
  } finally {
    // A generator answers only once its pending item has come, which may be never.
    void Promise.resolve(iterator.return?.()).catch(() => undefined);
  }
}
