import { openCommitGraph, type OpenedGraph } from '../../odb/commit-graph/open-graph.js';
import { ObjectReader } from '../../odb/object-reader.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Job } from '../../write/job.js';
import { findBadChecksum, readShallowCommits } from '../../write/stored-objects.js';

export interface StoredGraph extends OpenedGraph {
  /** A reader that knows no replace ref, since the graph describes commits as they are stored. */
  readonly objects: ObjectReader;
}

/** Runs `work` on the repository's own graph, with every checksum verified. A damaged one is not handed over. */
export async function withGraph<T>(
  { view: { odb }, pacer }: Job,
  work: (stored: StoredGraph) => Promise<T>,
): Promise<T> {
  const { graph, damage: fault } = openCommitGraph(odb, odb.local, false);
  const objects = new ObjectReader(odb);
  try {
    const damage = fault ?? (await pacer.run(findBadChecksum(graph?.layers.map(({ file }) => file) ?? [], odb.hash)));
    return await work({ graph: damage ? undefined : graph, damage, objects });
  } finally {
    graph?.release();
    objects.release();
  }
}

/** Why a repository can have no graph, in words that follow "in". Git uses none where parents are not as stored. */
export function findGraphObstacle(view: RepositoryView): string | undefined {
  if (readShallowCommits(view).size > 0) return 'a shallow clone';
  return view.objects.overrides.grafts.size > 0 ? 'a repository with grafts' : undefined;
}
