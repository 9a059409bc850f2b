import { GRAPH_SIGNATURE } from '../../odb/commit-graph/graph-layer.js';
import { GRAPH_CHAIN_FILE, GRAPH_CHAIN_FOLDER, GRAPH_FILE } from '../../odb/commit-graph/open-graph.js';
import { statIfPresent } from '../../files/files.js';
import { badInput } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { flushFolder, removeIfPresent } from '../../write/files/system.js';
import { inTransaction, type Transaction } from '../../write/files/transaction.js';
import { requireNoGitProcess } from '../../write/git-processes.js';
import type { Job } from '../../write/job.js';
import { Column } from '../../lists/column.js';
import { forEachIndex } from '../../runtime/steps.js';
import { writeChunks } from '../../write/write-tables.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { clearLeftovers } from '../leftovers.js';
import { commitChunks } from './commit-chunks.js';
import { FILTER_NOTE } from './filter-note.js';
import { filterChunks, filterVersion } from './path-filters.js';
import { ReachableCommits } from './reachable-commits.js';
import { findGraphObstacle, withGraph, type StoredGraph } from './stored-graph.js';

const VERSION = 1;
const ASKS_FOR_GRAPH = /^(?:--write-commit-graph|fetch\.writecommitgraph(?:=(?:true|yes|on|1))?)$/i;

/**
 * `git commit-graph write --reachable`: one file, in place of any chain. Returns the number of commits in it. Where
 * that is 0, there is no graph afterwards.
 */
export async function writeCommitGraph(job: Job, { changedPaths = true } = {}): Promise<number> {
  const obstacle = findGraphObstacle(job.view);
  if (obstacle) throw badInput(`A commit-graph cannot be written in ${obstacle}.`);
  requireNoChainBuilder(job);
  // With `git gc` kept out, no commit is pruned between being read and being recorded.
  return withMaintenanceLocks(job, async (locked) => {
    await clearLeftovers(locked);
    return inTransaction(job, (transaction) => replaceGraph(job, transaction, changedPaths));
  });
}

async function replaceGraph(job: Job, transaction: Transaction, changedPaths: boolean): Promise<number> {
  const { path } = job.view.odb.local;
  const folder = path.child('info');
  const { file, checksum, count } = await withGraph(job, (stored) =>
    job.pacer.run(stageGraph(job, transaction, stored, changedPaths)),
  );
  await file?.finish();
  const isNoted = checksum !== undefined && changedPaths && filterVersion(job) === 1;
  const note = isNoted ? await transaction.stageBytes(folder, 'note', Buffer.from(`${checksum}\n`)) : undefined;

  // A `git fetch` that writes the graph dies on these locks, so they are held for no longer than this takes.
  await inTransaction(job, async (locks) => {
    locks.lock(folder, 'commit-graph');
    // An empty folder stays, since Git may have just made it for its own lock.
    locks.lock(path.child(GRAPH_CHAIN_FOLDER), 'commit-graph-chain');
    requireNoChainBuilder(job);
    locks.commit();
    if (file) file.publishAs(path.child(GRAPH_FILE));
    else removeIfPresent(path.child(GRAPH_FILE));
    if (!statIfPresent(path.child(GRAPH_CHAIN_FILE))) return;
    // Readers look for the single file first. The layers stay, since the chain of a fork may build on them.
    await flushFolder(folder);
    removeIfPresent(path.child(GRAPH_CHAIN_FILE));
  });
  if (note) note.publishAs(path.child(FILTER_NOTE));
  else removeIfPresent(path.child(FILTER_NOTE));
  await flushFolder(folder);
  return count;
}

/**
 * A Git that adds a layer renames the single file to the checksum that it read at its start, which for a fetch is long
 * before it takes a lock. If the file has been replaced since, every later command warns of a broken chain.
 */
function requireNoChainBuilder({ view: { odb, config } }: Job): void {
  const file = odb.local.path.child(GRAPH_FILE);
  if (!statIfPresent(file)) return;
  requireNoGitProcess(odb.local.packFolder, file, (command, args) =>
    command === 'fetch'
      ? config.boolean('fetch.writecommitgraph') === true || args.some((arg) => ASKS_FOR_GRAPH.test(arg))
      : command === 'commit-graph' && args.includes('write'),
  );
}

function* stageGraph(
  job: Job,
  transaction: Transaction,
  { objects, graph: previous }: StoredGraph,
  changedPaths: boolean,
): Steps<{ file?: StagedFile; checksum?: string; count: number }> {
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
  return { file, checksum: file.writeTrailer(), count: rows.length };
}
