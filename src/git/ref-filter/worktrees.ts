import { basename, dirname } from 'node:path';
import type { RepositoryView } from '../view/repository-view.js';
import { decodeUtf8, trimEnd, type ByteString } from '../text/bytes.js';
import type { FilePath } from '../files/file-path.js';
import { listNames, readTextIfPresent, realPathIfPresent } from '../files/files.js';
import type { Steps } from '../runtime/pacer.js';

/** The real path of the worktree that each checked-out branch is in. As in Git, a bare repository counts as one. */
export function* checkedOutBranches(view: RepositoryView): Steps<Map<ByteString, string>> {
  const { commonFolder, isLinkedWorktree, root } = view.layout;
  const branches = new Map<ByteString, string>();
  const add = (gitFolder: FilePath, folder: string | undefined): void => {
    const store = view.openRefStore(gitFolder);
    try {
      const next = store.read('HEAD')?.target;
      const branch = next && (view.refs.lookUp(next)?.target ?? next);
      if (folder !== undefined && branch?.startsWith('refs/heads/')) branches.set(branch, folder);
    } finally {
      store.release();
    }
  };

  add(commonFolder, isLinkedWorktree ? folderOf(commonFolder) : root.absolute);
  const linked = commonFolder.child('worktrees');
  for (const name of listNames(linked).sort()) {
    const gitFolder = linked.child(name);
    const pointer = readTextIfPresent(gitFolder.child('gitdir'));
    if (pointer && !pointer.includes('\0')) add(gitFolder, folderOf(gitFolder.resolve(decodeUtf8(trimEnd(pointer)))));
    yield;
  }
  return branches;
}

function folderOf(dotGit: FilePath): string | undefined {
  const real = realPathIfPresent(dotGit);
  return real !== undefined && basename(real) === '.git' ? dirname(real) : real;
}
