import type { CommitGraph } from '../odb/commit-graph/commit-graph.js';
import { GRAPH_CHAIN_FILE, GRAPH_FILE, openCommitGraph } from '../odb/commit-graph/open-graph.js';
import type { ObjectDirectory } from '../odb/object-directory.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import { FileStamp } from '../files/file-stamp.js';
import { memoizeFor } from '../runtime/memoize.js';
import { itemAt } from '../lists/search.js';
import type { RepositoryView } from '../view/repository-view.js';

export interface StoredGraph {
  readonly source: ObjectDirectory;
  /** Undefined if not even its first layer can be used. */
  readonly graph: CommitGraph | undefined;
}

interface Tracked {
  checkedAt: number;
  stamps: readonly FileStamp[];
  stored: StoredGraph | undefined;
}

const trackedFor = memoizeFor<RepositoryView, Tracked>(() => ({ checkedAt: -1, stamps: [], stored: undefined }));

/** The graph that walks may use. Shallow boundaries, grafts and replacements change parents, which it cannot know. */
export function usableGraph(view: RepositoryView): CommitGraph | undefined {
  const { grafts, replacements } = view.objects.overrides;
  if (grafts.size > 0 || replacements.size > 0 || view.config.boolean('core.commitgraph') === false) return undefined;
  return storedGraph(view)?.graph;
}

/** The graph of the first source that has one, as in Git. The files are looked at once a refresh. */
export function storedGraph(view: RepositoryView): StoredGraph | undefined {
  const tracked = trackedFor(view);
  if (tracked.checkedAt !== view.refreshCount) {
    tracked.checkedAt = view.refreshCount;
    update(view, tracked);
  }
  return tracked.stored;
}

function update({ odb }: RepositoryView, tracked: Tracked): void {
  const paths = odb.directories.flatMap(({ path }) => [path.child(GRAPH_FILE), path.child(GRAPH_CHAIN_FILE)]);
  const taken = valueOrFailure(() => paths.map((path) => FileStamp.of(path)));
  const stamps = taken instanceof GitError ? [] : taken;
  const holds = (stamp: FileStamp, index: number): boolean => stamp.stillHolds(itemAt(stamps, index));
  if (stamps.length === tracked.stamps.length && tracked.stamps.every(holds)) return;
  tracked.stamps = stamps;
  tracked.stored?.graph?.release();
  const first = stamps.findIndex(({ stats }) => stats);
  const source = first < 0 ? undefined : odb.directories[first >>> 1];
  tracked.stored = source && { source, graph: openCommitGraph(odb, source).graph };
}
