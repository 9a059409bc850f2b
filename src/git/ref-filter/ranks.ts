import type { IntList } from '../revisions/columns.js';
import type { Steps } from '../support/pacer.js';
import { sortIndexes } from '../support/sort-indexes.js';

const STEP_MASK = 0x1fff;

/** The numbers below `count`, in order. */
export function identity(count: number): Uint32Array {
  const numbers = new Uint32Array(count);
  for (let index = 0; index < count; index++) numbers[index] = index;
  return numbers;
}

/** For each of `count` values, its place among the distinct ones. */
export function* ranksOf(count: number, compare: (a: number, b: number) => number): Steps<Uint32Array> {
  const sorted = yield* sortIndexes(count, compare);
  const ranks = new Uint32Array(count);
  for (let place = 1, rank = 0; place < count; place++) {
    const index = sorted[place] ?? 0;
    if (compare(sorted[place - 1] ?? 0, index) !== 0) rank++;
    ranks[index] = rank;
    if ((place & STEP_MASK) === 0) yield;
  }
  return ranks;
}

/** A stable counting sort. `slots` says which rank each item has, where that is not at its own index. */
export function* sortByRank(order: Uint32Array, ranks: Uint32Array, slots: IntList | undefined): Steps<Uint32Array> {
  const rankOf = (index: number): number => ranks[slots ? slots.at(index) : index] ?? 0;
  const next = new Uint32Array(ranks.length + 1);
  const sorted = new Uint32Array(order.length);
  yield* eachIndex(order.length, (index) => {
    const after = rankOf(index) + 1;
    next[after] = (next[after] ?? 0) + 1;
  });
  yield* eachIndex(ranks.length, (rank) => (next[rank + 1] = (next[rank + 1] ?? 0) + (next[rank] ?? 0)));
  yield* eachIndex(order.length, (place) => {
    const index = order[place] ?? 0;
    const rank = rankOf(index);
    const target = next[rank] ?? 0;
    sorted[target] = index;
    next[rank] = target + 1;
  });
  return sorted;
}

export function* eachIndex(count: number, visit: (index: number) => void): Steps<void> {
  for (let index = 0; index < count; index++) {
    visit(index);
    if ((index & STEP_MASK) === STEP_MASK) yield;
  }
}
