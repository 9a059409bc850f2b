import type { Oid } from '../hash/hash.js';
import { directed, mergeSorted } from '../lists/merge-sorted.js';
import { shouldRetry } from '../runtime/errors.js';
import { compareBytes } from '../text/bytes.js';
import { rangePast, type NameRange } from '../text/name-range.js';
import type { LooseSource } from './loose/loose-source.js';
import type { ObjectDatabase } from './object-database.js';
import type { ObjectDirectory } from './object-directory.js';
import type { Pack } from './pack/pack.js';

/** Which of the stored objects count. */
export interface StorageScope {
  readonly localOnly?: boolean;
  readonly promisorOnly?: boolean;
}

export function packsInScope(odb: ObjectDatabase, scope: StorageScope): readonly Pack[] {
  const [own = [], ...borrowed] = directoriesInScope(odb, scope).map(({ packSet }) => packSet.readablePacks);
  const packs = borrowed.length === 0 ? own : own.concat(...borrowed);
  return scope.promisorOnly ? packs.filter((pack) => pack.has('promisor')) : packs;
}

export function looseSourcesInScope(odb: ObjectDatabase, scope: StorageScope): LooseSource[] {
  return scope.promisorOnly ? [] : directoriesInScope(odb, scope).map(({ loose }) => loose);
}

function directoriesInScope(odb: ObjectDatabase, { localOnly }: StorageScope): readonly ObjectDirectory[] {
  return localOnly ? [odb.local] : odb.directories;
}

/** Each stored object's name once, in order. If Git repacks meanwhile, it carries on from where it was. */
export function* storedOids(
  odb: ObjectDatabase,
  range: NameRange,
  reverse: boolean,
  scope: StorageScope = {},
): Generator<Oid> {
  let rest = range;
  for (let attempt = 1; ; attempt++) {
    try {
      for (const oid of mergeSorted(runsInScope(odb, scope, rest, reverse), directed(compareBytes, reverse))) {
        yield oid;
        rest = rangePast(range, oid, reverse);
        attempt = 0;
      }
      return;
    } catch (error) {
      if (!shouldRetry(error, attempt)) throw error;
      odb.rescan({ checkPacks: true });
    }
  }
}

function runsInScope(odb: ObjectDatabase, scope: StorageScope, range: NameRange, reverse: boolean): Iterable<Oid>[] {
  if (scope.promisorOnly) return packsInScope(odb, scope).map(({ index }) => index.oids.oidsIn(range, reverse));
  const sources = scope.localOnly ? [odb.local.packed, odb.local.loose] : odb.stored.sources;
  return sources.map((source) => source.list(range, reverse));
}
