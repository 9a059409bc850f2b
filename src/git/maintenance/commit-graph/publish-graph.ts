import * as fs from 'node:fs';
import type { FilePath } from '../../files/file-path.js';
import { listNames, lstatIfPresent, readTextIfPresent, statIfPresent } from '../../files/files.js';
import type { GraphLayer } from '../../odb/commit-graph/graph-layer.js';
import {
  GRAPH_CHAIN_FILE,
  GRAPH_CHAIN_FOLDER,
  GRAPH_FILE,
  openCommitGraph,
} from '../../odb/commit-graph/open-graph.js';
import { FileVanishedError } from '../../runtime/errors.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { bestEffort, flushFolder, flushFolders, removeIfPresent, removeLeftovers } from '../../write/files/system.js';
import { inTransaction, READ_ONLY, type Transaction } from '../../write/files/transaction.js';
import { requireNoGitProcess } from '../../write/git-processes.js';
import type { Job } from '../../write/job.js';
import { FILTER_NOTE } from './filter-note.js';

const ASKS_FOR_GRAPH = /^(?:--write-commit-graph|fetch\.writecommitgraph(?:=(?:true|yes|on|1))?)$/i;
/** The chain of a fork may build on a layer that has left ours. This gives the fork's maintenance time to replace it. */
const LAYER_GRACE = 14 * 24 * 3_600_000;

export interface NewLayer {
  readonly file: StagedFile;
  readonly checksum: string;
}

export interface NewGraph {
  /** The layers of the present graph that stay. Without any, `top` becomes a single file. */
  readonly base: readonly GraphLayer[];
  /** Undefined if the base has every commit. */
  readonly top: NewLayer | undefined;
  /** Whether every layer has version 1 filters for both kinds of `char`. */
  readonly isNoted: boolean;
}

/** Puts a graph in the place of the repository's own, in an order that gives readers a whole one at every step. */
export async function publishGraph(
  job: Job,
  transaction: Transaction,
  { base, top, isNoted }: NewGraph,
): Promise<void> {
  const { path } = job.view.odb.local;
  const [folder, chainFolder] = [path.child('info'), path.child(GRAPH_CHAIN_FOLDER)];
  const [single, chainFile] = [path.child(GRAPH_FILE), path.child(GRAPH_CHAIN_FILE)];
  const checksums = [...base, ...(top ? [top] : [])].map(({ checksum }) => checksum);
  const stageList = (kind: string): Promise<StagedFile> =>
    transaction.stageBytes(folder, kind, Buffer.from(checksums.map((checksum) => `${checksum}\n`).join('')));

  await top?.file.finish();
  const layers = top ? [top] : [];
  if (base[0]?.file.path.absolute === single.absolute) layers.push(await stageCopy(job, transaction, base[0]));
  const chain = base.length > 0 ? await stageList('chain') : undefined;
  const note = isNoted && checksums.length > 0 ? await stageList('note') : undefined;

  // A `git fetch` that writes the graph dies on these locks, so they are held for no longer than this takes.
  await inTransaction(job, async (locks) => {
    locks.lock(folder, 'commit-graph');
    // An empty folder stays, since Git may have just made it for its own lock.
    locks.lock(chainFolder, 'commit-graph-chain');
    requireNoChainBuilder(job);
    const present = presentChecksums(job);
    // Git removes the layers that it has replaced.
    const lost = base.find(({ checksum }, index) => checksum !== present[index]);
    if (lost) throw new FileVanishedError(lost.file.path.label);
    locks.commit();
    for (const checksum of present.slice(base.length)) {
      bestEffort(() => fs.lutimesSync(layerPath(job, checksum).absolute, new Date(), new Date()));
    }
    // Readers look for the single file first.
    if (chain) {
      for (const { file, checksum } of layers) {
        locks.publishTentatively(file, layerPath(job, checksum), () => chain.isPublished);
      }
      await flushFolders([chainFolder, folder]);
      chain.publishAs(chainFile);
      await flushFolder(chainFolder);
      removeIfPresent(single);
    } else {
      if (top) top.file.publishAs(single);
      else removeIfPresent(single);
      if (!statIfPresent(chainFile)) return;
      await flushFolder(folder);
      removeIfPresent(chainFile);
    }
  });
  if (note) note.publishAs(path.child(FILTER_NOTE));
  else removeIfPresent(path.child(FILTER_NOTE));
  await flushFolder(folder);
}

/** Removes the layers that left the chain long ago. A layer's time is that at which it left. */
export async function expireLayers(job: Job): Promise<void> {
  const { path } = job.view.odb.local;
  const folder = path.child(GRAPH_CHAIN_FOLDER);
  const isExpired = (name: string): boolean => {
    const checksum = /^graph-([0-9a-f]+)\.graph$/.exec(name)?.[1];
    const age = Date.now() - (lstatIfPresent(folder.child(name))?.mtimeMs ?? Infinity);
    return (
      checksum !== undefined &&
      age > LAYER_GRACE &&
      !readTextIfPresent(path.child(GRAPH_CHAIN_FILE))?.includes(checksum)
    );
  };
  if (!listNames(folder).some(isExpired)) return;
  await inTransaction(job, (locks) => {
    locks.lock(folder, 'commit-graph-chain');
    removeLeftovers(folder, isExpired);
    return Promise.resolve();
  });
}

/**
 * A Git that adds a layer renames the single file to the checksum that it read at its start, which for a fetch is long
 * before it takes a lock. If the file has been replaced since, every later command warns of a broken chain.
 */
export function requireNoChainBuilder({ view: { odb, config } }: Job): void {
  const file = odb.local.path.child(GRAPH_FILE);
  if (!statIfPresent(file)) return;
  requireNoGitProcess(odb.local.packFolder, file, (command, args) =>
    command === 'fetch'
      ? config.boolean('fetch.writecommitgraph') === true || args.some((arg) => ASKS_FOR_GRAPH.test(arg))
      : command === 'commit-graph' && args.includes('write'),
  );
}

function layerPath({ view }: Job, checksum: string): FilePath {
  return view.odb.local.path.child(`${GRAPH_CHAIN_FOLDER}/graph-${checksum}.graph`);
}

function presentChecksums({ view: { odb } }: Job): string[] {
  const { graph } = openCommitGraph(odb, odb.local, false);
  graph?.release();
  return graph?.layers.map(({ checksum }) => checksum) ?? [];
}

/** Git renames a single file to make it a layer, which leaves readers without a graph for a moment, or after a kill. */
async function stageCopy(
  job: Job,
  transaction: Transaction,
  { file: source, checksum }: GraphLayer,
): Promise<NewLayer> {
  const file = transaction.stagePlain(job.view.odb.local.path.child('info'), 'graph', READ_ONLY);
  await job.pacer.run(file.writeCopyOf(source));
  await file.finish();
  return { file, checksum };
}
