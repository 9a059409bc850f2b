import type { Dirent } from 'node:fs';
import { compareBytes, type ByteString } from '../text/bytes.js';
import { mergeSorted } from '../lists/merge-sorted.js';
import { runNow, type Steps } from '../runtime/pacer.js';
import { CHEAP_STEP, inSteps } from '../runtime/steps.js';
import type { CacheTable } from '../runtime/cache.js';
import type { FileLocation } from './file-path.js';
import { FileStamp } from './file-stamp.js';
import { eachEntry, listEntries } from './files.js';
import type { NameRange } from '../text/name-range.js';
import type { Resources } from '../runtime/resources.js';
import { firstIndexWhere, itemAt, itemsBetween } from '../lists/search.js';

const BYTES_PER_KEY = 80;
/** In the size that a file system gives for a folder. That is over ten thousand entries, and 15 milliseconds. */
export const LARGEST_READ_AT_ONCE = 384 * 1024;
const ENTRIES_PER_STEP = 256;
const KEYS_SORTED_AT_ONCE = 16 * 1024;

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
    return runNow(this.read(folder));
  }

  *read(folder: FileLocation): Steps<readonly ByteString[]> {
    const stamp = FileStamp.of(folder);
    if (!stamp.stats) return [];
    const id = folder.absolute.toString('latin1');
    const known = this.#listings.get(id);
    if (known?.stamp.stillHolds(stamp)) return known.keys;
    const isLarge = stamp.stats.size > LARGEST_READ_AT_ONCE;
    const keys = isLarge ? yield* this.#readLarge(folder, stamp) : this.#readSmall(folder);
    return this.#listings.set(id, { stamp, keys }, 500 + keys.length * BYTES_PER_KEY).keys;
  }

  #readSmall(folder: FileLocation): ByteString[] {
    const keys: ByteString[] = [];
    for (const entry of listEntries(folder)) for (const key of this.keysOfEntry(entry)) keys.push(key);
    return keys.sort();
  }

  *#readLarge(folder: FileLocation, stamp: FileStamp): Steps<ByteString[]> {
    const found: ByteString[] = [];
    // Some file systems pass over an entry that is replaced during the read, so a folder that has changed is read twice.
    for (let round = 0; round === 0 || (round === 1 && !stamp.stillHolds(FileStamp.of(folder))); round++) {
      let count = 0;
      for (const entry of eachEntry(folder)) {
        found.push(...this.keysOfEntry(entry));
        if (++count % ENTRIES_PER_STEP === 0) yield;
      }
    }
    const runs: ByteString[][] = [];
    yield* inSteps(found.length, (start, end) => runs.push(found.slice(start, end).sort()), KEYS_SORTED_AT_ONCE);
    const keys: ByteString[] = [];
    for (const key of mergeSorted(runs, compareBytes)) if (keys.push(key) % CHEAP_STEP === 0) yield;
    return keys;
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
  return itemsBetween(keys, ...boundsInRange(keys, prefix, range), reverse);
}

/** Where those start and end. */
export function boundsInRange(
  keys: readonly ByteString[],
  prefix: ByteString,
  range: NameRange,
): [start: number, end: number] {
  let start = firstIndexWhere(0, keys.length, (index) => prefix + itemAt(keys, index) >= range.from);
  const end = firstIndexWhere(start, keys.length, (index) => prefix + itemAt(keys, index) >= range.to);
  const previous = start > 0 ? itemAt(keys, start - 1) : '';
  if (previous.endsWith('/') && range.from.startsWith(prefix + previous)) start--;
  return [start, end];
}
