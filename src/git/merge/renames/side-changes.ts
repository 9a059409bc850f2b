import type { FileVersion } from '../../diff/tree-diff.js';
import { hashObject, type HashAlgorithm } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import type { ByteString } from '../../text/bytes.js';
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
export function surveyChanges(paths: MergePaths): Steps<Record<Side, SideChanges>> {
  return survey(paths, paths.root);
}

/** Depth first, since the earlier of two equal files wins a rename. Below the root, every folder is opened. */
function* survey(paths: MergePaths, top: MergePath): Steps<Record<Side, SideChanges>> {
  const changes = { ours: new SideChanges(), theirs: new SideChanges() };
  const waiting: [MergePath, Stake][] = [];
  function* enter(folder: MergePath, inherited: Stake): Steps<void> {
    const children = [...(yield* paths.open(folder)).values()];
    const removers = SIDES.filter((side) => folder.isFolderRemovedBy(side));
    const stake = removers.length > 0 && children.some(isAddedFile) ? 'own' : inherited;
    for (const side of removers) changes[side].removedFolders.set(folder.path, stake);
    for (const child of children.reverse()) waiting.push([child, stake]);
  }

  yield* enter(top, 'none');
  for (let next; (next = waiting.pop()); yield) {
    const [path, stake] = next;
    for (const side of SIDES) noteFile(changes[side], path, side, stake);
    const { base, ours, theirs } = path.trees;
    if (base === ours && base === theirs) continue;
    const changer = top === paths.root && stake === 'none' ? path.soleChanger : undefined;
    if (changer) changes[changer].unopened.push(path);
    else yield* enter(path, stake === 'none' ? stake : 'inherited');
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
  hash: HashAlgorithm,
  paths: MergePaths,
  changes: SideChanges,
  side: Side,
): Steps<RenameCandidates> {
  const emptyBlob = hashObject(hash, 'blob', Buffer.alloc(0));
  const hasContent = ({ oid }: FileVersion): boolean => oid !== emptyBlob;
  const parts = [changes];
  for (const folder of changes.unopened) parts.push((yield* survey(paths, folder))[side]);
  return {
    sources: parts.flatMap(({ deleted }) => deleted.filter(hasContent)),
    targets: parts.map(({ added }) => added.filter(hasContent)).filter((list, index) => index === 0 || list.length > 0),
  };
}
