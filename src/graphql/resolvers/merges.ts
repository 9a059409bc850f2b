import { mergeCommits } from '../../git/merge/merge-commits.js';
import { quoted } from '../../git/runtime/errors.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { decodeUtf8, toBuffer } from '../../git/text/bytes.js';
import { openWorkspace } from '../../git/view/workspace.js';
import type { Area } from '../area.js';
import { Lane } from '../lane.js';
import type { ComparisonModel } from '../models/history.js';
import type { Operation } from '../operation.js';

const laneOf = memoizeFor(({ pacer }: Operation) => new Lane(pacer));

const previewOf = memoizeFor(async (comparison: ComparisonModel) => {
  const { scope, base: ours, head: theirs } = comparison;
  const merge = { ours, theirs, labels: { ours, theirs }, bases: await comparison.mergeBases() };
  const result = await laneOf(scope.operation).run(() => {
    const workspace = openWorkspace(scope.repository);
    return mergeCommits(workspace, merge, scope.pacer).finally(() => workspace.close());
  });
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
        return laneOf(operation).run(() => {
          operation.claimInline(marked.size, `The merged text of ${quoted(decodeUtf8(path))}`);
          return marked.text(pacer);
        });
      },
    },
  },
};
