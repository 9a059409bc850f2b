// What keeps objects alive. In each list, an undefined item is a chance to pause.
import type { FileLocation, FilePath } from '../../files/file-path.js';
import { listEntries, readTextIfPresent, statIfPresent } from '../../files/files.js';
import { parseOid, type Oid } from '../../hash/hash.js';
import { isValidRefName } from '../../refs/ref-name.js';
import type { Ref, RefStore } from '../../refs/ref-store.js';
import { ORDINARY_REFS } from '../../refs/refs.js';
import { corruptFile, GitError } from '../../runtime/errors.js';
import { decodeUtf8, encodeUtf8, linesOf, type ByteString } from '../../text/bytes.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { objectsInIndex } from './index-file.js';

/** The commits to which a rebase that is under way may go back, and the changes that it has stashed. */
const REBASE_FILES = ['merge', 'apply'].flatMap((kind) =>
  ['orig-head', 'autostash'].map((name) => `rebase-${kind}/${name}`),
);
/** Git keeps no commit for being named here, but is troubled by one that has gone. */
const HISTORY_FILES = ['shallow', 'info/grafts'];

const DEEPEST_SYMBOLIC_REF = 5;

/** Every ref and HEAD of every worktree, hidden or not. */
export function* refRoots(view: RepositoryView): Generator<Oid | undefined> {
  for (const { store } of worktrees(view)) {
    // A symbolic ref may lead to a name outside `refs/`.
    const follow = (ref: Ref | undefined, depth = 0): Oid | undefined =>
      ref?.target !== undefined && depth < DEEPEST_SYMBOLIC_REF && isValidRefName(ref.target)
        ? follow(store.read(ref.target), depth + 1)
        : ref?.oid;
    yield follow(store.read('HEAD'));
    for (const run of store.scanRuns(ORDINARY_REFS, false)) {
      for (const ref of run) yield follow(ref);
      yield;
    }
  }
}

/** Reflogs, indexes and the like, which may name an object that has gone. */
export function* otherRoots(view: RepositoryView): Generator<Oid | undefined> {
  const { hash, layout, refFormat } = view;
  const named = function* (path: FileLocation, perLine: number): Generator<Oid | undefined> {
    for (const line of linesOf(readTextIfPresent(path) ?? '')) {
      for (const word of line.split(/\s/, perLine)) yield word === hash.nullOid ? undefined : parseOid(hash, word);
    }
  };
  for (const { folder, store } of worktrees(view)) {
    // The files themselves, so that neither a line nor a name that readers pass over is missed.
    for (const name of filesBelow(folder, 'logs/')) yield* named(folder.childBytes(name), 2);
    for (const name of refFormat === 'reftable' ? store.reflogNames() : []) {
      for (const { oldOid, newOid } of store.reflog(name))
        yield* [oldOid, newOid].filter((oid) => oid !== hash.nullOid);
    }
    for (const name of REBASE_FILES) yield* named(folder.child(name), 1);
    yield* objectsInIndex(folder, hash);
  }
  for (const name of HISTORY_FILES) yield* named(layout.commonFolder.child(name), -1);
}

/** Readers pass over a ref that they cannot read. What it leads to is then unknown, so this throws. */
export function* requireReadableRefs(view: RepositoryView): Generator<undefined> {
  const broken = ({ label }: FileLocation): GitError =>
    corruptFile(label, 'BAD_REF', 'it has a ref that cannot be read');
  const tables = view.layout.commonFolder.child('reftable/tables.list');
  // To a reader that is a repository without refs.
  if (view.refFormat === 'reftable' && !readTextIfPresent(tables)) throw broken(tables);
  for (const { folder, store } of view.refFormat === 'files' ? worktrees(view) : []) {
    for (const name of ['HEAD', ...filesBelow(folder, 'refs/')]) {
      const path = folder.childBytes(name);
      const isRead = (): boolean => isValidRefName(name) && store.read(name) !== undefined;
      // It may be deleted, and made again, between any two looks.
      if (!name.endsWith('.lock') && !isRead() && statIfPresent(path) && !isRead()) throw broken(path);
      yield;
    }
    const packed = folder.child('packed-refs');
    for (const [, name = ''] of (readTextIfPresent(packed) ?? '').matchAll(/^[0-9a-fA-F]+ (.*)$/gm)) {
      if (!name.startsWith('refs/') || !isValidRefName(name)) throw broken(packed);
      yield;
    }
  }
}

/** The names of the files below a folder that ends in a slash. Links are followed, as Git follows them. */
export function* filesBelow(root: FilePath, folder: ByteString): Generator<ByteString> {
  for (const entry of listEntries(root.childBytes(folder))) {
    const name = folder + entry.name;
    const isFolder = entry.isSymbolicLink() ? statIfPresent(root.childBytes(name))?.isDirectory() : entry.isDirectory();
    if (isFolder) yield* filesBelow(root, `${name}/`);
    else yield name;
  }
}

/** The common folder, and then that of each linked worktree. */
export function worktreeFolders({ layout: { commonFolder } }: RepositoryView): FilePath[] {
  const linked = listEntries(commonFolder.child('worktrees')).map(({ name }) => {
    const folder = commonFolder.child(`worktrees/${decodeUtf8(name)}`);
    if (encodeUtf8(decodeUtf8(name)) === name) return folder;
    throw new GitError('UNREADABLE', `The name of ${folder.label} is not UTF-8.`, { file: folder.label });
  });
  return [commonFolder, ...linked];
}

function* worktrees(view: RepositoryView): Generator<{ folder: FilePath; store: RefStore }> {
  for (const folder of worktreeFolders(view)) {
    const store = view.openRefStore(folder);
    try {
      yield { folder, store };
    } finally {
      store.release();
    }
  }
}
