import type { MultiPackIndex } from '../../odb/midx/multi-pack-index.js';
import { MIDX_CHAIN_FILE, MIDX_FILE } from '../../odb/midx/open-midx.js';
import type { ObjectSource } from '../../odb/object-source.js';
import { FileVanishedError } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { listNames } from '../../files/files.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { flushFolder, removeIfPresent, removeLeftovers } from '../../write/files/system.js';
import type { Transaction } from '../../write/files/transaction.js';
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
  source: ObjectSource,
  layer: StagedLayer | undefined,
  previous: MultiPackIndex | undefined,
): Promise<void> {
  const { packFolder } = source;
  const path = packFolder.child(MIDX_FILE);
  await whilePacksStay(source, layer?.packNames ?? [], async () => {
    if (!layer) removeIfPresent(path);
    else if (previous?.isChain || previous?.checksum !== layer.checksum) layer.file.publishAs(path);
    await flushFolder(packFolder);
    removeIfPresent(packFolder.child(MIDX_CHAIN_FILE));
    removeStaleFiles(chainFolderOf(source), []);
    removeStaleFiles(packFolder, layer ? [layer.checksum] : []);
  });
}

/** The layers come before the chain that names them, and a single file goes only once that stands. */
export async function publishChain(source: ObjectSource, transaction: Transaction, staged: StagedChain): Promise<void> {
  const { packFolder } = source;
  const folder = chainFolderOf(source);
  const { chain, files, checksums, packNames } = staged;
  await whilePacksStay(source, packNames, async () => {
    for (const [name, file] of files) transaction.publishTentatively(file, folder.child(name), () => chain.isPublished);
    await flushFolder(folder);
    chain.publishAs(packFolder.child(MIDX_CHAIN_FILE));
    await flushFolder(folder);
    removeIfPresent(packFolder.child(MIDX_FILE));
    removeStaleFiles(packFolder, []);
    removeStaleFiles(folder, checksums);
  });
}

/** Throws FileVanishedError unless all these packs are in the folder now. */
export function requirePacks({ packFolder }: ObjectSource, baseNames: readonly string[]): void {
  const present = new Set(listNames(packFolder));
  const gone = baseNames.flatMap((name) => [`${name}.idx`, `${name}.pack`]).find((name) => !present.has(name));
  if (gone !== undefined) throw new FileVanishedError(packFolder.child(gone).label);
}

/**
 * `git repack` removes an index along with its packs, but not one that it has not seen. To `git fsck` an index that
 * names a missing pack is damage, while no index is always valid, so one that came too late is withdrawn.
 */
async function whilePacksStay(
  source: ObjectSource,
  packNames: readonly string[],
  publish: () => Promise<void>,
): Promise<void> {
  requirePacks(source, packNames);
  await publish();
  try {
    requirePacks(source, packNames);
  } catch (error) {
    await publishWholeIndex(source, undefined, undefined);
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
