import { setImmediate } from 'node:timers/promises';
import { onTestFinished, vi } from 'vitest';
import { FilePath } from '../../src/git/files/file-path.js';
import { FileStamp } from '../../src/git/files/file-stamp.js';
import { temporaryFolder } from './cleanup.js';

/** A spy that lasts for the running test. */
export function spyOn(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** Resolves once the method has been called this often from now on. */
export function called(object, method, times = 1) {
  const original = object[method];
  return new Promise((resolve) => {
    spyOn(object, method).mockImplementation(function (...input) {
      if (--times === 0) resolve();
      return original.apply(this, input);
    });
  });
}

/** Gives a function that fires the last timer of an hour or more at once. The test sets its limit that high. */
export function catchLongTimers() {
  const spy = spyOn(globalThis, 'setTimeout');
  return () => spy.mock.calls.findLast(([, delay]) => delay >= 3_600_000)[0]();
}

export async function turnsOfTheLoop(count) {
  for (let turn = 0; turn < count; turn++) await setImmediate();
}

/** Resolves once file times can tell a later change from those so far. Until then nothing read from a file is kept. */
export function filesSettled() {
  const newest = new FilePath(temporaryFolder(), 'the newest file');
  return vi.waitUntil(() => FileStamp.of(newest).isSettled, { interval: 10, timeout: 60_000 });
}
