import { CommitTable } from '../graph/commit-table.js';
import type { CommitGraph } from '../odb/commit-graph/commit-graph.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Job } from '../write/job.js';
import { readShallowCommits } from '../write/stored-objects.js';
import { withGraph } from './commit-graph/stored-graph.js';

/** History as it is stored, which no replace ref or graft bends, and which ends at a shallow boundary. */
export function storedCommits(view: RepositoryView, objects: ObjectReader, graph?: CommitGraph): CommitTable {
  const shallow = readShallowCommits(view);
  objects.refresh({ replacements: new Map(), grafts: new Map(Array.from(shallow, (oid) => [oid, []])) });
  return new CommitTable(objects, shallow.size === 0 ? graph : undefined);
}

/** The same with a sound commit-graph, which spares reading the commits. */
export function withStoredCommits<T>(job: Job, work: (table: CommitTable) => Promise<T>): Promise<T> {
  return withGraph(job, ({ graph, objects }) => work(storedCommits(job.view, objects, graph)));
}
