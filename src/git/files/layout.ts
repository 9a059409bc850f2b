import type { FilePath } from './file-path.js';

/** Where the parts of a repository are (gitrepository-layout). Labels are relative to `gitFolder`. */
export interface Layout {
  /** The folder that is served: the working tree, or the Git folder itself. */
  readonly root: FilePath;
  /** Holds HEAD. */
  readonly gitFolder: FilePath;
  /** Holds the objects, the config and most refs. Differs from `gitFolder` only in a linked worktree. */
  readonly commonFolder: FilePath;
  /** The folder that holds `.git`, if the Git folder was found that way. */
  readonly workTree: FilePath | undefined;
  readonly isLinkedWorktree: boolean;
}
