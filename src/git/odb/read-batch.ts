import { asGitError, type GitError } from '../support/errors.js';
import type { Oid } from '../support/hash.js';
import type { Pacer } from '../support/pacer.js';
import type { ObjectCopy } from './object-copy.js';
import type { ObjectDatabase } from './object-database.js';
import type { Pack } from './pack/pack.js';
import type { PackedCopy } from './pack/packed-copy.js';

/** A value, absence, or the failure of that one object. */
export type BatchResult<T> = T | undefined | GitError;

/**
 * Runs `use` on each object, a pack at a time and by offset, so that windows and delta bases are reused. Whatever
 * fails or is not found is tried again at the end, after one rescan for the whole batch.
 */
export async function readBatch<T>(
  odb: ObjectDatabase,
  oids: Iterable<Oid>,
  use: (copy: ObjectCopy) => T,
  pacer: Pacer,
): Promise<Map<Oid, BatchResult<T>>> {
  odb.resources.counters.batches++;
  const results = new Map<Oid, BatchResult<T>>();
  const byPack = new Map<Pack, PackedCopy[]>();
  const unpacked: ObjectCopy[] = [];
  const retries: Oid[] = [];
  const misses: Oid[] = [];
  const searched = odb.packSets;
  let doubts = 0;
  const onDoubt = (): number => doubts++;

  for (const oid of oids) {
    if (results.has(oid)) continue;
    results.set(oid, undefined);
    const copy = odb.locate(oid, onDoubt);
    if (!copy) misses.push(oid);
    else if (copy.kind !== 'packed') unpacked.push(copy);
    else if (!byPack.get(copy.pack)?.push(copy)) byPack.set(copy.pack, [copy]);
    if (pacer.isDue()) await pacer.pause();
  }

  const packed = [...byPack.values()].map((copies) => copies.sort((a, b) => a.offset - b.offset));
  for (const copies of [...packed, unpacked]) {
    for (const copy of copies) {
      try {
        results.set(copy.oid, use(copy));
      } catch (error) {
        asGitError(error);
        retries.push(copy.oid);
      }
      if (pacer.isDue()) await pacer.pause();
    }
  }

  if (retries.length + misses.length === 0) return results;
  const missesStand = odb.missesStand(searched) && doubts === 0;
  const mayBeInCoveredPack = searched.some((packSet) => packSet.trustsUncheckedMidx);
  for (const [index, oid] of retries.concat(missesStand && !mayBeInCoveredPack ? [] : misses).entries()) {
    try {
      const isAbsent = index >= retries.length && missesStand && odb.copies(oid).length === 0;
      if (!isAbsent) results.set(oid, odb.withCopy(oid, use, true));
    } catch (error) {
      results.set(oid, asGitError(error));
    }
    if (pacer.isDue()) await pacer.pause();
  }
  return results;
}
