import type { IntList } from '../lists/columns.js';
import type { Steps } from '../runtime/pacer.js';
import { sortIndexes } from '../lists/sort-indexes.js';

const STEP = 8192;
/** Numbers are sorted by digits of this many values. */
const RADIX = 2048;

/** The numbers below `count`, in order. */
export function identity(count: number): Uint32Array {
  const numbers = new Uint32Array(count);
  for (let index = 0; index < count; index++) numbers[index] = index;
  return numbers;
}

/** For each of `count` values, its place among the distinct ones. */
export function* ranksOf(count: number, compare: (a: number, b: number) => number): Steps<Uint32Array> {
  return yield* ranksIn(yield* sortIndexes(count, compare), (a, b) => compare(a, b) === 0);
}

/** The same for whole numbers that are not negative, with no comparison: a few passes, however many there are. */
export function* ranksOfNumbers(values: Float64Array, isDescending: boolean): Steps<Uint32Array> {
  const { length } = values;
  let greatest = 0;
  yield* eachIndex(length, (index) => (greatest = Math.max(greatest, values[index] ?? 0)));
  let sorted = identity(length);
  const digits = new Uint32Array(length);
  for (let unit = 1; unit <= greatest; unit *= RADIX) {
    yield* eachIndex(length, (index) => (digits[index] = ((values[index] ?? 0) / unit) & (RADIX - 1)));
    sorted = yield* sortByRank(sorted, digits, RADIX);
  }
  return yield* ranksIn(isDescending ? sorted.reverse() : sorted, (a, b) => values[a] === values[b]);
}

function* ranksIn(sorted: Uint32Array, isTie: (a: number, b: number) => boolean): Steps<Uint32Array> {
  const ranks = new Uint32Array(sorted.length);
  yield* eachIndex(sorted.length - 1, (place) => {
    const previous = sorted[place] ?? 0;
    const index = sorted[place + 1] ?? 0;
    ranks[index] = (ranks[previous] ?? 0) + (isTie(previous, index) ? 0 : 1);
  });
  return ranks;
}

/** Each item's rank, given that of its slot. */
export function* spreadRanks(ranks: Uint32Array, slots: IntList): Steps<Uint32Array> {
  const spread = new Uint32Array(slots.length);
  yield* eachIndex(slots.length, (index) => (spread[index] = ranks[slots.at(index)] ?? 0));
  return spread;
}

/** A stable counting sort of the indexes into `ranks`, whose values are below `bound`. */
export function* sortByRank(order: Uint32Array, ranks: Uint32Array, bound: number): Steps<Uint32Array> {
  const next = new Uint32Array(bound + 1);
  const sorted = new Uint32Array(order.length);
  yield* eachIndex(order.length, (index) => {
    const after = (ranks[index] ?? 0) + 1;
    next[after] = (next[after] ?? 0) + 1;
  });
  yield* eachIndex(bound, (rank) => (next[rank + 1] = (next[rank + 1] ?? 0) + (next[rank] ?? 0)));
  yield* eachIndex(order.length, (place) => {
    const index = order[place] ?? 0;
    const rank = ranks[index] ?? 0;
    const target = next[rank] ?? 0;
    sorted[target] = index;
    next[rank] = target + 1;
  });
  return sorted;
}

export function* eachIndex(count: number, visit: (index: number) => void): Steps<void> {
  for (let start = 0; start < count; start += STEP) {
    visitRange(start, Math.min(start + STEP, count), visit);
    yield;
  }
}

/** Apart from the generator, whose loops V8 optimises late. */
function visitRange(start: number, end: number, visit: (index: number) => void): void {
  for (let index = start; index < end; index++) visit(index);
}
