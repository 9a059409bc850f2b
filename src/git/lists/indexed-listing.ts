import { boundsOf, inBatches, positionShape, type Listing, type Position } from './listing.js';
import type { Pacer } from '../runtime/pacer.js';
import { indexesBetween, itemAt } from './search.js';

export interface IndexedList<T, P extends Position> extends Pick<Listing<T, P>, 'order' | 'positionOf' | 'isPosition'> {
  readonly length: number;
  itemAt(index: number): T;
}

/** A listing of anything that has random access and is sorted by position. */
export function indexedListing<T, P extends Position>(list: IndexedList<T, P>, pacer: Pacer): Listing<T, P> {
  function* items(start: number, end: number, reverse: boolean): Generator<T> {
    for (const index of indexesBetween(start, end, reverse)) yield list.itemAt(index);
  }
  return {
    order: list.order,
    positionOf: list.positionOf,
    isPosition: list.isPosition,
    count: () => list.length,
    scan(options) {
      const [start, end] = boundsOf(list.length, (index) => list.positionOf(list.itemAt(index)), options);
      return inBatches(items(start, end, options.reverse), options.batchSize, pacer);
    },
  };
}

/** A listing of an array that is sorted by path. A cursor goes on rightly in another version of the array. */
export function pathListing<T extends { readonly path: string }>(
  order: string,
  items: readonly T[],
  pacer: Pacer,
): Listing<T, readonly [string]> {
  return indexedListing(
    {
      order,
      length: items.length,
      itemAt: (index) => itemAt(items, index),
      positionOf: ({ path }) => [path] as const,
      isPosition: positionShape('string'),
    },
    pacer,
  );
}

export interface Numbered<T> {
  readonly index: number;
  readonly item: T;
}

/** A listing of an array that never changes, such as a commit's parents: there an index is a stable position. */
export function fixedListing<T>(
  order: string,
  items: readonly T[],
  pacer: Pacer,
): Listing<Numbered<T>, readonly [number]> {
  return indexedListing(
    {
      order,
      length: items.length,
      itemAt: (index) => ({ index, item: itemAt(items, index) }),
      positionOf: ({ index }) => [index] as const,
      isPosition: positionShape('number'),
    },
    pacer,
  );
}
