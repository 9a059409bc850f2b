import type { Config } from '../config/config.js';
import { retryIfVanished } from '../support/errors.js';
import type { Oid } from '../support/hash.js';
import { prefixRange } from '../support/name-range.js';
import { leadingWord, type OidTable } from '../support/oid-table.js';
import type { ObjectDatabase } from './object-database.js';
import { oidTablesInScope } from './stored-oids.js';

export const SHORTEST_ABBREVIATION = 4;
const DEFAULT_ABBREVIATION = 7;

/** `git rev-parse --short`: the shortest prefix, of at least `length` digits, that no other object has. */
export function abbreviate(odb: ObjectDatabase, config: Config, oid: Oid, length?: number): string {
  let isRetry = false;
  return retryIfVanished(() => {
    if (isRetry) odb.rescan({ checkPacks: true });
    isRetry = true;
    const tables = oidTablesInScope(odb, {});
    let needed = Math.max(SHORTEST_ABBREVIATION, length ?? configuredLength(config, tables, oid.length));
    const loose = odb.sources.flatMap((source) => [...source.loose.oids(prefixRange(oid.slice(0, needed)), false)]);
    const word = leadingWord(oid);
    for (const other of [...tables.flatMap((table) => table.neighbours(oid, word, needed)), ...loose]) {
      while (other !== oid && other.startsWith(oid.slice(0, needed))) needed++;
    }
    return oid.slice(0, needed);
  });
}

/** Left to itself, Git takes enough digits that a collision among the packed objects is unlikely. */
function configuredLength(config: Config, tables: readonly OidTable[], fullLength: number): number {
  if (config.boolean('core.abbrev') === false) return fullLength;
  const count = tables.reduce((sum, table) => sum + table.count, 0);
  return config.integer('core.abbrev') ?? Math.max(DEFAULT_ABBREVIATION, Math.ceil(count.toString(2).length / 2));
}
