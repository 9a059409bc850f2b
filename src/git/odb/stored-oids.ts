import { compareBytes } from '../support/bytes.js';
import { GitError, shouldRetry, valueOrFailure, FileVanishedError } from '../support/errors.js';
import type { Oid } from '../support/hash.js';
import { directed, mergeSorted } from '../support/merge-sorted.js';
import { rangePast, type NameRange } from '../support/name-range.js';
import type { OidTable } from '../support/oid-table.js';
import { indexesBetween } from '../support/search.js';
import type { LooseFolder } from './loose/loose-folder.js';
import type { ObjectDatabase } from './object-database.js';
import type { Pack } from './pack/pack.js';

/** Which of the stored objects count. */
export interface StorageScope {
  readonly localOnly?: boolean;
  readonly promisorOnly?: boolean;
}

export function packsInScope(odb: ObjectDatabase, { localOnly, promisorOnly }: StorageScope): Pack[] {
  return readablePacks(
    odb.packs.filter((pack) => (!localOnly || pack.source.isLocal) && (!promisorOnly || pack.has('promisor'))),
  );
}

export function looseFoldersInScope(odb: ObjectDatabase, { localOnly, promisorOnly }: StorageScope): LooseFolder[] {
  return promisorOnly ? [] : odb.sources.filter((source) => !localOnly || source.isLocal).map((source) => source.loose);
}

/** The fewest tables that name every packed object in scope. */
export function oidTablesInScope(odb: ObjectDatabase, scope: StorageScope): OidTable[] {
  if (scope.promisorOnly) return packsInScope(odb, scope).map((pack) => pack.index.oids);
  return odb.sources
    .filter((source) => !scope.localOnly || source.isLocal)
    .flatMap(({ packSet }) => [
      ...(packSet.usableMidx?.layers ?? []).map((layer) => layer.oids),
      ...readablePacks(packSet.uncoveredPacks).map((pack) => pack.index.oids),
    ]);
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
      const packed = oidTablesInScope(odb, scope).map((table) => oidsInRange(table, rest, reverse));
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
    if (source.packSet.packs.every((pack) => packSet.byBaseName.has(pack.baseName))) return;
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

export function positionsInRange(table: OidTable, range: NameRange): [start: number, end: number] {
  return [table.lowerBound(range.from), table.lowerBound(range.to)];
}

function* oidsInRange(table: OidTable, range: NameRange, reverse: boolean): Generator<Oid> {
  for (const position of indexesBetween(...positionsInRange(table, range), reverse)) yield table.oidAt(position);
}

/** As in Git, a pack whose index cannot be opened adds nothing to a listing. */
function readablePacks(packs: readonly Pack[]): Pack[] {
  return packs.filter((pack) => {
    const index = valueOrFailure(() => pack.index);
    if (index instanceof GitError && index.code !== 'CORRUPT_DATA') throw index;
    return !(index instanceof GitError);
  });
}
