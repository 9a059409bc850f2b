import type { Config } from '../config/config.js';
import { retryIfVanished } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import { prefixRange } from '../text/name-range.js';
import type { SortedOids } from '../tables/oid-table.js';
import type { ObjectDatabase } from './object-database.js';
import { oidListsInScope } from './stored-oids.js';

export const SHORTEST_ABBREVIATION = 4;
const DEFAULT_ABBREVIATION = 7;

/** `git rev-parse --short`: the shortest prefix, of at least `length` digits, that no other object has. */
export function abbreviate(odb: ObjectDatabase, config: Config, oid: Oid, length?: number): string {
  let isRetry = false;
  return retryIfVanished(() => {
    if (isRetry) odb.rescan({ checkPacks: true });
    isRetry = true;
    const lists = oidListsInScope(odb, {});
    let needed = Math.max(SHORTEST_ABBREVIATION, length ?? configuredLength(config, lists, oid.length));
    const range = prefixRange(oid.slice(0, needed));
    const loose = odb.sources.map((source) => source.loose.oids(range, false));
    for (const rivals of [...lists.map((list) => list.oidsIn(range, false)), ...loose]) {
      for (const other of rivals) while (other !== oid && other.startsWith(oid.slice(0, needed))) needed++;
    }
    return oid.slice(0, needed);
  });
}

/** Left to itself, Git takes enough digits that a collision among the packed objects is unlikely. */
function configuredLength(config: Config, lists: readonly SortedOids[], fullLength: number): number {
  if (config.boolean('core.abbrev') === false) return fullLength;
  const count = lists.reduce((sum, list) => sum + list.count, 0);
  return config.integer('core.abbrev') ?? Math.max(DEFAULT_ABBREVIATION, Math.ceil(count.toString(2).length / 2));
}
