import { mergeCommits } from '../merge/merge-commits.js';
import type { Conflict } from '../merge/merge-result.js';
import { limitExceeded, quoted } from '../runtime/errors.js';
import { Pacer } from '../runtime/pacer.js';
import { decodeUtf8, toBuffer } from '../text/bytes.js';
import { openWorkspace } from '../view/workspace.js';
import type { Cancellable } from './common.js';
import { LONGEST_TEXT, type Handle } from './handle.js';
import { commitOf } from './history.js';

/** A path that a merge cannot settle. Its oids are the stages of Git's index. */
export interface GitMergeConflict {
  readonly path: string;
  readonly pathRaw: Buffer;
  /** Git's word for it: `content`, `add/add`, `modify/delete`, `rename/rename` and so on. */
  readonly kind: string;
  readonly ancestorOid: string | undefined;
  readonly baseOid: string | undefined;
  readonly headOid: string | undefined;
  /** The file with conflict markers. Undefined unless lines are in conflict. */
  text(options?: Cancellable): Promise<string | undefined>;
}

export interface GitMergePreview {
  readonly isClean: boolean;
  /** The tree that the merge would have, which the repository need not hold. Undefined with conflicts. */
  readonly treeOid: string | undefined;
  /** In path order. */
  readonly conflicts: readonly GitMergeConflict[];
}

export interface MergeMethods {
  /** `git merge-tree --write-tree`, in memory: it writes nothing. Undefined for unrelated histories. */
  previewMerge(base: string, head: string, options?: Cancellable): Promise<GitMergePreview | undefined>;
}

/** @internal */
export function mergeMethods(handle: Handle): MergeMethods {
  return {
    async previewMerge(base, head, { signal } = {}) {
      const job = handle.begin(signal);
      const [ours, theirs] = [await commitOf(job, base, 'base'), await commitOf(job, head, 'head')];
      const workspace = openWorkspace(job.view);
      try {
        const result = await mergeCommits(workspace, { ours, theirs, labels: { ours: base, theirs: head } }, job.pacer);
        if (!result) return undefined;
        return {
          isClean: result.tree !== undefined,
          treeOid: result.tree,
          conflicts: result.conflicts.map(showConflict),
        };
      } finally {
        workspace.close();
      }
    },
  };
}

function showConflict({ path, kind, oids, marked }: Conflict): GitMergeConflict {
  return {
    path: decodeUtf8(path),
    pathRaw: toBuffer(path),
    kind,
    ancestorOid: oids.base,
    baseOid: oids.ours,
    headOid: oids.theirs,
    async text({ signal } = {}) {
      signal?.throwIfAborted();
      if (!marked || marked.size <= LONGEST_TEXT) return marked?.text(new Pacer(signal));
      throw limitExceeded(`The merged text of ${quoted(decodeUtf8(path))} has more than ${LONGEST_TEXT} bytes.`);
    },
  };
}
