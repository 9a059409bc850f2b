import type { MultiPackIndex } from '../../odb/midx/multi-pack-index.js';
import { MIDX_CHAIN_FILE, MIDX_FILE } from '../../odb/midx/open-midx.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { FileVanishedError } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { listNames } from '../../files/files.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { flushFolder, removeIfPresent, removeLeftovers } from '../../write/files/system.js';
import type { Transaction } from '../../write/files/transaction.js';
import { requireNoRepack } from '../../write/running-repack.js';
import type { StagedLayer } from './stage-layer.js';
import { chainFolderOf } from './stored-index.js';

const COMPANION_NAME = /^multi-pack-index-([0-9a-f]+)\.(?:midx|bitmap|rev)$/;

export interface StagedChain {
  readonly chain: StagedFile;
  /** The files that the chain's folder does not have yet, by name. */
  readonly files: ReadonlyMap<string, StagedFile>;
  readonly checksums: readonly string[];
  readonly packNames: readonly string[];
}

/** Readers look for the single file first, so a chain is out of use from the moment that it is there. */
export async function publishWholeIndex(
  view: RepositoryView,
  layer: StagedLayer | undefined,
  previous: MultiPackIndex | undefined,
): Promise<void> {
  const source = view.odb.local;
  const { packFolder } = source;
  const path = packFolder.child(MIDX_FILE);
  await whilePacksStay(view, layer?.packNames ?? [], async () => {
    if (layer?.bitmap) {
      layer.bitmap.publishAs(packFolder.child(`${MIDX_FILE}-${layer.checksum}.bitmap`));
      await flushFolder(packFolder);
    }
    if (!layer) removeIfPresent(path);
    else if (previous?.isChain || previous?.checksum !== layer.checksum) layer.file.publishAs(path);
    await flushFolder(packFolder);
    removeIfPresent(packFolder.child(MIDX_CHAIN_FILE));
    removeStaleFiles(chainFolderOf(source), []);
    removeStaleFiles(packFolder, layer ? [layer.checksum] : []);
  });
}

/** The layers come before the chain that names them, and a single file goes only once that stands. */
export async function publishChain(view: RepositoryView, transaction: Transaction, staged: StagedChain): Promise<void> {
  const source = view.odb.local;
  const { packFolder } = source;
  const folder = chainFolderOf(source);
  const { chain, files, checksums, packNames } = staged;
  await whilePacksStay(view, packNames, async () => {
    for (const [name, file] of files) transaction.publishTentatively(file, folder.child(name), () => chain.isPublished);
    await flushFolder(folder);
    chain.publishAs(packFolder.child(MIDX_CHAIN_FILE));
    await flushFolder(folder);
    removeIfPresent(packFolder.child(MIDX_FILE));
    removeStaleFiles(packFolder, []);
    removeStaleFiles(folder, checksums);
  });
}

/** Throws LOCKED if a repack may yet remove one of these packs, and FileVanishedError if one has gone. */
export function requirePacksToStay(view: RepositoryView, baseNames: readonly string[]): void {
  if (baseNames.length === 0) return;
  requireNoRepack(view);
  const { packFolder } = view.odb.local;
  const present = new Set(listNames(packFolder));
  const gone = baseNames.flatMap((name) => [`${name}.idx`, `${name}.pack`]).find((name) => !present.has(name));
  if (gone !== undefined) throw new FileVanishedError(packFolder.child(gone).label);
}

/**
 * `git repack` removes an index along with its packs, but not one that it has not seen. To `git fsck` an index that
 * names a missing pack is damage, while no index is always valid, so one that came too late is withdrawn.
 */
async function whilePacksStay(
  view: RepositoryView,
  packNames: readonly string[],
  publish: () => Promise<void>,
): Promise<void> {
  requirePacksToStay(view, packNames);
  await publish();
  try {
    requirePacksToStay(view, packNames);
  } catch (error) {
    await publishWholeIndex(view, undefined, undefined);
    throw error;
  }
}

/** Removes the layers, bitmaps and reverse indexes in a folder that belong to none of these checksums. */
function removeStaleFiles(folder: FilePath, current: readonly string[]): void {
  removeLeftovers(folder, (name) => {
    const checksum = COMPANION_NAME.exec(name)?.[1];
    return checksum !== undefined && !current.includes(checksum);
  });
}
