import * as fs from 'node:fs';
import type { PackExtension } from '../../odb/pack/pack.js';
import { statIfPresent } from '../../files/files.js';
import { bestEffort } from '../../write/files/system.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { requireNoRepack } from '../../write/running-repack.js';
import type { SourcePack } from '../../write/pack/source-pack.js';
import { SetAside } from './set-aside.js';

/** The tasks that go by the multi-pack-index neither combine nor remove a pack that has one of these. */
export const PROTECTIONS: readonly PackExtension[] = ['keep', 'mtimes', 'bitmap'];

/** So many packs go between two looks at the heirs, and two turns of other requests. */
const PACKS_PER_STEP = 32;

interface RemovalOptions {
  readonly protections?: readonly PackExtension[];
  /** Told of each pack's time when no writer can change that any more, and before the pack goes. */
  readonly onLastTime?: (source: SourcePack, mtimeMs: number) => void;
}

/** Whether both files of a pack are still the ones that were read. */
export function isStillInPlace({ index, data }: SourcePack): boolean {
  return [index.file, data.file].every((file) => file.isSameFile(statIfPresent(file.path)));
}

/**
 * Removes packs whose objects were confirmed in `heirs`, and returns those that went.
 *
 * A `git repack -ad` may meanwhile write a pack that has the very name of a doomed one, and remove the heirs. Removing
 * by name would then lose everything, and no check beforehand could rule that out. So the files are first renamed out
 * of the way, and go for good only if they are then still the ones that were read, and the heirs are still there.
 *
 * A repack with `--keep-pack` or `--geometric` leaves out the objects of a doomed pack, and later removes the heirs.
 * One that starts now cannot see what is set aside, so this is the moment to look for one that started earlier.
 */
export async function removePacks(
  view: RepositoryView,
  doomed: readonly SourcePack[],
  heirs: readonly SourcePack[],
  { protections = PROTECTIONS, onLastTime }: RemovalOptions = {},
): Promise<SourcePack[]> {
  const removed: SourcePack[] = [];
  for (let start = 0; start < doomed.length; start += PACKS_PER_STEP) {
    await SetAside.during(view, async (aside) => {
      const taken = doomed.slice(start, start + PACKS_PER_STEP).filter((source) => {
        const mtimeMs = aside.takePack(source, protections);
        if (mtimeMs !== undefined) onLastTime?.(source, mtimeMs);
        return mtimeMs !== undefined;
      });
      requireNoRepack(view, { orFetch: true });
      if (!heirs.every(isStillInPlace)) return;
      removed.push(...taken);
      await aside.discard();
    });
  }
  return removed;
}

/**
 * `git gc` spares an unreachable object while its pack is new, so no heir may be older than a pack that goes. Returns
 * those that may go: only the owner of a file can set its time.
 */
export function passOnTimes(doomed: readonly SourcePack[], heirs: readonly SourcePack[]): SourcePack[] {
  const secondOf = ({ pack }: SourcePack): number => Math.floor(pack.stat().mtimeMs / 1000);
  const newest = doomed.reduce((time, source) => Math.max(time, secondOf(source)), 0);
  for (const heir of heirs) {
    if (secondOf(heir) < newest) bestEffort(() => fs.lutimesSync(heir.pack.pathOf('pack').absolute, newest, newest));
  }
  const oldest = heirs.reduce((time, heir) => Math.min(time, secondOf(heir)), Infinity);
  return doomed.filter((source) => secondOf(source) <= oldest);
}
