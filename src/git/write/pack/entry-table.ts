import { sortPositionsByOffset } from '../../odb/pack/offset-order.js';
import type { Pack } from '../../odb/pack/pack.js';
import { valueOrFailure } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';

/** A pack's entries in file order, in memory: 16 bytes each. An entry's rank is its place in that order. */
export class EntryTable {
  /** By rank, and then the end of the last entry. */
  readonly offsets: Float64Array;
  /** By rank: the row in the index. */
  readonly positions: Uint32Array;
  /** By row of the index. */
  readonly ranks: Uint32Array;

  private constructor(readonly count: number) {
    this.offsets = new Float64Array(count + 1);
    this.positions = new Uint32Array(count);
    this.ranks = new Uint32Array(count);
  }

  /** A `.rev` file is believed only if the offsets rise along it, which proves all of it right. */
  static *load(pack: Pack): Steps<EntryTable> {
    const { index } = pack;
    const table = new EntryTable(index.count);
    const offsets = new Float64Array(index.count);
    yield* forEachIndex(index.count, (position) => (offsets[position] = index.offsetAt(position)));
    const { positionAt } = yield* pack.loadOffsetOrder();
    const claimedAt = (rank: number): number => {
      const position = valueOrFailure(() => positionAt(rank));
      return typeof position === 'number' ? position : index.count;
    };
    if (!(yield* table.#fill(offsets, claimedAt))) {
      const sorted = yield* sortPositionsByOffset(index);
      yield* table.#fill(offsets, (rank) => sorted[rank] ?? 0);
    }
    table.offsets[index.count] = pack.data.entriesEnd;
    return table;
  }

  /** The rank of the entry that starts at `offset`, or -1. A base is seldom far before its delta, at `before`. */
  rankAt(offset: number, before: number): number {
    const { offsets } = this;
    let high = before;
    let low = high;
    for (let stride = 1; low > 0 && (offsets[low] ?? 0) > offset; stride *= 4) {
      high = low;
      low = Math.max(0, low - stride);
    }
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((offsets[middle] ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    return offsets[low] === offset ? low : -1;
  }

  /** False if that is not the order of the file. */
  *#fill(offsetsByPosition: Float64Array, positionAt: (rank: number) => number): Steps<boolean> {
    const { offsets, positions, ranks } = this;
    let last = 0;
    let isRising = true;
    yield* forEachIndex(this.count, (rank) => {
      const position = (positions[rank] = positionAt(rank));
      const offset = (offsets[rank] = offsetsByPosition[position] ?? 0);
      ranks[position] = rank;
      isRising &&= offset > last;
      last = offset;
    });
    return isRising;
  }
}
