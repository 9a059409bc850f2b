import { FolderChanges, splitPath, treesDiffer } from '../diff/folder-changes.js';
import { normalizePath, parsePathspecs, splitMagic } from '../diff/pathspec.js';
import type { CommitId, CommitTable } from '../graph/commit-table.js';
import type { ByteString } from '../text/bytes.js';
import type { Steps } from '../runtime/pacer.js';
import { hasWildcard } from '../text/wildmatch.js';

/** Whether a commit differs from one of its parents, or a root commit from nothing, in what a path selects. */
export type PathLimit = (id: CommitId, parent: number) => Steps<boolean>;

/** For the one file or folder with exactly this path. */
export function limitToEntry(table: CommitTable, path: ByteString): PathLimit {
  const [folder, name] = splitPath(path);
  const changes = FolderChanges.of(table, folder);
  const member = changes.member(name);
  return (id, parent) => changes.differs(id, parent, member);
}

export function limitToPathspec(table: CommitTable, pathspec: ByteString): PathLimit {
  const filter = parsePathspecs([pathspec]);
  const { path, plainStart } = plainPartsOf(pathspec);
  const quickTest = plainStart === '' ? undefined : limitToEntry(table, plainStart);
  if (quickTest && plainStart === path) return quickTest;
  return function* (id, parent) {
    if (quickTest && !(yield* quickTest(id, parent))) return false;
    const before = table.parentCount(id) === 0 ? undefined : table.tree(table.parent(id, parent));
    return yield* treesDiffer(table, before, table.tree(id), filter);
  };
}

/** The one file or folder that a pathspec selects; undefined if it may select others, or only a folder. */
export function entryOf(pathspec: ByteString): ByteString | undefined {
  const { path, plainStart } = plainPartsOf(pathspec);
  return path !== '' && plainStart === path ? path : undefined;
}

function plainPartsOf(pathspec: ByteString): { path: ByteString; plainStart: ByteString } {
  const { path, isLiteral } = withoutMagic(pathspec) ?? { path: '', isLiteral: false };
  return { path, plainStart: isLiteral ? path.replace(/\/$/, '') : plainStartOf(path) };
}

/** The path in a pathspec; undefined if it has other magic than `top` and `literal`. */
export function withoutMagic(pathspec: ByteString): { path: ByteString; isLiteral: boolean } | undefined {
  const { magic, rest } = splitMagic(pathspec);
  if (!magic.every((word) => ['top', 'literal', ''].includes(word))) return undefined;
  return { path: normalizePath(rest), isLiteral: magic.includes('literal') };
}

/** The names before the first that has a wildcard. */
function plainStartOf(path: ByteString): ByteString {
  const names = path.split('/');
  const end = names.findIndex((name) => name === '' || hasWildcard(name));
  return end < 0 ? path : names.slice(0, end).join('/');
}
