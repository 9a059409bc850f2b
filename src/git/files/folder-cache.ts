import type { Dirent } from 'node:fs';
import type { ByteString } from '../text/bytes.js';
import type { CacheTable } from '../runtime/cache.js';
import type { FileLocation } from './file-path.js';
import { FileStamp } from './file-stamp.js';
import { listEntries } from './files.js';
import type { NameRange } from '../text/name-range.js';
import type { Resources } from '../runtime/resources.js';
import { firstIndexWhere, itemAt, itemsBetween } from '../lists/search.js';

const BYTES_PER_KEY = 80;

/** Sorted keys made from the entries of folders, kept for as long as each folder stays unchanged. */
export class FolderCache {
  readonly #listings: CacheTable<string, { stamp: FileStamp; keys: readonly ByteString[] }>;

  constructor(
    resources: Resources,
    private readonly keysOfEntry: (entry: Dirent) => readonly ByteString[],
  ) {
    this.#listings = resources.derived.table();
  }

  keys(folder: FileLocation): readonly ByteString[] {
    const stamp = FileStamp.of(folder);
    if (!stamp.stats) return [];
    const id = folder.absolute.toString('latin1');
    const known = this.#listings.get(id);
    if (known?.stamp.stillHolds(stamp)) return known.keys;
    const keys: ByteString[] = [];
    for (const entry of listEntries(folder)) for (const key of this.keysOfEntry(entry)) keys.push(key);
    keys.sort();
    return this.#listings.set(id, { stamp, keys }, 500 + keys.length * BYTES_PER_KEY).keys;
  }

  clear(): void {
    this.#listings.clear();
  }
}

/**
 * The keys that, put after `prefix`, fall in the range. A key that ends in a slash stands for everything below it,
 * so it also counts when the range starts inside it.
 */
export function keysInRange(
  keys: readonly ByteString[],
  prefix: ByteString,
  range: NameRange,
  reverse: boolean,
): Iterable<ByteString> {
  let start = firstIndexWhere(0, keys.length, (index) => prefix + itemAt(keys, index) >= range.from);
  const end = firstIndexWhere(start, keys.length, (index) => prefix + itemAt(keys, index) >= range.to);
  const previous = start > 0 ? itemAt(keys, start - 1) : '';
  if (previous.endsWith('/') && range.from.startsWith(prefix + previous)) start--;
  return itemsBetween(keys, start, end, reverse);
}
