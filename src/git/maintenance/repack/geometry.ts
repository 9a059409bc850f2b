import type { Pack } from '../../odb/pack/pack.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { awaitsName } from '../../write/running-repack.js';

export const DEFAULT_FACTOR = 2;

export interface RollUp {
  /** The largest first. With the loose objects, they become one pack, and the promisor packs among them another. */
  readonly packs: readonly Pack[];
  /** Whether that leaves no ordinary pack as it is. */
  readonly takesAll: boolean;
}

/** The local packs that a repack may replace. */
export function replaceablePacks({ odb }: RepositoryView): Pack[] {
  const packs = odb.local.packSet.packs.filter((pack) => !pack.has('keep') && !awaitsName(pack));
  return packs.sort((a, b) => b.index.count - a.index.count);
}

/** What to combine so that each pack has at least `factor` times the objects of the next smaller one. */
export function chooseRollUp(view: RepositoryView, looseCount: number, factor: number): RollUp {
  const packs = replaceablePacks(view).filter((pack) => !pack.has('mtimes'));
  const promisors = packs.filter((pack) => pack.has('promisor'));
  const ordinary = packs.filter((pack) => !pack.has('promisor'));
  const small = smallPacks(ordinary, looseCount, factor);
  return {
    packs: [...small, ...smallPacks(promisors, 0, factor)],
    takesAll: small.length === ordinary.length && promisors.length === 0,
  };
}

function smallPacks(largestFirst: readonly Pack[], looseCount: number, factor: number): Pack[] {
  const counts = largestFirst.map((pack) => pack.index.count);
  const firstTooSmall = counts.findIndex((count, place) => count < factor * (counts[place + 1] ?? 0));
  let start = firstTooSmall < 0 ? counts.length : firstTooSmall;
  // The new pack may be too large for the ones that were to stay.
  let total = counts.slice(start).reduce((sum, count) => sum + count, looseCount);
  while (start > 0 && (counts[start - 1] ?? 0) < factor * total) total += counts[--start] ?? 0;
  return largestFirst.slice(start);
}
