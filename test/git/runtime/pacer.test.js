import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Pacer } from '../../../src/git/runtime/pacer.js';

/** A clock that only work moves: a millisecond a step. */
let now;

beforeEach(() => {
  now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
});
afterEach(() => vi.restoreAllMocks());

function* steps(count) {
  for (let step = 0; step < count; step++) yield void now++;
  return count;
}

test('many loops of one request share a slice, so the event loop turns as often as with one', async () => {
  const pacer = new Pacer();
  let [longest, isDone] = [0, false];
  const watch = (since) => {
    longest = Math.max(longest, now - since);
    if (!isDone) setImmediate(watch, now);
  };
  watch(0);
  const counts = await Promise.all(Array.from({ length: 100 }, () => pacer.run(steps(30))));
  isDone = true;
  expect(counts).toEqual(new Array(100).fill(30));
  expect(longest).toBeLessThanOrEqual(10);
});

test('once the request is cancelled, every loop and every waiting task stops', async () => {
  const controller = new AbortController();
  const pacer = new Pacer(controller.signal);
  const work = [pacer.run(steps(Infinity)), pacer.run(steps(Infinity)), pacer.inTurn(() => now++)];
  const [reason, stoppedAt] = [new Error('Cancelled'), now];
  controller.abort(reason);
  expect(await Promise.allSettled(work)).toEqual(new Array(3).fill({ status: 'rejected', reason }));
  expect(now).toBe(stoppedAt);
});
