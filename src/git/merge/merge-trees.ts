import { isSameKind } from '../diff/file-changes.js';
import type { Oid } from '../hash/hash.js';
import { isRegularFile, MODE_SUBMODULE, MODE_TREE } from '../objects/tree.js';
import type { Pacer } from '../runtime/pacer.js';
import { compareBytes, encodeUtf8, type ByteString } from '../text/bytes.js';
import type { Workspace } from '../view/workspace.js';
import { mergeFiles } from './merge-files.js';
import { MergeJob, type MergeRound } from './merge-job.js';
import { MergePaths, type MergePath } from './merge-paths.js';
import type { Conflict, MergeResult } from './merge-result.js';
import { applyRenames } from './renames/apply-renames.js';
import { surveyChanges } from './renames/side-changes.js';
import { isSameVersion, mapThree, type Three, type Version } from './sides.js';
import { writeFolder } from './write-folder.js';

export interface TreeMerge extends Three<Oid> {
  /** What conflict markers call the three. */
  readonly labels: Three<string>;
}

/** `git merge-tree --write-tree --merge-base`, of three trees. What is new is written to the workspace alone. */
export function mergeTrees(workspace: Workspace, { labels, ...trees }: TreeMerge, pacer: Pacer): Promise<MergeResult> {
  return MergeJob.during(
    workspace,
    () => trees.ours,
    pacer,
    async (job) => toResult(await runRound({ job, trees, labels: mapThree(labels, encodeUtf8), depth: 0 })),
  );
}

/** With conflicts, the tree is of use only as a virtual ancestor. */
interface RoundResult {
  readonly tree: Oid;
  readonly conflicts: Conflict[];
}

export function toResult({ tree, conflicts }: RoundResult): MergeResult {
  return {
    tree: conflicts.length === 0 ? tree : undefined,
    conflicts: conflicts.sort((a, b) => compareBytes(a.path, b.path)),
  };
}

export async function runRound(round: MergeRound): Promise<RoundResult> {
  const { job, trees } = round;
  const { pacer } = job;
  await job.view.objects.prefetch(Object.values(trees), pacer);
  const paths = new MergePaths(job, trees);
  const changes = await job.run(surveyChanges(paths));
  // Whatever the ancestor had, two sides that agree on a file merge to that file.
  const doubtful: MergePath[] = [];
  for (const path of round.depth === 0 ? job.doubtfulAncestors : []) doubtful.push(await job.run(paths.reach(path)));
  await applyRenames(round, paths, changes);
  for (const path of doubtful) {
    const { ours, theirs } = path.files;
    if (!ours || !isSameVersion(ours, theirs)) path.conflict ??= 'ambiguous ancestor';
  }

  await job.view.objects.prefetch(blobsToMerge(paths), pacer);
  const conflicts: Conflict[] = [];
  const written = new Map<MergePath, Oid | undefined>();
  for (const folder of paths.folders.toReversed()) {
    const merged = new Map<ByteString, Version>();
    for (const child of folder.children?.values() ?? []) {
      if (pacer.isDue()) await pacer.pause();
      const { base, ours, theirs } = child.trees;
      const tree = child.children ? written.get(child) : base === ours ? theirs : ours;
      const file = await mergePath(round, child, tree !== undefined);
      if (tree) merged.set(child.name, { mode: MODE_TREE, oid: tree });
      if (file) merged.set(tree ? nameAside(round, folder, child) : child.name, file);
      const { path, conflict: kind, marked, files } = child;
      if (kind) conflicts.push({ path, kind, oids: mapThree(files, (version) => version?.oid), marked });
    }
    written.set(folder, await job.run(writeFolder(job, folder, merged)));
  }
  return { tree: written.get(paths.root) ?? job.write('tree', Buffer.alloc(0)), conflicts };
}

/** Those of the files that both sides have changed. */
function* blobsToMerge({ folders }: MergePaths): Generator<Oid | undefined> {
  for (const { children } of folders) {
    for (const { files } of children?.values() ?? []) {
      const { base, ours, theirs } = files;
      if (!ours || !theirs || new Set([base?.oid, ours.oid, theirs.oid]).size < 3) yield undefined;
      else for (const file of [base, ours, theirs]) if (file && isRegularFile(file.mode)) yield file.oid;
    }
  }
}

/** The file that the path ends up with. A conflict is noted on the path. */
async function mergePath(round: MergeRound, path: MergePath, isInTheWay: boolean): Promise<Version | undefined> {
  const { base, ours, theirs } = path.files;
  const isVirtual = round.depth > 0;
  const kept = ours ?? theirs;
  if (!kept || (!path.conflict && !(ours && theirs) && isSameVersion(base, kept))) return undefined;
  if (isInTheWay) path.conflict ??= 'file/directory';
  if (!ours || !theirs) {
    if (base) path.conflict ??= 'modify/delete';
    return isVirtual && base ? base : kept;
  }
  if (isSameVersion(ours, theirs)) return theirs;
  // A side that has renamed the file has not left this path alone.
  if (base?.path === path.path) {
    if (isSameVersion(base, ours)) return theirs;
    if (isSameVersion(base, theirs)) return ours;
  }
  if (!isSameKind(ours, theirs)) {
    path.conflict ??= 'distinct types';
    return isVirtual ? base : ours;
  }
  const { version, isClean, marked } = await mergeFiles(round, { path: path.path, base, ours, theirs });
  if (!isClean) path.conflict ??= ours.mode === MODE_SUBMODULE ? 'submodule' : base ? 'content' : 'add/add';
  path.marked = marked;
  return version;
}

/** Where a virtual ancestor keeps a file that a folder has displaced. */
function nameAside({ job, labels }: MergeRound, folder: MergePath, { name, trees }: MergePath): ByteString {
  const stem = `${name}~${(trees.ours ? labels.theirs : labels.ours).replaceAll('/', '_')}`;
  const ours = folder.trees.ours === undefined ? undefined : job.view.objects.tree(folder.trees.ours);
  let free = stem;
  for (let count = 0; folder.children?.has(free) || ours?.find(free); count++) free = `${stem}_${count}`;
  return free;
}
