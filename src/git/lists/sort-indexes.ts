import type { Steps } from '../runtime/pacer.js';
import { inSteps } from '../runtime/steps.js';

const STEP_MASK = 0x3fff;
const COMPARISON_MASK = 0x7ff;
const DIGITS = 2 ** 11;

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
        if ((out & COMPARISON_MASK) === COMPARISON_MASK) yield;
      }
    }
    [source, target] = [target, source];
  }
  return source;
}

/** The same by keys that are whole numbers from 0. A radix sort, which for a large pack's offsets is several times as quick. */
export function* sortIndexesByKey(keys: Float64Array): Steps<Uint32Array> {
  const { length } = keys;
  const starts = new Uint32Array(DIGITS);
  let [source, target, largest] = [new Uint32Array(length), new Uint32Array(length), 0];
  yield* inSteps(length, (start, end) => (largest = Math.max(largest, enumerate(keys, source, start, end))), STEP_MASK);
  for (let scale = 1; largest * scale >= 1; scale /= DIGITS) {
    starts.fill(0);
    yield* inSteps(length, (start, end) => countDigits(keys, scale, starts, start, end), STEP_MASK);
    for (let digit = 0, total = 0; digit < DIGITS; digit++)
      [starts[digit], total] = [total, total + (starts[digit] ?? 0)];
    yield* inSteps(length, (start, end) => spread(keys, scale, starts, source.subarray(start, end), target), STEP_MASK);
    [source, target] = [target, source];
  }
  return source;
}

/** Returns the largest key. */
function enumerate(keys: Float64Array, indexes: Uint32Array, start: number, end: number): number {
  let largest = 0;
  for (let index = start; index < end; index++) largest = Math.max(largest, keys[(indexes[index] = index)] ?? 0);
  return largest;
}

/** `&` cuts off the fraction, and is exact up to 2^53. */
function digitOf(key: number | undefined, scale: number): number {
  return ((key ?? 0) * scale) & (DIGITS - 1);
}

function countDigits(keys: Float64Array, scale: number, counts: Uint32Array, start: number, end: number): void {
  for (let index = start; index < end; index++) {
    const digit = digitOf(keys[index], scale);
    counts[digit] = (counts[digit] ?? 0) + 1;
  }
}

function spread(keys: Float64Array, scale: number, starts: Uint32Array, run: Uint32Array, target: Uint32Array): void {
  for (let place = 0; place < run.length; place++) {
    const index = run[place] ?? 0;
    const digit = digitOf(keys[index], scale);
    const next = starts[digit] ?? 0;
    target[next] = index;
    starts[digit] = next + 1;
  }
}
