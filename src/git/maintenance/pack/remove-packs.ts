import * as fs from 'node:fs';
import { promisify } from 'node:util';
import type { PackExtension } from '../../odb/pack/pack.js';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import { bestEffort, moveUnlessTaken, succeeds, writing } from '../../write/files/system.js';
import { temporaryPath } from '../../write/files/transaction.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { requireNoRepack } from '../../write/running-repack.js';
import type { SourcePack } from '../../write/pack/source-pack.js';

/** The index goes first and comes back last, since a pack exists for readers while it has one. */
const REMOVAL_ORDER: readonly PackExtension[] = ['idx', 'pack', 'rev', 'promisor'];

/** A pack with one of these is neither combined nor removed. Packgate cannot write a bitmap again. */
export const PROTECTIONS: readonly PackExtension[] = ['keep', 'mtimes', 'bitmap'];

/** So many packs go between two looks at the heirs, and two turns of other requests. */
const PACKS_PER_STEP = 32;

interface SetAside {
  readonly original: FilePath;
  readonly temporary: FilePath;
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
): Promise<SourcePack[]> {
  const removed: SourcePack[] = [];
  for (let start = 0; start < doomed.length; start += PACKS_PER_STEP) {
    const aside = new Map<SourcePack, SetAside[]>();
    const garbage: SetAside[] = [];
    try {
      for (const source of doomed.slice(start, start + PACKS_PER_STEP)) {
        const files: SetAside[] = [];
        aside.set(source, files);
        if (!PROTECTIONS.some((extension) => statIfPresent(source.pack.pathOf(extension)))) setAside(source, files);
      }
      requireNoRepack(view, { orFetch: true });
      for (const [source, files] of heirs.every(isStillInPlace) ? aside : []) {
        if (!areAsRead(source, files)) continue;
        garbage.push(...files.splice(0));
        removed.push(source);
      }
    } finally {
      for (const files of aside.values()) putBack(files);
      // Freeing a large file takes long enough to hold up other requests. One that stays is left for `git gc`.
      await Promise.allSettled(garbage.map(({ temporary }) => promisify(fs.unlink)(temporary.absolute)));
    }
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

function setAside({ pack }: SourcePack, files: SetAside[]): void {
  for (const extension of REMOVAL_ORDER) {
    const original = pack.pathOf(extension);
    const temporary = temporaryPath(pack.folder.packFolder, `expired_${pack.baseName}_${extension}`);
    const rename = (): void => fs.renameSync(original.absolute, temporary.absolute);
    if (writing(original, () => succeeds(rename, 'ENOENT'))) files.push({ original, temporary });
  }
}

function areAsRead({ index, data }: SourcePack, files: readonly SetAside[]): boolean {
  return [index.file, data.file].every((file) => {
    const moved = files.find(({ original }) => original.absolute === file.path.absolute);
    return moved !== undefined && file.isSameFile(statIfPresent(moved.temporary));
  });
}

function putBack(files: readonly SetAside[]): void {
  for (const { original, temporary } of files.toReversed()) bestEffort(() => moveUnlessTaken(temporary, original));
}
