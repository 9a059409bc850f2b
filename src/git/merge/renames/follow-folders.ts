import type { Steps } from '../../runtime/pacer.js';
import type { ByteString } from '../../text/bytes.js';
import { folderOf, type MergePath, type MergePaths } from '../merge-paths.js';
import { OTHER_SIDE, SIDES, type Side } from '../sides.js';
import type { SideChanges } from './side-changes.js';
import type { SideRenames } from './side-renames.js';

interface Move {
  readonly from: ByteString;
  /** The new name of the folder that takes the file along. */
  readonly folder: ByteString;
}

/**
 * Takes the files that one side has put into a folder along to where the other side has moved that folder, by the
 * rules of Git's "Directory rename detection". A rename that led to such a file now leads to its new place.
 */
export function* followFolders(
  paths: MergePaths,
  changes: Record<Side, SideChanges>,
  renames: Record<Side, SideRenames>,
  isConflict: boolean,
): Steps<void> {
  const surveyed = new Set(paths.folders);
  const folders = { ours: new Map<ByteString, ByteString>(), theirs: new Map<ByteString, ByteString>() };
  for (const side of SIDES) {
    for (const [from, to] of renames[side].folders) {
      if (to === undefined) (yield* paths.reach(from)).conflict ??= 'directory rename split';
      else if (renames[OTHER_SIDE[side]].folders.get(from) === undefined) folders[side].set(from, to);
    }
  }
  const moves = {
    ours: yield* planMoves(changes.ours, folders.theirs),
    theirs: yield* planMoves(changes.theirs, folders.ours),
  };
  for (const side of SIDES) {
    const moved = new Map<ByteString, ByteString>();
    for (const [to, arrivals] of moves[side]) {
      for (const { from, folder } of arrivals) {
        // A file is not sent on into a folder that its own side has renamed away.
        if (folders[side].has(folder) || moves[OTHER_SIDE[side]].has(from)) continue;
        const [source, target] = [yield* paths.reach(from), yield* paths.reach(to)];
        if (arrivals.length > 1 || target.isFolder || target.files.base || target.files[side]) {
          source.conflict ??= 'implicit dir rename';
          continue;
        }
        target.files[side] = source.files[side];
        source.files[side] = undefined;
        // Git goes astray with a file that shares its name with a folder, or that takes the place of another one moved.
        const isSound = !source.isFolder && !moved.has(to) && liesWithin(target, surveyed);
        if (isConflict || !isSound) target.conflict ??= 'file location';
        moved.set(from, to);
      }
    }
    const { files } = renames[side];
    for (const [from, to] of moved.size > 0 ? files : []) files.set(from, moved.get(to) ?? to);
  }
}

/** Git loses files where one moves into a folder that no rename has touched, or into a new one that was a file. */
function liesWithin({ parent }: MergePath, surveyed: ReadonlySet<MergePath>): boolean {
  let folder = parent;
  while (folder && !folder.isFolder && !folder.files.base) folder = folder.parent;
  return folder !== undefined && surveyed.has(folder);
}

/** By new path. The nearest renamed folder above a file decides. */
function* planMoves(
  { added }: SideChanges,
  folders: ReadonlyMap<ByteString, ByteString>,
): Steps<Map<ByteString, Move[]>> {
  const moves = new Map<ByteString, Move[]>();
  for (const { path } of folders.size > 0 ? added : []) {
    let old = folderOf(path);
    while (old !== '' && !folders.has(old)) old = folderOf(old);
    const folder = folders.get(old);
    if (folder !== undefined) {
      const to = folder + path.slice(old.length + Number(folder === ''));
      const move = { from: path, folder };
      if (!moves.get(to)?.push(move)) moves.set(to, [move]);
    }
    yield;
  }
  return moves;
}
