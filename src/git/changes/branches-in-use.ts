import type { FilePath } from '../files/file-path.js';
import { listNames, readTextIfPresent } from '../files/files.js';
import { isValidRefName } from '../refs/ref-name.js';
import type { RefStore } from '../refs/ref-store.js';
import { linesOf, type ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { BRANCHES } from './ref-names.js';

/** Files that name the branches to which a worktree will come back, while its HEAD is detached. */
const REBASE_FILES = ['rebase-merge/head-name', 'rebase-merge/update-refs', 'rebase-apply/head-name'];

/** The refs that some worktree has checked out, or is rebasing or bisecting. `shared` holds the refs of all of them. */
export function branchesInUse(view: RepositoryView, shared: RefStore): Set<ByteString> {
  const { commonFolder, isLinkedWorktree } = view.layout;
  const isMainBare = isLinkedWorktree ? (view.config.boolean('core.bare') ?? false) : view.isBare;
  const linked = commonFolder.child('worktrees');
  const folders = [...(isMainBare ? [] : [commonFolder]), ...listNames(linked).map((name) => linked.child(name))];
  return new Set(folders.flatMap((folder) => namesIn(view, folder).flatMap((name) => chainFrom(shared, name))));
}

/** A name, and those that it leads to as a symbolic ref. */
export function chainFrom(store: RefStore, start: ByteString | undefined): ByteString[] {
  const chain: ByteString[] = [];
  for (let name = start; name?.startsWith('refs/') && isValidRefName(name) && !chain.includes(name);) {
    chain.push(name);
    name = store.read(name)?.target;
  }
  return chain;
}

function namesIn(view: RepositoryView, gitFolder: FilePath): (ByteString | undefined)[] {
  const lines = (file: string): ByteString[] => linesOf(readTextIfPresent(gitFolder.child(file)) ?? '');
  const own = view.openRefStore(gitFolder);
  try {
    const bisected = lines('BISECT_START').map((name) => BRANCHES + name);
    return [own.read('HEAD')?.target, ...REBASE_FILES.flatMap(lines), ...bisected];
  } finally {
    own.release();
  }
}
