import type { MultiPackIndex } from '../../odb/midx/multi-pack-index.js';
import { MIDX_FILE } from '../../odb/midx/open-midx.js';
import { badInput, FileVanishedError, quoted } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { WRITABLE, type Transaction } from '../../write/files/transaction.js';
import type { Job } from '../../write/job.js';
import { awaitsName } from '../../write/running-repack.js';
import { bitmapWish, hasBitmapFile } from '../bitmap/bitmap-wish.js';
import { packsInFolderOrder } from './pack-entries.js';
import { publishChain, publishWholeIndex } from './publish-index.js';
import { stageLayer, type LayerPlan } from './stage-layer.js';
import { chainFolderOf, withLockedIndex, type StoredIndex } from './stored-index.js';

type Choices = Pick<LayerPlan, 'preferred' | 'wish'>;

export interface IndexOptions {
  /** The name of a local pack, with or without its extension. */
  readonly preferredPack?: string | undefined;
  /** Adds a layer for the packs that the index does not have yet. */
  readonly incremental?: boolean | undefined;
  /** Left out, `isBitmapWanted` decides, and by default whether the repository has one. */
  readonly bitmap?: boolean | undefined;
  readonly isBitmapWanted?: boolean;
}

/** `git multi-pack-index write`. Where no pack has an object, there is no index afterwards. */
export function writeMultiPackIndex(job: Job, options: IndexOptions = {}): Promise<void> {
  const { view } = job;
  const { preferredPack, incremental, bitmap, isBitmapWanted } = options;
  return withLockedIndex(job, async (stored, transaction) => {
    const preferred = preferredPack === undefined ? undefined : baseNameOf(preferredPack);
    const named = preferred === undefined ? undefined : view.odb.local.packSet.byBaseName.get(preferred);
    if (preferredPack !== undefined && (!named || awaitsName(named))) {
      throw badInput(`The preferred pack ${quoted(preferredPack)} is not one of the repository's own packs.`);
    }
    const wish = bitmapWish(view, bitmap, isBitmapWanted ?? hasBitmapFile(view));
    await (incremental ? addLayer : replaceIndex)(job, transaction, stored, { preferred, wish });
  });
}

/** One file for every pack. The caller holds the locks. */
export async function replaceIndex(
  job: Job,
  transaction: Transaction,
  stored: StoredIndex,
  plan: Choices,
): Promise<void> {
  const { local } = job.view.odb;
  const packs = await packsInFolderOrder(local, job.pacer);
  const layer = await stageLayer(job, transaction, local.packFolder, { ...plan, packs, previous: stored.midx });
  transaction.commit();
  await publishWholeIndex(job.view, layer, stored.midx);
}

export function baseNameOf(packName: string): string {
  return packName.replace(/\.(?:pack|idx)$/, '');
}

/** A chain that is damaged or stale is no base to build on, so a new one takes its place. */
async function addLayer(job: Job, transaction: Transaction, stored: StoredIndex, plan: Choices): Promise<void> {
  const { local } = job.view.odb;
  const folder = chainFolderOf(local);
  const base = stored.missingPack === undefined && stored.midx?.objectCount ? stored.midx : undefined;
  const covered = new Set(base?.packNames);
  if (plan.preferred !== undefined && covered.has(plan.preferred)) {
    const name = quoted(`${plan.preferred}.pack`);
    throw badInput(`The preferred pack ${name} is in the index already, so a new layer cannot prefer it.`);
  }
  const canBuildOn =
    !base || base.layers.every(({ checksum }) => local.packSet.fileNames.has(base.bitmapNameOf(checksum)));
  if (!canBuildOn && plan.wish === 'required') {
    throw badInput('A new layer can have a bitmap only if those below it have one. Write a whole multi-pack-index.');
  }
  const packs = (await packsInFolderOrder(local, job.pacer)).filter(({ baseName }) => !covered.has(baseName));
  const wish = canBuildOn ? plan.wish : undefined;
  const layer = await stageLayer(job, transaction, folder, { ...plan, packs, base, wish });
  if (!layer) {
    transaction.commit();
    return base ? undefined : publishWholeIndex(job.view, undefined, undefined);
  }

  const files = base && !base.isChain ? await stageAsFirstLayer(job, transaction, base) : new Map<string, StagedFile>();
  files.set(`${MIDX_FILE}-${layer.checksum}.midx`, layer.file);
  if (layer.bitmap) files.set(`${MIDX_FILE}-${layer.checksum}.bitmap`, layer.bitmap);
  const checksums = [...(base?.layers ?? []), layer].map(({ checksum }) => checksum);
  const chain = await transaction.stageBytes(folder, 'chain', Buffer.from(`${checksums.join('\n')}\n`), WRITABLE);

  transaction.commit();
  const packNames = [...covered, ...layer.packNames];
  await publishChain(job.view, transaction, { chain, files, checksums, packNames });
}

/** Copies of a single-file index and its bitmap, by their names in a chain. */
async function stageAsFirstLayer(
  job: Job,
  transaction: Transaction,
  { folder: source, checksum }: MultiPackIndex,
): Promise<Map<string, StagedFile>> {
  const files = new Map<string, StagedFile>();
  for (const extension of ['midx', 'bitmap', 'rev']) {
    const name = `${MIDX_FILE}-${checksum}.${extension}`;
    const copy = await stageCopy(job, transaction, source.packFolder.child(extension === 'midx' ? MIDX_FILE : name));
    if (copy) files.set(name, copy);
    else if (extension === 'midx') throw new FileVanishedError(source.packFolder.child(MIDX_FILE).label);
  }
  return files;
}

async function stageCopy(
  { view, pacer }: Job,
  transaction: Transaction,
  path: FilePath,
): Promise<StagedFile | undefined> {
  const original = WindowedFile.openIfPresent(path, view.resources);
  if (!original) return undefined;
  try {
    const copy = transaction.stage(chainFolderOf(view.odb.local), 'midx');
    await pacer.run(copy.writeCopyOf(original));
    await copy.finish();
    return copy;
  } finally {
    original.release();
  }
}
