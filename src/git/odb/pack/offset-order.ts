import type { Steps } from '../../runtime/pacer.js';
import { firstIndexWhere } from '../../lists/search.js';
import { sortIndexes, sortIndexesByKey } from '../../lists/sort-indexes.js';
import { forEachIndex } from '../../runtime/steps.js';
import type { PackIndex } from './pack-index.js';

const FEWEST_FOR_RADIX = 256;

/** A pack's entries in file order. An entry's rank is its place in that order; its position is its row in the index. */
export class OffsetOrder {
  constructor(
    private readonly index: PackIndex,
    readonly positionAt: (rank: number) => number,
  ) {}

  offsetAt(rank: number): number {
    return this.index.offsetAt(this.positionAt(rank));
  }

  /** The number of entries that start before `offset`. */
  rankOf(offset: number): number {
    return firstIndexWhere(0, this.index.count, (rank) => this.offsetAt(rank) >= offset);
  }
}

/** What a `.rev` file would hold. */
export function* sortPositionsByOffset(index: PackIndex): Steps<Uint32Array> {
  const offsets = new Float64Array(index.count);
  yield* forEachIndex(index.count, (position) => (offsets[position] = index.offsetAt(position)));
  // The tables of a radix sort would cost a small pack more than comparing does.
  if (index.count < FEWEST_FOR_RADIX)
    return yield* sortIndexes(index.count, (a, b) => (offsets[a] ?? 0) - (offsets[b] ?? 0));
  return yield* sortIndexesByKey(offsets);
}
