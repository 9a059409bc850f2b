import { FolderChanges, splitPath, treesDiffer } from '../diff/folder-changes.js';
import { normalizePath, parsePathspecs, splitMagic } from '../diff/pathspec.js';
import type { PathFilter } from '../diff/tree-diff.js';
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

export function limitToPathspecs(table: CommitTable, pathspecs: readonly ByteString[]): PathLimit {
  const isExcluding = (pathspec: ByteString): boolean => splitMagic(pathspec).magic.includes('exclude');
  const limits = pathspecs.filter((one) => !isExcluding(one)).map((one) => limitToPathspec(table, one));
  if (pathspecs.length === 1 && limits[0]) return limits[0];
  const exactly = limits.length < pathspecs.length ? limitToFilter(table, parsePathspecs(pathspecs)) : undefined;
  return function* (id, parent) {
    let differs = limits.length === 0;
    for (const limit of limits) if ((differs = yield* limit(id, parent))) break;
    return differs && (!exactly || (yield* exactly(id, parent)));
  };
}

function limitToPathspec(table: CommitTable, pathspec: ByteString): PathLimit {
  const { path, plainStart } = plainPartsOf(pathspec);
  const quickTest = plainStart === '' ? undefined : limitToEntry(table, plainStart);
  if (quickTest && plainStart === path) return quickTest;
  const exactly = limitToFilter(table, parsePathspecs([pathspec]));
  return function* (id, parent) {
    return (!quickTest || (yield* quickTest(id, parent))) && (yield* exactly(id, parent));
  };
}

function limitToFilter(table: CommitTable, filter: PathFilter | undefined): PathLimit {
  return (id, parent) => {
    const before = table.parentCount(id) === 0 ? undefined : table.tree(table.parent(id, parent));
    return treesDiffer(table, before, table.tree(id), filter);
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
