import { BlobTexts } from '../../git/content/blob-text.js';
import { mergeCommits } from '../../git/merge/merge-commits.js';
import { quoted } from '../../git/runtime/errors.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { decodeUtf8, toBuffer } from '../../git/text/bytes.js';
import { openWorkspace, type Workspace } from '../../git/view/workspace.js';
import type { Area } from '../area.js';
import { Lane } from '../lane.js';
import type { ComparisonModel } from '../models/history.js';
import type { RepositoryScope } from '../repository-scope.js';

const laneOf = memoizeFor(({ pacer }: RepositoryScope) => new Lane(pacer));

/** One at a time, and nothing that was written outlives the work. */
function inWorkspace<T>(scope: RepositoryScope, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  return laneOf(scope).run(() => {
    const workspace = openWorkspace(scope.repository);
    return work(workspace).finally(() => workspace.close());
  });
}

const previewOf = memoizeFor(async (comparison: ComparisonModel) => {
  const { scope, base: ours, head: theirs } = comparison;
  const merge = { ours, theirs, labels: { ours, theirs }, bases: await comparison.mergeBases() };
  const result = await inWorkspace(scope, (workspace) => mergeCommits(workspace, merge, scope.pacer));
  return result && { scope, result };
});

export const merges: Area = {
  resolvers: {
    Comparison: { merge: (comparison) => previewOf(comparison) },
    MergePreview: {
      isClean: ({ result }) => result.tree !== undefined,
      treeOid: ({ result }) => result.tree,
      conflicts: ({ scope, result }) => result.conflicts.map((conflict) => ({ scope, conflict })),
    },
    MergeConflict: {
      path: ({ conflict }) => decodeUtf8(conflict.path),
      pathRaw: ({ conflict }) => toBuffer(conflict.path),
      kind: ({ conflict }) => conflict.kind,
      ancestorOid: ({ conflict }) => conflict.oids.base,
      baseOid: ({ conflict }) => conflict.oids.ours,
      headOid: ({ conflict }) => conflict.oids.theirs,
      text({ scope, conflict: { path, marked } }) {
        if (!marked) return undefined;
        const { operation, pacer } = scope;
        return inWorkspace(scope, async (workspace) => {
          operation.claimInline(marked.size, `The merged text of ${quoted(decodeUtf8(path))}`);
          const oid = workspace.write('blob', await marked.read(pacer));
          return new BlobTexts(workspace.view, marked.size, pacer).text(oid, undefined);
        });
      },
    },
  },
};
