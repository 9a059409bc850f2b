import { compareBytes } from '../text/bytes.js';
import { FileVanishedError, shouldRetry } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import { directed, mergeSorted } from '../lists/merge-sorted.js';
import { rangePast, type NameRange } from '../text/name-range.js';
import type { SortedOids } from '../tables/oid-table.js';
import type { LooseFolder } from './loose/loose-folder.js';
import type { ObjectDatabase } from './object-database.js';
import type { ObjectSource } from './object-source.js';
import type { Pack } from './pack/pack.js';

/** Which of the stored objects count. */
export interface StorageScope {
  readonly localOnly?: boolean;
  readonly promisorOnly?: boolean;
}

export function packsInScope(odb: ObjectDatabase, scope: StorageScope): readonly Pack[] {
  const [own = [], ...borrowed] = sourcesInScope(odb, scope).map(({ packSet }) => packSet.readablePacks);
  const packs = borrowed.length === 0 ? own : own.concat(...borrowed);
  return scope.promisorOnly ? packs.filter((pack) => pack.has('promisor')) : packs;
}

export function looseFoldersInScope(odb: ObjectDatabase, scope: StorageScope): LooseFolder[] {
  return scope.promisorOnly ? [] : sourcesInScope(odb, scope).map((source) => source.loose);
}

/** The fewest lists that name every packed object in scope. */
export function oidListsInScope(odb: ObjectDatabase, scope: StorageScope): SortedOids[] {
  if (scope.promisorOnly) return packsInScope(odb, scope).map((pack) => pack.index.oids);
  return sourcesInScope(odb, scope).flatMap(({ packSet }) => packSet.oidLists());
}

function sourcesInScope(odb: ObjectDatabase, { localOnly }: StorageScope): readonly ObjectSource[] {
  return localOnly ? [odb.local] : odb.sources;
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
      const packed = oidListsInScope(odb, scope).map((list) => list.oidsIn(rest, reverse));
      const loose = looseFoldersInScope(odb, scope).map((folder) => looseOids(folder, rest, reverse));
      for (const oid of mergeSorted([...packed, ...loose], directed(compareBytes, reverse))) {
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

/** Loose objects may have moved to a pack that the enumeration has not seen, so a new pack starts it again. */
function* looseOids(folder: LooseFolder, range: NameRange, reverse: boolean): Generator<Oid> {
  const { source } = folder;
  const { packSet } = source;
  const checkPacks = (): void => {
    source.refresh();
    if (source.packSet === packSet || source.packSet.packs.every((pack) => packSet.byBaseName.has(pack.baseName)))
      return;
    throw new FileVanishedError(source.packFolder.label);
  };
  let shard = '';
  for (const oid of folder.oids(range, reverse)) {
    if (!shard || !oid.startsWith(shard)) checkPacks();
    shard = oid.slice(0, 2);
    yield oid;
  }
  checkPacks();
}
