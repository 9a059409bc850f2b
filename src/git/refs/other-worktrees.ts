import { decodeUtf8, type ByteString } from '../text/bytes.js';
import type { FilePath } from '../files/file-path.js';
import { lstatIfPresent } from '../files/files.js';
import { isRootRefName, isValidRefName } from './ref-name.js';
import type { RefStore } from './ref-store.js';
import { isPerWorktreeName } from './worktree-ref-store.js';

/** A name for one worktree's own ref that means the same in all of them (git-worktree, REFS). */
export interface WorktreeName {
  /** Undefined for the main worktree. */
  readonly id: ByteString | undefined;
  /** What the ref is called in that worktree. */
  readonly ownName: ByteString;
}

/** Reads `main-worktree/HEAD` and `worktrees/<id>/refs/bisect/bad`. */
export function parseWorktreeName(name: ByteString): WorktreeName | undefined {
  const [, id, ownName] = /^(?:main-worktree|worktrees\/([^/]+))\/(.+)$/s.exec(name) ?? [];
  if (ownName === undefined || !isValidRefName(name)) return undefined;
  const isOwn = ownName.startsWith('refs/') ? isPerWorktreeName(ownName) : isRootRefName(ownName);
  return isOwn ? { id, ownName } : undefined;
}

/** The ref stores of all of a repository's worktrees, each opened on first use. */
export class OtherWorktrees {
  readonly #linked = new Map<ByteString, RefStore>();

  constructor(
    private readonly commonFolder: FilePath,
    private readonly main: RefStore,
    private readonly open: (folder: FilePath) => RefStore,
  ) {}

  storeOf({ id }: WorktreeName): RefStore | undefined {
    if (id === undefined) return this.main;
    const folder = this.commonFolder.child(`worktrees/${decodeUtf8(id)}`);
    if (!lstatIfPresent(folder)?.isDirectory()) {
      this.#linked.get(id)?.release();
      this.#linked.delete(id);
      return undefined;
    }
    if (!this.#linked.has(id)) this.#linked.set(id, this.open(folder));
    return this.#linked.get(id);
  }

  release(): void {
    for (const store of this.#linked.values()) store.release();
    this.#linked.clear();
  }
}
