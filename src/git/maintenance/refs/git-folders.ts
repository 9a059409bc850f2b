import type { FilePath } from '../../files/file-path.js';
import { listEntries, lstatIfPresent } from '../../files/files.js';
import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import type { RepositoryView } from '../../view/repository-view.js';

export interface GitFolder {
  readonly path: FilePath;
  /** What another worktree puts before the names of this one's own refs (git-worktree, REFS). */
  readonly prefix: ByteString;
}

/** The common folder, and then that of each linked worktree. What lies behind a symbolic link may be another's. */
export function gitFolders({ layout: { commonFolder } }: RepositoryView): GitFolder[] {
  const worktrees = commonFolder.child('worktrees');
  const linked = (lstatIfPresent(worktrees)?.isDirectory() ? listEntries(worktrees) : [])
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => ({ path: commonFolder.child(`worktrees/${decodeUtf8(name)}`), prefix: `worktrees/${name}/` }));
  return [{ path: commonFolder, prefix: 'main-worktree/' }, ...linked];
}
