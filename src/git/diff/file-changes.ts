import { Attributes } from '../attributes/attributes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { compareBytes, type ByteString } from '../text/bytes.js';
import { limitExceeded } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { isRegularFile } from '../objects/tree.js';
import { literalIfPresent, parsePathspecs } from './pathspec.js';
import { findRenames, renameLimit } from './renames.js';
import { FULL_SCORE, SimilarityScorer } from './similarity.js';
import { diffTrees, type FileVersion, type TreeChange } from './tree-diff.js';
import { withPromised } from '../odb/promised.js';

/** Renames can be found only with every change at hand, and a few small trees can name billions of files. */
const LARGEST_CHANGE_LIST_BYTES = 64 * 1024 * 1024;
const CHANGE_BYTES = 250;

export type ChangeStatus = 'ADDED' | 'DELETED' | 'MODIFIED' | 'RENAMED' | 'TYPE_CHANGED';

export interface FileChange extends TreeChange {
  /** A percentage, for a rename or a copy. */
  readonly similarity?: number;
  /** Whether `before` is a file that this one was copied from. */
  readonly isCopy?: boolean;
}

export interface DiffRequest {
  readonly beforeTree: Oid;
  readonly afterTree: Oid;
  /** Paths of either tree, or else pathspecs; none means everything. */
  readonly paths: readonly ByteString[];
  readonly renames: boolean;
  /** `-C`, which finds renames too. */
  readonly copies?: boolean | undefined;
}

/** `git diff-tree -r`, with or without `-M`, in path order. A rename stands at its new path. */
export async function listFileChanges(
  view: RepositoryView,
  request: DiffRequest,
  pacer: Pacer,
): Promise<readonly FileChange[]> {
  await view.objects.prefetch([request.beforeTree, request.afterTree], pacer);
  return withPromised(pacer, () => findFileChanges(view, request, pacer));
}

async function findFileChanges(
  view: RepositoryView,
  request: DiffRequest,
  pacer: Pacer,
): Promise<readonly FileChange[]> {
  const { objects, config } = view;
  const limit = renameLimit(config);
  const attributes = new Attributes(view, request.afterTree);
  const key = `changes ${limit} ${attributes.version} ${describeRequest(request)}`;
  const known = objects.derived.get(key) as readonly FileChange[] | undefined;
  if (known) return known;

  const pathspecs: ByteString[] = [];
  for (const path of request.paths) {
    pathspecs.push(literalIfPresent(objects, [request.afterTree, request.beforeTree], path));
    if (pacer.isDue()) await pacer.pause();
  }
  const filter = parsePathspecs(pathspecs);
  let changes = await collectChanges(diffTrees(objects, request.beforeTree, request.afterTree, filter), pacer);
  // Only a malformed tree is out of order, but cursors rest on the order.
  if (changes.some(({ path }, index) => path < (changes[index - 1]?.path ?? ''))) {
    changes.sort((a, b) => compareBytes(a.path, b.path));
  }
  const scorer = new SimilarityScorer(objects, pacer, (path) => pacer.run(attributes.declaresBinary(path)));
  const { renames, copies = false } = request;
  if (renames || copies) changes = await withRenames(changes, limit, copies, scorer, pacer);
  // Once an absent blob has been fetched, there may be more renames.
  if (scorer.missing) return changes;
  const bytes = changes.reduce((sum, change) => sum + bytesOf(change), key.length);
  objects.derived.set(key, changes, bytes);
  return changes;
}

function describeRequest({ beforeTree, afterTree, paths, renames, copies = false }: DiffRequest): string {
  return JSON.stringify([beforeTree, afterTree, renames, copies, ...paths]);
}

export function statusOf({ before, after, isCopy }: FileChange): ChangeStatus {
  if (isCopy) return 'ADDED';
  if (!before || !after) return after ? 'ADDED' : 'DELETED';
  if (before.path !== after.path) return 'RENAMED';
  return isSameKind(before, after) ? 'MODIFIED' : 'TYPE_CHANGED';
}

/** Both are files, both links or both submodules. */
export function isSameKind(a: FileVersion, b: FileVersion): boolean {
  return a.mode === b.mode || (isRegularFile(a.mode) && isRegularFile(b.mode));
}

export async function collectChanges(changes: Iterable<TreeChange | undefined>, pacer: Pacer): Promise<TreeChange[]> {
  const collected: TreeChange[] = [];
  let bytes = 0;
  for (const change of changes) {
    if (pacer.isDue()) await pacer.pause();
    if (!change) continue;
    if ((bytes += bytesOf(change)) > LARGEST_CHANGE_LIST_BYTES) {
      throw limitExceeded(`The trees differ in more than ${collected.length} files. Narrow a diff with \`paths\`.`);
    }
    collected.push(change);
  }
  return collected;
}

function bytesOf({ path }: TreeChange): number {
  return CHANGE_BYTES + path.length;
}

async function withRenames(
  changes: TreeChange[],
  limit: number,
  copies: boolean,
  scorer: SimilarityScorer,
  pacer: Pacer,
): Promise<FileChange[]> {
  const sources: FileVersion[] = [];
  const targets: FileVersion[] = [];
  const surviving = copies ? new Set<FileVersion>() : undefined;
  for (const { before, after } of changes) {
    if (before && (!after || copies)) sources.push(before);
    if (before && after) surviving?.add(before);
    if (after && !before) targets.push(after);
  }
  const renames = await findRenames({ sources, targets, surviving, limit }, scorer, pacer);
  if (renames.size === 0) return changes;

  // Of the files that came from one that is gone, the last is its new name, and the others are copies.
  const newNames = new Map<FileVersion | undefined, FileVersion>();
  for (const target of targets) {
    const source = renames.get(target)?.source;
    if (source && !surviving?.has(source)) newNames.set(source, target);
    if (pacer.isDue()) await pacer.pause();
  }
  const paired: FileChange[] = [];
  for (const change of changes) {
    const rename = change.after && renames.get(change.after);
    if (rename) {
      const { source, target, score } = rename;
      const similarity = Math.floor((score * 100) / FULL_SCORE);
      paired.push({ ...change, before: source, similarity, isCopy: newNames.get(source) !== target });
    } else if (!newNames.has(change.before)) {
      paired.push(change);
    }
    if (pacer.isDue()) await pacer.pause();
  }
  return paired;
}
