import { Heap } from './heap.js';

interface Head<T> {
  item: T;
  readonly rest: Iterator<T>;
  readonly rank: number;
}

/** Merges sorted runs lazily. Of equal items only the one from the earliest run comes out. */
export function* mergeSorted<T>(runs: readonly Iterable<T>[], compare: (a: T, b: T) => number): Generator<T> {
  const heads = new Heap<Head<T>>((a, b) => compare(a.item, b.item) || a.rank - b.rank);
  runs.forEach((run, rank) => {
    const rest = run[Symbol.iterator]();
    const first = rest.next();
    if (!first.done) heads.push({ item: first.value, rest, rank });
  });
  let previous: T | undefined;
  for (let head = heads.pop(); head; head = heads.pop()) {
    if (previous === undefined || compare(previous, head.item) !== 0) yield (previous = head.item);
    const next = head.rest.next();
    if (next.done) continue;
    head.item = next.value;
    heads.push(head);
  }
}

export function directed<T>(compare: (a: T, b: T) => number, reverse: boolean): (a: T, b: T) => number {
  return reverse ? (a, b) => compare(b, a) : compare;
}
