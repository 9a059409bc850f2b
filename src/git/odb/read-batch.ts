import { asGitError, valueOrFailure, type GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { itemAt } from '../lists/search.js';
import type { ObjectCopy } from './object-source.js';
import type { ObjectDatabase } from './object-database.js';
import type { PackSet } from './packs/pack-set.js';

/** A value, absence, or the failure of that one object. */
export type BatchResult<T> = T | undefined | GitError;

/** After this many changes to the packs under one batch, what it still misses is looked for one by one. */
const MOST_ROUNDS = 3;

/** `index` is the object's place in the batch. */
interface Located {
  readonly index: number;
  readonly copy: ObjectCopy;
  readonly offset: number;
}

interface Search {
  readonly packSets: readonly PackSet[];
  /** A list for each container, by offset. */
  readonly groups: readonly (readonly Located[])[];
  readonly misses: readonly number[];
  /** Whether it passed over something that may have been one of the objects. */
  readonly hasDoubts: boolean;
}

/**
 * Runs `use` on each object, a pack at a time and by offset, so that windows and delta bases are reused. The misses
 * share one rescan, and whatever fails is tried on its other copies at the end. Results are in the order of `oids`.
 */
export async function readBatch<T>(
  odb: ObjectDatabase,
  oids: readonly Oid[],
  use: (copy: ObjectCopy) => T,
  pacer: Pacer,
  readsTrees = false,
): Promise<BatchResult<T>[]> {
  odb.resources.counters.batches++;
  const results = new Array<BatchResult<T>>(oids.length).fill(undefined);
  let retries: number[] = [];
  let pending: readonly number[] = oids.map((_, index) => index);
  for (let round = 1; pending.length > 0; round++) {
    const search = await locateAll(odb, oids, pending, pacer);
    for (const group of search.groups) {
      let last: Located | undefined;
      for (const located of group) {
        try {
          const preloading = readsTrees ? located.copy.preload?.() : undefined;
          if (preloading) await pacer.run(preloading);
          results[located.index] = last?.copy.oid === located.copy.oid ? results[last.index] : use(located.copy);
          last = located;
        } catch (error) {
          asGitError(error);
          retries.push(located.index);
        }
        if (pacer.isDue()) await pacer.pause();
      }
    }
    pending = search.misses;
    if (pending.length === 0) break;
    odb.rescan();
    if (!odb.hasPackSets(search.packSets) && round < MOST_ROUNDS) continue;
    retries = retries.concat(await doubtfulMisses(odb, oids, search, pacer));
    break;
  }
  for (const index of retries) {
    results[index] = valueOrFailure(() => odb.withCopy(itemAt(oids, index), use, true));
    if (pacer.isDue()) await pacer.pause();
  }
  return results;
}

async function locateAll(
  odb: ObjectDatabase,
  oids: readonly Oid[],
  indexes: readonly number[],
  pacer: Pacer,
): Promise<Search> {
  const { packSets } = odb;
  const byContainer = new Map<object, Located[]>();
  const misses: number[] = [];
  let doubts = 0;
  const onDoubt = (): number => doubts++;
  for (const index of indexes) {
    const copy = odb.locate(itemAt(oids, index), onDoubt);
    if (copy) {
      const located = { index, copy, offset: copy.offset };
      if (!byContainer.get(copy.container)?.push(located)) byContainer.set(copy.container, [located]);
    } else {
      misses.push(index);
    }
    if (pacer.isDue()) await pacer.pause();
  }
  const groups = [...byContainer.values()].map((group) => group.sort((a, b) => a.offset - b.offset));
  return { packSets, groups, misses, hasDoubts: doubts > 0 };
}

/** A miss proves that an object is absent if the packs have not changed since, and no index can have lost it. */
async function doubtfulMisses(
  odb: ObjectDatabase,
  oids: readonly Oid[],
  { packSets, misses, hasDoubts }: Search,
  pacer: Pacer,
): Promise<readonly number[]> {
  if (hasDoubts || !odb.hasPackSets(packSets) || (await pacer.run(odb.findDamagedIndex()))) return misses;
  if (!packSets.some((packSet) => packSet.trustsUncheckedMidx)) return [];
  const doubtful: number[] = [];
  for (const index of misses) {
    if (odb.copies(itemAt(oids, index)).length > 0) doubtful.push(index);
    if (pacer.isDue()) await pacer.pause();
  }
  return doubtful;
}
