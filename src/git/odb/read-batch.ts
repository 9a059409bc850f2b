import { asGitError, valueOrFailure, type GitError } from '../support/errors.js';
import type { Oid } from '../support/hash.js';
import type { Pacer } from '../support/pacer.js';
import type { ObjectCopy } from './object-copy.js';
import type { ObjectDatabase } from './object-database.js';
import type { Pack } from './pack/pack.js';
import type { PackedCopy } from './pack/packed-copy.js';

/** A value, absence, or the failure of that one object. */
export type BatchResult<T> = T | undefined | GitError;

/** After this many changes to the packs under one batch, what it still misses is looked for one by one. */
const MOST_ROUNDS = 3;

interface Located {
  /** A list for each pack, by offset, then one for the rest. */
  readonly groups: readonly (readonly ObjectCopy[])[];
  readonly misses: readonly Oid[];
  /** Whether a search passed over something that may have been its object. */
  readonly hasDoubts: boolean;
}

/**
 * Runs `use` on each object, a pack at a time and by offset, so that windows and delta bases are reused. The misses
 * share one rescan, and whatever fails is tried on its other copies at the end.
 */
export async function readBatch<T>(
  odb: ObjectDatabase,
  oids: Iterable<Oid>,
  use: (copy: ObjectCopy) => T,
  pacer: Pacer,
): Promise<Map<Oid, BatchResult<T>>> {
  odb.resources.counters.batches++;
  const results = new Map<Oid, BatchResult<T>>();
  const retries: Oid[] = [];
  let pending: Iterable<Oid> = new Set(oids);
  for (let round = 1; ; round++) {
    const searched = odb.packSets;
    const { groups, misses, hasDoubts }: Located = await locateAll(odb, pending, pacer);
    for (const copies of groups) {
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
    if (misses.length === 0) break;
    odb.rescan();
    const isCurrent = odb.hasPackSets(searched);
    pending = misses;
    if (!isCurrent && round < MOST_ROUNDS) continue;
    const missesStand = isCurrent && !hasDoubts && !odb.hasDamagedIndex;
    if (missesStand && !searched.some((packSet) => packSet.trustsUncheckedMidx)) break;
    for (const oid of misses) {
      if (!missesStand || odb.copies(oid).length > 0) retries.push(oid);
      if (pacer.isDue()) await pacer.pause();
    }
    break;
  }
  for (const oid of retries) {
    results.set(
      oid,
      valueOrFailure(() => odb.withCopy(oid, use, true)),
    );
    if (pacer.isDue()) await pacer.pause();
  }
  return results;
}

async function locateAll(odb: ObjectDatabase, oids: Iterable<Oid>, pacer: Pacer): Promise<Located> {
  const byPack = new Map<Pack, PackedCopy[]>();
  const unpacked: ObjectCopy[] = [];
  const misses: Oid[] = [];
  let doubts = 0;
  const onDoubt = (): number => doubts++;
  for (const oid of oids) {
    const copy = odb.locate(oid, onDoubt);
    if (!copy) misses.push(oid);
    else if (copy.kind !== 'packed') unpacked.push(copy);
    else if (!byPack.get(copy.pack)?.push(copy)) byPack.set(copy.pack, [copy]);
    if (pacer.isDue()) await pacer.pause();
  }
  const packed = [...byPack.values()].map((copies) => copies.sort((a, b) => a.offset - b.offset));
  return { groups: [...packed, unpacked], misses, hasDoubts: doubts > 0 };
}
