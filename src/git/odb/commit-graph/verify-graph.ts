import { Commit } from '../../objects/commit.js';
import type { GitError } from '../../runtime/errors.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import type { ObjectDatabase } from '../object-database.js';
import type { ObjectDirectory } from '../object-directory.js';
import { checkFiles, type Verification } from '../verify/verification.js';
import type { CommitGraph } from './commit-graph.js';
import { GRAPH_TIME_RANGE, HIGHEST_LEVEL, type GraphLayer } from './graph-layer.js';
import { openCommitGraph } from './open-graph.js';

/** `git commit-graph verify`, on files opened anew. With `countEntries`, each commit counts as an object checked. */
export async function verifyGraph(
  odb: ObjectDatabase,
  source: ObjectDirectory,
  result: Verification,
  pacer: Pacer,
  countEntries = true,
): Promise<void> {
  const { graph, damage } = openCommitGraph(odb, source, false);
  try {
    await checkFiles(result, async () => {
      if (damage) result.report(damage);
      if (graph) await pacer.run(checkLayers(odb, graph, result, countEntries));
    });
  } finally {
    graph?.release();
  }
}

function* checkLayers(
  odb: ObjectDatabase,
  graph: CommitGraph,
  result: Verification,
  countEntries: boolean,
): Steps<void> {
  for (const layer of graph.layers) {
    yield* result.checkTrailer(layer.file, odb.hash);
    yield* result.checkFanoutTable(layer.oids, { allowDuplicates: false });
    for (let index = 0; index < layer.oids.count; index++) {
      const oid = layer.oids.oidAt(index);
      result.attempt(() => checkEntry(odb, graph, layer, index), oid);
      result.attempt(() => layer.filters?.locate(index), oid);
      if (countEntries) result.countObject();
      yield;
    }
  }
}

/** Against the commit as it is stored: a graph knows nothing of grafts and replacements. */
function checkEntry(odb: ObjectDatabase, graph: CommitGraph, layer: GraphLayer, index: number): void {
  const wrong = (fault: string, reason: string): GitError => layer.file.corrupt(fault, `entry ${index} ${reason}`);
  const oid = layer.oids.oidAt(index);
  const object = odb.find(oid);
  if (object?.type !== 'commit') throw wrong('MISSING_COMMIT', 'names no commit of the repository');
  const commit = new Commit(oid, object.content, odb.hash);
  const { parents, time, level, correctedTime } = layer.recordAt(index);
  if (layer.treeAt(index) !== commit.tree) throw wrong('BAD_TREE', 'has another tree than its commit');
  if (parents.map((parent) => graph.oidAt(parent)).join() !== commit.parents.join()) {
    throw wrong('BAD_PARENT', 'has other parents than its commit');
  }
  if (Number.isSafeInteger(commit.commitTime) && time !== commit.commitTime % GRAPH_TIME_RANGE) {
    throw wrong('BAD_TIME', 'has another time than its commit');
  }
  for (const parent of parents.map((position) => graph.recordAt(position))) {
    const isLevelAbove = level > parent.level || level === HIGHEST_LEVEL || level + parent.level === 0;
    const isTimeAbove = !graph.hasCorrectedTimes || (correctedTime ?? 0) > (parent.correctedTime ?? 0);
    if (!isLevelAbove || !(isTimeAbove || !Number.isSafeInteger(correctedTime))) {
      throw wrong('BAD_GENERATION', "has a generation that is not above its parent's");
    }
  }
}
