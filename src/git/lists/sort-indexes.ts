import type { Steps } from '../runtime/pacer.js';

const STEP_MASK = 0x3fff;

/** The numbers below `count`, stably sorted. A merge sort, because the built-in one cannot be paused. */
export function* sortIndexes(count: number, compare: (a: number, b: number) => number): Steps<Uint32Array> {
  let source = new Uint32Array(count);
  let target = new Uint32Array(count);
  for (let index = 0; index < count; index++) source[index] = index;
  for (let width = 1; width < count; width *= 2) {
    for (let start = 0; start < count; start += 2 * width) {
      const middle = Math.min(start + width, count);
      const end = Math.min(middle + width, count);
      for (let out = start, left = start, right = middle; out < end; out++) {
        const takeLeft = right >= end || (left < middle && compare(source[left] ?? 0, source[right] ?? 0) <= 0);
        target[out] = source[takeLeft ? left++ : right++] ?? 0;
        if ((out & STEP_MASK) === STEP_MASK) yield;
      }
    }
    [source, target] = [target, source];
  }
  return source;
}
