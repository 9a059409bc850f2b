import { compareEntries, isSameEntry, MODE_TREE, skipSharedEntries, type TreeCursor } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { ByteString } from '../text/bytes.js';
import { limitExceeded } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import type { Oid } from '../hash/hash.js';

/** Git's own default for `core.maxTreeDepth` is no higher. It also ends a ring made of replaced trees. */
const DEEPEST_TREE = 4096;
const ENTRIES_PER_STEP = 512;
const BYTES_PER_STEP = 1024 * 1024;

/** A file, link or submodule in one tree. */
export interface FileVersion {
  readonly path: ByteString;
  readonly mode: number;
  readonly oid: Oid;
}

/** At least one side is set. */
export interface TreeChange {
  readonly path: ByteString;
  readonly before: FileVersion | undefined;
  readonly after: FileVersion | undefined;
}

export interface PathFilter {
  /** Whether anything below this folder could be wanted. */
  enters(folder: ByteString): boolean;
  keeps(file: FileVersion): boolean;
}

/** A cursor is on the next entry to compare, or undefined once its tree is used up. */
interface Folder {
  readonly prefix: ByteString;
  before: TreeCursor | undefined;
  after: TreeCursor | undefined;
}

/**
 * `git diff-tree -r --no-renames`, lazily and in path order. Equal subtrees are not read. An undefined tree is the
 * empty one, and an undefined item is a chance to pause.
 */
export function* diffTrees(
  objects: ObjectReader,
  beforeTree: Oid | undefined,
  afterTree: Oid | undefined,
  filter?: PathFilter,
): Generator<TreeChange | undefined, void, undefined> {
  if (beforeTree === afterTree) return;
  const folders = [yield* openFolder(objects, '', beforeTree, afterTree)];

  for (let folder = folders.at(-1); folder; folder = folders.at(-1)) {
    if (!skipEqualEntries(folder)) {
      yield;
      continue;
    }
    const order = folder.before && folder.after ? compareEntries(folder.before, folder.after) : 0;
    const before = order <= 0 ? folder.before && versionAt(folder.prefix, folder.before) : undefined;
    const after = order >= 0 ? folder.after && versionAt(folder.prefix, folder.after) : undefined;
    if (before) folder.before = advanced(folder.before);
    if (after) folder.after = advanced(folder.after);

    const either = after ?? before;
    if (!either) {
      folders.pop();
    } else if (either.mode !== MODE_TREE) {
      const isWanted = !filter || filter.keeps(either);
      yield isWanted ? { path: either.path, before, after } : undefined;
    } else {
      if (!filter || filter.enters(either.path)) {
        checkTreeDepth(folders.length);
        folders.push(yield* openFolder(objects, `${either.path}/`, before?.oid, after?.oid));
      }
      yield;
    }
  }
}

function* openFolder(
  objects: ObjectReader,
  prefix: ByteString,
  before: Oid | undefined,
  after: Oid | undefined,
): Steps<Folder> {
  return {
    prefix,
    before: before === undefined ? undefined : advanced((yield* objects.treeInSteps(before)).cursor()),
    after: after === undefined ? undefined : advanced((yield* objects.treeInSteps(after)).cursor()),
  };
}

export function checkTreeDepth(depth: number): void {
  if (depth > DEEPEST_TREE) throw limitExceeded(`The tree has folders nested more than ${DEEPEST_TREE} deep.`);
}

function advanced(cursor: TreeCursor | undefined): TreeCursor | undefined {
  return cursor?.advance() ? cursor : undefined;
}

function versionAt(prefix: ByteString, { tree: { content }, nameStart, nameEnd, end, mode }: TreeCursor): FileVersion {
  return {
    path: prefix + content.toString('latin1', nameStart, nameEnd),
    mode,
    oid: content.toString('hex', nameEnd + 1, end),
  };
}

/** False if it stopped only to let the caller pause. */
function skipEqualEntries(folder: Folder): boolean {
  const start = folder.after?.end ?? 0;
  for (let count = 0; count < ENTRIES_PER_STEP && (folder.after?.end ?? 0) - start < BYTES_PER_STEP; count++) {
    if (!folder.before || !folder.after || !isSameEntry(folder.before, folder.after)) return true;
    skipSharedEntries(folder.before, folder.after);
    folder.before = advanced(folder.before);
    folder.after = advanced(folder.after);
  }
  return false;
}
