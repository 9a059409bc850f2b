import { isSameKind } from '../../diff/file-changes.js';
import type { FileVersion } from '../../diff/tree-diff.js';
import { compareBytes } from '../../text/bytes.js';
import { mergeFiles } from '../merge-files.js';
import type { MergeRound } from '../merge-job.js';
import type { MergePath, MergePaths } from '../merge-paths.js';
import { isSameVersion, OTHER_SIDE, SIDES, type Side, type Version } from '../sides.js';
import { followFolders } from './follow-folders.js';
import type { SideChanges } from './side-changes.js';
import { findSideRenames } from './side-renames.js';

/** Brings the three versions of each renamed file together at its new path, so that paths can be merged one by one. */
export async function applyRenames(
  round: MergeRound,
  paths: MergePaths,
  changes: Record<Side, SideChanges>,
): Promise<void> {
  const { job, depth } = round;
  const { settings } = job;
  const renames = {
    ours: await findSideRenames(job, paths, changes.ours, 'ours'),
    theirs: await findSideRenames(job, paths, changes.theirs, 'theirs'),
  };
  if (depth === 0 && settings.folderRenames !== 'ignore') {
    await job.run(followFolders(paths, changes, renames, settings.folderRenames === 'conflict'));
  }
  const reach = (path: string): Promise<MergePath> => job.run(paths.reach(path));
  for (const side of SIDES) {
    // Any other rename comes to the same as a deletion and an addition.
    for (const base of changes[side].deleted.toSorted((a, b) => compareBytes(a.path, b.path))) {
      const to = renames[side].files.get(base.path);
      const otherTo = renames[OTHER_SIDE[side]].files.get(base.path);
      if (to === undefined || (otherTo !== undefined && side === 'theirs')) continue;
      const [source, target] = [await reach(base.path), await reach(to)];
      if (otherTo === undefined) await renameOnOneSide(round, side, base, source, target);
      else await renameOnBothSides(round, base, source, target, await reach(otherTo));
    }
  }
  for (const path of SIDES.flatMap((side) => renames[side].ambiguous)) {
    if (depth > 0) job.doubtfulAncestors.add(path);
    else (await reach(path)).conflict ??= 'ambiguous rename';
  }
}

async function renameOnOneSide(
  round: MergeRound,
  side: Side,
  base: FileVersion,
  source: MergePath,
  target: MergePath,
): Promise<void> {
  const other = OTHER_SIDE[side];
  const [moved, stayed] = [at(target, target.files[side]), source.files[other]];
  source.files.base = undefined;
  if (!stayed) {
    target.conflict ??= 'rename/delete';
    if (!target.files[other]) target.files.base = base;
  } else if (!isSameKind(stayed, moved)) {
    // The other side has deleted the file, and put something of another kind in its place.
    target.files.base = base;
    if (!target.files[other]) target.conflict ??= 'modify/delete';
  } else if (target.files[other]) {
    source.files[other] = undefined;
    const [ours, theirs] = side === 'ours' ? [moved, stayed] : [stayed, moved];
    const { version, isClean } = await mergeFiles(round, { path: base.path, base, ours, theirs, isNested: true });
    // Where both sides have the same file here, Git skips the second merge, and may lose a change by that.
    if (round.depth > 0 && isSameVersion(moved, target.files[other])) round.job.doubtfulAncestors.add(target.path);
    target.files[side] = at(target, version);
    if (!isClean) target.conflict ??= 'rename involved in collision';
  } else {
    source.files[other] = undefined;
    target.files.base = base;
    target.files[other] = stayed;
  }
}

async function renameOnBothSides(
  round: MergeRound,
  base: FileVersion,
  source: MergePath,
  ourTarget: MergePath,
  theirTarget: MergePath,
): Promise<void> {
  if (ourTarget === theirTarget) {
    ourTarget.files.base = at(ourTarget, base);
    source.files.base = undefined;
    return;
  }
  const [ours, theirs] = [at(ourTarget, ourTarget.files.ours), at(theirTarget, theirTarget.files.theirs)];
  const { version, isClean, marked } = await mergeFiles(round, { path: base.path, base, ours, theirs, isNested: true });
  ourTarget.files.ours = at(ourTarget, version);
  // Binary files that could not be merged each stay as they are.
  if (isClean || !isSameVersion(version, ours)) theirTarget.files.theirs = at(theirTarget, version);
  ourTarget.marked = theirTarget.marked = marked;
  for (const path of [source, ourTarget, theirTarget]) path.conflict ??= 'rename/rename';
}

/** A version that a rename is known to have brought to this path. */
function at({ path }: MergePath, version: Version | undefined): FileVersion {
  if (!version) throw new Error('A rename leads to no file.');
  return { path, mode: version.mode, oid: version.oid };
}
