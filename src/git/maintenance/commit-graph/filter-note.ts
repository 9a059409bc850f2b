import { readTextIfPresent } from '../../files/files.js';
import type { CommitGraph } from '../../odb/commit-graph/commit-graph.js';
import type { GraphLayer } from '../../odb/commit-graph/graph-layer.js';
import type { RepositoryView } from '../../view/repository-view.js';

/**
 * Below `objects`: the checksums of the layers whose version 1 filters were made for both kinds of `char`. A filter
 * does not show that itself, and a chunk of our own would make some readers reject the graph.
 */
export const FILTER_NOTE = 'info/packgate-filters';

/** The layers whose filters are right on every machine. */
export function portableLayers({ odb }: RepositoryView, graph: CommitGraph | undefined): Set<GraphLayer> {
  const noted = readTextIfPresent(odb.local.path.child(FILTER_NOTE))?.split(/\s+/) ?? [];
  return new Set(graph?.layers.filter(({ filters, checksum }) => filters?.version === 2 || noted.includes(checksum)));
}
