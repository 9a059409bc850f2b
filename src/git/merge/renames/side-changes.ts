import { diffTrees, type FileVersion } from '../../diff/tree-diff.js';
import { hashObject } from '../../hash/hash.js';
import type { ObjectReader } from '../../odb/object-reader.js';
import type { Steps } from '../../runtime/pacer.js';
import { compareBytes, type ByteString } from '../../text/bytes.js';
import type { MergePath, MergePaths } from '../merge-paths.js';
import { isSameVersion, OTHER_SIDE, SIDES, type Side } from '../sides.js';
import type { Stake } from './folder-votes.js';

/** What one side has deleted and added in the folders that had to be opened. */
export class SideChanges {
  readonly deleted: FileVersion[] = [];
  readonly added: FileVersion[] = [];
  /** The deleted files whose new place matters: the other side changed them, or it may have added a neighbour. */
  readonly wanted = new Map<FileVersion, 'content' | 'location'>();
  readonly removedFolders = new Map<ByteString, Stake>();
  /** Those that only this side has touched. They are read only if a file is wanted. */
  readonly unopened: MergePath[] = [];
}

/** Opens the folders that both sides have changed, and those that may have to follow a renamed one. */
export function* surveyChanges(paths: MergePaths): Steps<Record<Side, SideChanges>> {
  const changes = { ours: new SideChanges(), theirs: new SideChanges() };
  const waiting: [MergePath, Stake][] = [[paths.root, 'none']];
  for (let next; (next = waiting.pop());) {
    const [folder, inherited] = next;
    const children = [...(yield* paths.open(folder)).values()];
    const removers = SIDES.filter((side) => folder.isFolderRemovedBy(side));
    const stake = removers.length > 0 && children.some(isAddedFile) ? 'own' : inherited;
    for (const side of removers) changes[side].removedFolders.set(folder.path, stake);
    for (const child of children) {
      for (const side of SIDES) noteFile(changes[side], child, side, stake);
      const changer = stake === 'none' ? child.soleChanger : undefined;
      if (child.isFolder && changer) changes[changer].unopened.push(child);
      else if (child.isFolder) waiting.push([child, stake === 'none' ? stake : 'inherited']);
      yield;
    }
  }
  for (const { deleted, added, unopened } of Object.values(changes)) {
    for (const list of [deleted, added, unopened]) list.sort((a, b) => compareBytes(a.path, b.path));
    yield;
  }
  return changes;
}

function isAddedFile({ files }: MergePath): boolean {
  return !files.base && (files.ours ?? files.theirs) !== undefined;
}

function noteFile(changes: SideChanges, { files }: MergePath, side: Side, stake: Stake): void {
  const { base, [side]: own } = files;
  if (own && !base) changes.added.push(own);
  if (own || !base) return;
  changes.deleted.push(base);
  if (!isSameVersion(base, files[OTHER_SIDE[side]])) changes.wanted.set(base, 'content');
  else if (stake !== 'none') changes.wanted.set(base, 'location');
}

export interface RenameCandidates {
  readonly sources: readonly FileVersion[];
  /** First those in opened folders, then one list for each of the other folders that has any. */
  readonly targets: readonly (readonly FileVersion[])[];
}

/** All that the side has deleted and added, but for empty files, which are too alike to be told apart. */
export function* listCandidates(
  objects: ObjectReader,
  paths: MergePaths,
  changes: SideChanges,
  side: Side,
): Steps<RenameCandidates> {
  const emptyBlob = hashObject(objects.odb.hash, 'blob', Buffer.alloc(0));
  const hasContent = ({ oid }: FileVersion): boolean => oid !== emptyBlob;
  const sources = changes.deleted.filter(hasContent);
  const targets = [changes.added.filter(hasContent)];
  for (const folder of changes.unopened) {
    const added: FileVersion[] = [];
    for (const change of diffTrees(objects, folder.trees.base, folder.trees[side])) {
      yield;
      if (!change) continue;
      const path = `${folder.path}/${change.path}`;
      paths.claim(path);
      const file = change.before && change.after ? undefined : (change.before ?? change.after);
      if (file && hasContent(file)) (change.after ? added : sources).push({ path, mode: file.mode, oid: file.oid });
    }
    if (added.length > 0) targets.push(added);
  }
  return { sources, targets };
}
