import type { Config } from '../config/config.js';
import { retryIfVanished } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { ObjectDatabase } from './object-database.js';

export const SHORTEST_ABBREVIATION = 4;
const DEFAULT_ABBREVIATION = 7;

/** `git rev-parse --short`: the shortest prefix, of at least `length` digits, that no other object has. */
export function abbreviate(odb: ObjectDatabase, config: Config, oid: Oid, length?: number): string {
  let isRetry = false;
  return retryIfVanished(() => {
    if (isRetry) odb.rescan({ checkPacks: true });
    isRetry = true;
    let needed = Math.max(SHORTEST_ABBREVIATION, length ?? configuredLength(odb, config));
    for (const other of odb.stored.withPrefix(oid.slice(0, needed))) {
      while (other !== oid && other.startsWith(oid.slice(0, needed))) needed++;
    }
    return oid.slice(0, needed);
  });
}

/** Left to itself, Git takes enough digits that a collision among the packed objects is unlikely. */
function configuredLength(odb: ObjectDatabase, config: Config): number {
  if (config.boolean('core.abbrev') === false) return odb.hash.hexLength;
  let count = 0;
  for (const { packSet } of odb.directories) for (const list of packSet.oidLists()) count += list.count;
  return config.integer('core.abbrev') ?? Math.max(DEFAULT_ABBREVIATION, Math.ceil(count.toString(2).length / 2));
}
