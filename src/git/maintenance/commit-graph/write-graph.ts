import { CommitGraph } from '../../odb/commit-graph/commit-graph.js';
import { GRAPH_SIGNATURE, type GraphLayer } from '../../odb/commit-graph/graph-layer.js';
import { itemAt } from '../../lists/search.js';
import { badInput } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { inTransaction, type Transaction } from '../../write/files/transaction.js';
import { onCurrentPacks, type Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { recordChunk, writeChunks } from '../../write/write-tables.js';
import { clearLeftovers } from '../leftovers.js';
import { commitChunks } from './commit-chunks.js';
import { portableLayers } from './filter-note.js';
import { filterChunks, filterVersion, type FilterSources } from './path-filters.js';
import { expireLayers, publishGraph, requireNoChainBuilder, type NewLayer } from './publish-graph.js';
import { ReachableCommits } from './reachable-commits.js';
import { findGraphObstacle, withGraph, type StoredGraph } from './stored-graph.js';

const VERSION = 1;
/** Git's default: a layer stays only while it has more than this many times the commits of what lies on it. */
const SIZE_MULTIPLE = 2;

export interface GraphWrite {
  /** In the file that was written. */
  readonly commitCount: number;
  /** How many layers that file lies on. */
  readonly baseLayers: number;
}

/**
 * `git commit-graph write --reachable`: one file, in place of any chain. Returns the number of commits in it. Where
 * that is 0, there is no graph afterwards.
 */
export async function writeCommitGraph(job: Job, { changedPaths = true } = {}): Promise<number> {
  return (await withGraphLocks(job, () => writeGraph(job, changedPaths, () => []))).commitCount;
}

/**
 * The same with `--split`: a layer for the new commits, which takes in the small layers below it. Where none is left to
 * lie on, it is a single file. Unlike a whole write, it does not drop what a lower layer holds of pruned commits.
 */
export function extendCommitGraph(job: Job): Promise<GraphWrite> {
  return withGraphLocks(job, async () => {
    const written = await writeGraph(job, true, (graph) => layersToBuildOn(job, graph));
    await expireLayers(job);
    return written;
  });
}

async function withGraphLocks(job: Job, work: () => Promise<GraphWrite>): Promise<GraphWrite> {
  const obstacle = findGraphObstacle(job.view);
  if (obstacle) throw badInput(`A commit-graph cannot be written in ${obstacle}.`);
  requireNoChainBuilder(job);
  // With `git gc` kept out, no commit is pruned between being read and being recorded.
  return withMaintenanceLocks(job, async (locked) => {
    await clearLeftovers(locked);
    return onCurrentPacks(job, work);
  });
}

/**
 * The lowest layers, for as long as each is as we would write it. One in an alternate is not, since its owner may
 * remove it, and neither is one whose corrected times may come from a Git that got them wrong.
 */
function layersToBuildOn(job: Job, graph: CommitGraph): readonly GraphLayer[] {
  const [portable, version] = [portableLayers(job.view, graph), filterVersion(job)];
  const ownFolder = job.view.odb.local.path.child('info').absolute;
  const isSound = (layer: GraphLayer): boolean =>
    portable.has(layer) &&
    layer.filters?.version === version &&
    layer.hasCorrectedTimes &&
    (version === 1 || !layer.showsFarFuture()) &&
    layer.file.path.absolute.startsWith(ownFolder);
  const end = graph.layers.findIndex((layer) => !isSound(layer));
  return end < 0 ? graph.layers : graph.layers.slice(0, end);
}

function writeGraph(
  job: Job,
  changedPaths: boolean,
  chooseBase: (graph: CommitGraph) => readonly GraphLayer[],
): Promise<GraphWrite> {
  const write = async (transaction: Transaction, { objects, graph: previous }: StoredGraph): Promise<GraphWrite> => {
    const { view, pacer } = job;
    const sound = new CommitGraph(previous ? chooseBase(previous) : []);
    const { commits, rows } = await pacer.run(
      mergeSmallLayers(await pacer.run(ReachableCommits.read(view, objects, sound))),
    );
    const base = commits.base.layers;
    const result = { commitCount: rows.length, baseLayers: base.length };
    if (rows.length === 0 && base.length === previous?.layers.length) return result;
    const sources = { objects, commits, previous };
    const top =
      rows.length > 0 ? await pacer.run(stageLayer(job, transaction, sources, rows, changedPaths)) : undefined;
    await publishGraph(job, transaction, { base, top, isNoted: changedPaths && filterVersion(job) === 1 });
    return result;
  };
  return inTransaction(job, (transaction) => withGraph(job, (stored) => write(transaction, stored)));
}

function* mergeSmallLayers(found: ReachableCommits): Steps<{ commits: ReachableCommits; rows: Uint32Array }> {
  const rows = yield* found.rowsToWrite();
  const sizes = found.base.layers.map(({ oids }) => oids.count);
  for (let count = rows.length; (sizes.at(-1) ?? Infinity) <= SIZE_MULTIPLE * count;) count += sizes.pop() ?? 0;
  if (sizes.length === found.base.layers.length) return { commits: found, rows };
  const commits = yield* found.onLowerBase(sizes.length);
  return { commits, rows: yield* commits.rowsToWrite() };
}

function* stageLayer(
  job: Job,
  transaction: Transaction,
  sources: FilterSources,
  rows: Uint32Array,
  changedPaths: boolean,
): Steps<NewLayer> {
  const { hash, odb } = job.view;
  const { layers } = sources.commits.base;
  const chunks = yield* commitChunks(sources.commits, rows);
  if (changedPaths) chunks.push(...(yield* filterChunks(job, sources, rows)));
  if (layers.length > 0) {
    const checksumAt = (index: number): Buffer => Buffer.from(itemAt(layers, index).checksum, 'hex');
    chunks.push(recordChunk('BASE', layers.length, hash.byteLength, (file, index) => file.write(checksumAt(index))));
  }

  const file = transaction.stage(odb.local.path.child('info'), 'graph');
  file.writeUint32(GRAPH_SIGNATURE);
  file.write(Uint8Array.of(VERSION, hash.formatId, chunks.length, layers.length));
  yield* writeChunks(file, chunks);
  return { file, checksum: file.writeTrailer() };
}
