import { listEntries, statIfPresent } from '../files/files.js';
import { decodeUtf8 } from '../text/bytes.js';
import { FileVanishedError, GitError, valueOrFailure } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import { isLooseFileName } from './loose/loose-source.js';
import { MIDX_FILE } from './midx/open-midx.js';
import type { ObjectDirectory } from './object-directory.js';

const PACK_FILE = /^(.*)\.(?:pack|idx|rev|bitmap|keep|promisor|mtimes)$/s;

export interface LooseCounts {
  readonly count: number;
  /** In bytes, not in the blocks that `git count-objects` adds up. */
  readonly size: number;
  readonly garbage: readonly string[];
}

export function* countLoose(directory: ObjectDirectory): Steps<LooseCounts> {
  const garbage: string[] = [];
  let [count, size] = [0, 0];
  for (const shard of directory.loose.shards()) {
    const folder = directory.path.child(shard);
    for (const entry of listEntries(folder)) {
      const path = folder.childBytes(entry.name);
      const stats = isLooseFileName(entry.name, directory.hash) ? statIfPresent(path) : undefined;
      if (stats?.isFile()) [count, size] = [count + 1, size + stats.size];
      else if (stats ?? !isLooseFileName(entry.name, directory.hash))
        garbage.push(`${folder.label}/${decodeUtf8(entry.name)}`);
      yield;
    }
  }
  return { count, size, garbage };
}

/** The files in the pack folder that belong to no pack and no multi-pack-index. */
export function packFolderGarbage({ packSet, packFolder }: ObjectDirectory): string[] {
  return [...packSet.fileNames]
    .filter(
      (name) =>
        !name.startsWith(MIDX_FILE) || !/^(?:|\.d(?:\/.*)?|.*\.(?:bitmap|rev))$/s.test(name.slice(MIDX_FILE.length)),
    )
    .filter((name) => !packSet.byBaseName.has(PACK_FILE.exec(name)?.[1] ?? ''))
    .map((name) => packFolder.child(name).label);
}

/** As in Git, a pack whose index cannot be opened is not counted. One that has gone throws: count again. */
export function* packTotals({ packSet }: ObjectDirectory): Steps<{ packs: number; entries: number; size: number }> {
  const totals = { packs: 0, entries: 0, size: 0 };
  for (const pack of packSet.packs) {
    const counts = valueOrFailure(() => ({ entries: pack.index.count, size: pack.stat().size }));
    if (counts instanceof FileVanishedError) throw counts;
    if (counts instanceof GitError) continue;
    totals.packs++;
    totals.entries += counts.entries;
    totals.size += counts.size;
    yield;
  }
  return totals;
}
