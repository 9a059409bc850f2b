import { GRAPH_SIGNATURE } from '../../odb/commit-graph/graph-layer.js';
import { GRAPH_CHAIN_FILE, GRAPH_CHAIN_FOLDER, GRAPH_FILE } from '../../odb/commit-graph/open-graph.js';
import { badInput } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { flushFolder, removeIfPresent, removeLeftovers } from '../../write/files/system.js';
import { inTransaction, type Transaction } from '../../write/files/transaction.js';
import type { Job } from '../../write/job.js';
import { Column } from '../../lists/column.js';
import { forEachIndex } from '../../runtime/steps.js';
import { writeChunks } from '../../write/write-tables.js';
import { commitChunks } from './commit-chunks.js';
import { filterChunks } from './path-filters.js';
import { ReachableCommits } from './reachable-commits.js';
import { findGraphObstacle, withGraph, type StoredGraph } from './stored-graph.js';

const VERSION = 1;
const LAYER_NAME = /^graph-[0-9a-f]+\.graph$/;

/**
 * `git commit-graph write --reachable`: one file, in place of any chain. Returns the number of commits in it. Where
 * that is 0, there is no graph afterwards.
 */
export async function writeCommitGraph(job: Job, { changedPaths = true } = {}): Promise<number> {
  const obstacle = findGraphObstacle(job.view);
  if (obstacle) throw badInput(`A commit-graph cannot be written in ${obstacle}.`);
  const { path } = job.view.odb.local;
  const [folder, chainFolder] = [path.child('info'), path.child(GRAPH_CHAIN_FOLDER)];
  return inTransaction(job, async (transaction) => {
    transaction.lock(folder, 'commit-graph');
    transaction.lockChain(chainFolder, 'commit-graph-chain');
    const { file, count } = await withGraph(job, (stored) =>
      job.pacer.run(stageGraph(job, transaction, stored, changedPaths)),
    );
    await file?.finish();
    transaction.commit();
    if (file) file.publishAs(path.child(GRAPH_FILE));
    else removeIfPresent(path.child(GRAPH_FILE));
    // Readers look for the single file first, so the chain is out of use by now.
    await flushFolder(folder);
    removeIfPresent(path.child(GRAPH_CHAIN_FILE));
    removeLeftovers(chainFolder, (name) => LAYER_NAME.test(name));
    return count;
  });
}

function* stageGraph(
  job: Job,
  transaction: Transaction,
  { objects, graph: previous }: StoredGraph,
  changedPaths: boolean,
): Steps<{ file?: StagedFile; count: number }> {
  const commits = yield* ReachableCommits.read(job.view, objects);
  const sorted = yield* commits.oids.list.sortedRows();
  const fitting = new Column();
  yield* forEachIndex(sorted.length, (rank) => {
    if (commits.fits(itemAt(sorted, rank))) fitting.push(itemAt(sorted, rank));
  });
  const rows = fitting.values;
  if (rows.length === 0) return { count: 0 };
  const chunks = yield* commitChunks(commits, rows);
  if (changedPaths) chunks.push(...(yield* filterChunks(job, { objects, commits, previous }, rows)));

  const file = transaction.stage(job.view.odb.local.path.child('info'), 'graph');
  file.writeUint32(GRAPH_SIGNATURE);
  file.write(Uint8Array.of(VERSION, job.view.hash.formatId, chunks.length, 0));
  yield* writeChunks(file, chunks);
  file.writeTrailer();
  return { file, count: rows.length };
}
