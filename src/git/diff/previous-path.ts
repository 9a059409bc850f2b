import { MODE_SUBMODULE, MODE_TREE } from '../objects/tree.js';
import type { RepositoryView } from '../view/repository-view.js';
import { findEntry } from '../revisions/tree-path.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { collectChanges } from './file-changes.js';
import { findRenames } from './renames.js';
import { SimilarityScorer } from './similarity.js';
import { diffTrees, type FileVersion, type TreeChange } from './tree-diff.js';

const REMEMBERED_BYTES = 300;

/** A file that `tree` has and `parentTree` lacks. */
export interface NewFile {
  readonly parentTree: Oid;
  readonly tree: Oid;
  readonly path: ByteString;
}

/**
 * Where `git log --follow` goes on: any file of the parent that this one was renamed or copied from. Blobs that a
 * partial clone lacks are matched only by their oid.
 */
export async function findFollowedPath(
  view: RepositoryView,
  file: NewFile,
  pacer: Pacer,
): Promise<ByteString | undefined> {
  return (await findSource(view, file, 'copy', pacer))?.path;
}

/** Where `git blame` goes on: a file that the same commit removed. An absent blob that might be it is an error. */
export function findRenameSource(view: RepositoryView, file: NewFile, pacer: Pacer): Promise<FileVersion | undefined> {
  return findSource(view, file, 'rename', pacer);
}

async function findSource(
  { objects }: RepositoryView,
  { parentTree, tree, path }: NewFile,
  kind: 'copy' | 'rename',
  pacer: Pacer,
): Promise<FileVersion | undefined> {
  const key = `${kind} source ${parentTree} ${tree} ${path}`;
  const known = objects.derived.get(key) as { source: FileVersion | undefined } | undefined;
  if (known) return known.source;
  const entry = findEntry(objects, tree, path);
  if (!entry || entry.mode === MODE_TREE) return undefined;
  // A submodule that became a file changed its type, and so came from nowhere else.
  if (findEntry(objects, parentTree, path)?.mode === MODE_SUBMODULE) return undefined;
  const target = { path, mode: entry.mode, oid: entry.oid };

  const goneIn = async (laterTree: Oid | undefined): Promise<FileVersion[]> =>
    (await collectChanges(deletionsIn(diffTrees(objects, parentTree, laterTree)), pacer)).flatMap(
      ({ before }) => before ?? [],
    );
  const removed = await goneIn(tree);
  const removedPaths = new Set(removed.map((file) => file.path));
  const sources = kind === 'copy' ? await goneIn(undefined) : removed;
  const surviving = kind === 'copy' ? new Set(sources.filter((file) => !removedPaths.has(file.path))) : undefined;

  const scorer = new SimilarityScorer(objects, pacer);
  const source = (await findRenames({ sources, targets: [target], surviving }, scorer, pacer)).get(target)?.source;
  if (!scorer.missing) objects.derived.set(key, { source }, REMEMBERED_BYTES + key.length + (source?.path.length ?? 0));
  else if (kind === 'rename') throw scorer.missing;
  return source;
}

/** Other changes are dropped at once, so that a huge import does not pass the limit on a list of changes. */
function* deletionsIn(changes: Iterable<TreeChange | undefined>): Generator<TreeChange | undefined> {
  for (const change of changes) yield change?.after ? undefined : change;
}
