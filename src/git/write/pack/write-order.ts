import type { ObjectType } from '../../objects/object-type.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';
import { NO_BASE, type PackPlan } from './pack-plan.js';

/**
 * The rows in the order of the file: commits and tags, trees, and blobs, each in the order of the list and after its
 * base. A walk through history reads the first two in that order. A blob's chain is read at once, so it comes with its
 * whole family of deltas.
 */
export function* orderForWriting(plan: PackPlan): Steps<Uint32Array> {
  const { count } = plan.list;
  const order = new Uint32Array(count);
  const isPlaced = new Uint8Array(count);
  let placed = 0;

  const waiting: number[] = [];
  const placeInTurn = (isWanted: (type: ObjectType | undefined) => boolean): Steps<void> =>
    forEachIndex(count, (first) => {
      if (!isWanted(plan.typeOf(first))) return;
      for (let row = first; row !== NO_BASE && !isPlaced[row]; row = plan.baseOf(row)) waiting.push(row);
      for (let row = waiting.pop(); row !== undefined; row = waiting.pop()) isPlaced[(order[placed++] = row)] = 1;
    });
  yield* placeInTurn((type) => type === 'commit' || type === 'tag');
  yield* placeInTurn((type) => type === 'tree');

  const firstDeltas = new Int32Array(count).fill(NO_BASE);
  const nextSiblings = new Int32Array(count).fill(NO_BASE);
  yield* forEachIndex(count, (index) => {
    const row = count - 1 - index;
    const base = plan.baseOf(row);
    if (base === NO_BASE) return;
    nextSiblings[row] = firstDeltas[base] ?? NO_BASE;
    firstDeltas[base] = row;
  });
  // Depth first, a row at a time, since one family can be of any size.
  let row = NO_BASE;
  let nextListed = 0;
  yield* forEachIndex(count - placed, () => {
    if (row === NO_BASE) {
      while (isPlaced[nextListed]) nextListed++;
      row = nextListed;
      while (plan.baseOf(row) !== NO_BASE && !isPlaced[plan.baseOf(row)]) row = plan.baseOf(row);
    }
    isPlaced[(order[placed++] = row)] = 1;
    let next = firstDeltas[row] ?? NO_BASE;
    for (; next === NO_BASE && row !== NO_BASE; row = plan.baseOf(row)) next = nextSiblings[row] ?? NO_BASE;
    // Only a damaged header, with a wrong type, can have had a relative placed already.
    row = next !== NO_BASE && isPlaced[next] ? NO_BASE : next;
  });
  return order;
}
