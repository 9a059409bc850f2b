import { asGitError } from '../../runtime/errors.js';
import { memoizeFor } from '../../runtime/memoize.js';
import type { Steps } from '../../runtime/pacer.js';
import type { ObjectDatabase } from '../object-database.js';
import type { PackSet } from '../packs/pack-set.js';
import { BitmapIndex, type Bitmaps } from './bitmap-index.js';

interface Candidate {
  open(): BitmapIndex | undefined;
  index?: BitmapIndex | undefined;
  /** Until its file changes. */
  isDamaged?: boolean;
}

/** As in Git, a multi-pack-index's comes before a pack's. */
const candidatesIn = memoizeFor((packSet: PackSet): Candidate[] => {
  if (![...packSet.fileNames].some((name) => name.endsWith('.bitmap'))) return [];
  const midx = packSet.usableMidx;
  const ofPacks = packSet.packs
    .filter((pack) => pack.has('bitmap'))
    .map((pack) => ({ open: () => (pack.isSuspect ? undefined : BitmapIndex.ofPack(pack)) }));
  const candidates: Candidate[] = midx ? [{ open: () => BitmapIndex.ofMidx(midx) }, ...ofPacks] : ofPacks;
  packSet.dependents.add({ release: () => candidates.forEach(({ index }) => index?.release()) });
  return candidates;
});

/** The first sound bitmaps in these packs. */
export function* findBitmapsIn(packSet: PackSet): Steps<Bitmaps | undefined> {
  for (const candidate of candidatesIn(packSet)) {
    try {
      if (!candidate.index?.isCurrent) {
        candidate.index?.release();
        [candidate.index, candidate.isDamaged] = [undefined, false];
        candidate.index = candidate.open();
      }
      if (candidate.index && !candidate.isDamaged) return yield* candidate.index.load();
    } catch (error) {
      candidate.isDamaged = asGitError(error).code === 'CORRUPT_DATA';
    }
  }
  return undefined;
}

/**
 * Runs `work` with the repository's bitmaps, or an alternate's. They only save time, so if it fails on damage or on a
 * file that Git has removed, it runs again without.
 */
export function* withBitmaps<T>(odb: ObjectDatabase, work: (bitmaps: Bitmaps | undefined) => Steps<T>): Steps<T> {
  let bitmaps: Bitmaps | undefined;
  for (const packSet of odb.packSets) bitmaps ??= yield* findBitmapsIn(packSet);
  try {
    if (bitmaps) return yield* work(bitmaps);
  } catch (error) {
    if (!['CORRUPT_DATA', 'UNREADABLE'].includes(asGitError(error).code)) throw error;
  }
  return yield* work(undefined);
}
