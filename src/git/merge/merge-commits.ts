import { mergeBases } from '../graph/merge-bases.js';
import type { Oid } from '../hash/hash.js';
import { abbreviate } from '../odb/abbreviate.js';
import type { Pacer } from '../runtime/pacer.js';
import { encodeUtf8, type ByteString } from '../text/bytes.js';
import type { Workspace } from '../view/workspace.js';
import { MergeJob } from './merge-job.js';
import type { MergeResult } from './merge-result.js';
import { runRound, toResult } from './merge-trees.js';
import type { Side } from './sides.js';

export interface CommitMerge extends Record<Side, Oid> {
  /** What conflict markers call the two sides. */
  readonly labels: Record<Side, string>;
  /** What `mergeBases` gives for the two, if the caller has asked already. */
  readonly bases?: readonly Oid[];
}

/**
 * `git merge-tree --write-tree`, of two commits that the repository has. What is new is written to the workspace alone.
 * Undefined for unrelated histories.
 */
export async function mergeCommits(
  workspace: Workspace,
  merge: CommitMerge,
  pacer: Pacer,
): Promise<MergeResult | undefined> {
  const { ours, theirs } = merge;
  const bases = merge.bases ?? (await mergeBases(workspace.base, ours, theirs, pacer));
  if (bases.length === 0) return undefined;
  return MergeJob.during(
    workspace,
    () => workspace.view.objects.commit(ours).tree,
    pacer,
    async (job) => {
      const labels = {
        base: labelOf(job, bases),
        ours: encodeUtf8(merge.labels.ours),
        theirs: encodeUtf8(merge.labels.theirs),
      };
      const trees = { base: await ancestorTree(job, bases, 1), ours: treeOf(job, ours), theirs: treeOf(job, theirs) };
      return toResult(await runRound({ job, trees, labels, depth: 0 }));
    },
  );
}

/** Several merge bases are merged with each other, from the oldest on, into a virtual one. */
async function ancestorTree(job: MergeJob, newestFirst: readonly Oid[], depth: number): Promise<Oid> {
  const [first, ...others] = newestFirst.toReversed();
  if (first === undefined) return job.view.hash.emptyTree;
  const merged = [first];
  let tree = treeOf(job, first);
  for (const next of others) {
    const bases = await mergeBases(job.workspace.base, merged, next, job.pacer);
    const labels = { base: labelOf(job, bases), ours: 'Temporary merge branch 1', theirs: 'Temporary merge branch 2' };
    const trees = { base: await ancestorTree(job, bases, depth + 1), ours: tree, theirs: treeOf(job, next) };
    ({ tree } = await runRound({ job, trees, labels, depth }));
    merged.push(next);
  }
  return tree;
}

function labelOf({ workspace: { base: view }, settings }: MergeJob, [first, second]: readonly Oid[]): ByteString {
  if (first === undefined) return 'empty tree';
  if (second !== undefined) return 'merged common ancestors';
  // Abbreviating takes a look into every pack, and the default style shows no ancestor.
  return settings.conflictStyle === 'merge' ? first : abbreviate(view.odb, view.config, first);
}

function treeOf({ view }: MergeJob, commit: Oid): Oid {
  return view.objects.commit(commit).tree;
}
