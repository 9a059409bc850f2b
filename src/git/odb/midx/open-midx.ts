import { linesOf } from '../../text/bytes.js';
import { asGitError, corruptFile, FileVanishedError, shouldRetry, type GitError } from '../../runtime/errors.js';
import { readTextIfPresent } from '../../files/files.js';
import { parseOid } from '../../hash/hash.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { ObjectFolder } from '../object-folder.js';
import { MidxLayer } from './midx-layer.js';
import { MultiPackIndex } from './multi-pack-index.js';

export const MIDX_FILE = 'multi-pack-index';
export const MIDX_CHAIN_FOLDER = 'multi-pack-index.d';
export const MIDX_CHAIN_FILE = `${MIDX_CHAIN_FOLDER}/multi-pack-index-chain`;

/** A damaged layer ends a chain, and the layers below it still serve. */
export interface OpenedMidx {
  readonly midx: MultiPackIndex | undefined;
  readonly damage: GitError | undefined;
}

/** Opens a folder's index: the single file if there is one, else the chain. */
export function openMultiPackIndex(folder: ObjectFolder): OpenedMidx {
  for (let attempt = 1; ; attempt++) {
    const opened = openLayers(folder);
    if (!shouldRetry(opened.damage, attempt)) return opened;
    opened.midx?.release();
  }
}

function openLayers(folder: ObjectFolder): OpenedMidx {
  const { packFolder, resources, hash } = folder;
  const layers: MidxLayer[] = [];
  let damage: GitError | undefined;
  let isChain = false;

  const readLayer = (file: WindowedFile, expectedChecksum?: string): MidxLayer => {
    const layer = new MidxLayer(file, hash, layers.at(-1));
    if (expectedChecksum !== undefined && layer.checksum !== expectedChecksum) {
      throw file.corrupt('BAD_CHECKSUM', 'its checksum is not the one in its name');
    }
    return layer;
  };

  try {
    const single = WindowedFile.openIfPresent(packFolder.child(MIDX_FILE), resources);
    if (single) {
      layers.push(single.parse(readLayer));
    } else {
      isChain = true;
      const chainPath = packFolder.child(MIDX_CHAIN_FILE);
      const chain = readTextIfPresent(chainPath);
      const lines = linesOf(chain ?? '');
      if (chain !== undefined && lines.length === 0) throw corruptFile(chainPath.label, 'BAD_CHAIN', 'it is empty');
      for (const line of lines) {
        const checksum = parseOid(hash, line);
        if (!checksum) throw corruptFile(chainPath.label, 'BAD_CHAIN', 'it has a line that is not a checksum');
        const path = packFolder.child(`${MIDX_CHAIN_FOLDER}/multi-pack-index-${checksum}.midx`);
        const file = WindowedFile.openIfPresent(path, resources);
        // Git writes a new chain before it removes the layers of the old one.
        if (!file && readTextIfPresent(chainPath) !== chain) throw new FileVanishedError(path.label);
        if (!file) throw corruptFile(chainPath.label, 'BAD_CHAIN', `its layer ${checksum} is missing`);
        layers.push(file.parse((opened) => readLayer(opened, checksum)));
      }
    }
  } catch (error) {
    damage = asGitError(error);
  }
  return { midx: layers.length > 0 ? new MultiPackIndex(folder, layers, isChain) : undefined, damage };
}
