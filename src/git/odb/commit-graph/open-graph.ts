import { linesOf } from '../../text/bytes.js';
import { failsQuickCheck } from '../../tables/checksum.js';
import { asGitError, corruptFile, type GitError } from '../../runtime/errors.js';
import { readTextIfPresent } from '../../files/files.js';
import { parseOid } from '../../hash/hash.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { ObjectDatabase } from '../object-database.js';
import type { ObjectDirectory } from '../object-directory.js';
import { CommitGraph } from './commit-graph.js';
import { GraphLayer } from './graph-layer.js';

/** Below an object directory. */
export const GRAPH_FILE = 'info/commit-graph';
export const GRAPH_CHAIN_FOLDER = 'info/commit-graphs';
export const GRAPH_CHAIN_FILE = `${GRAPH_CHAIN_FOLDER}/commit-graph-chain`;

/** A damaged layer ends a chain, and the layers below it still serve. */
export interface OpenedGraph {
  readonly graph: CommitGraph | undefined;
  readonly damage: GitError | undefined;
}

/**
 * Opens a source's graph: the single file if there is one, else the chain, whose lower layers may lie in alternates.
 * With `checkSums`, a layer that is small enough to hash at once must match its checksum.
 */
export function openCommitGraph(odb: ObjectDatabase, source: ObjectDirectory, checkSums = true): OpenedGraph {
  const layers: GraphLayer[] = [];
  let damage: GitError | undefined;
  const addLayer = (opened: WindowedFile, expectedChecksum?: string): void =>
    opened.parse((file) => {
      const layer = new GraphLayer(file, odb.hash, layers);
      if (layer.checksum !== (expectedChecksum ?? layer.checksum) || (checkSums && failsQuickCheck(file, odb.hash))) {
        throw file.corrupt('BAD_CHECKSUM', 'its checksum does not match its name or its content');
      }
      layers.push(layer);
    });

  try {
    const single = WindowedFile.openIfPresent(source.path.child(GRAPH_FILE), odb.resources);
    if (single) addLayer(single);
    else for (const { file, checksum } of chainedFiles(odb, source)) addLayer(file, checksum);
  } catch (error) {
    damage = asGitError(error);
  }
  return { graph: layers.length > 0 ? new CommitGraph(layers) : undefined, damage };
}

function* chainedFiles(
  odb: ObjectDatabase,
  source: ObjectDirectory,
): Generator<{ file: WindowedFile; checksum: string }> {
  const chainPath = source.path.child(GRAPH_CHAIN_FILE);
  for (const line of linesOf(readTextIfPresent(chainPath) ?? '')) {
    const checksum = parseOid(odb.hash, line);
    if (!checksum) throw corruptFile(chainPath.label, 'BAD_CHAIN', 'it has a line that is not a checksum');
    let file: WindowedFile | undefined;
    for (const { path } of odb.directories) {
      file ??= WindowedFile.openIfPresent(path.child(`${GRAPH_CHAIN_FOLDER}/graph-${checksum}.graph`), odb.resources);
    }
    if (!file) throw corruptFile(chainPath.label, 'BAD_CHAIN', `its layer ${checksum} is missing`);
    yield { file, checksum };
  }
}
