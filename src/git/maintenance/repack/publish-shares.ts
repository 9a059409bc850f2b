import type { Oid } from '../../hash/hash.js';
import { findCopy } from '../../odb/pack/packed-copy.js';
import { FileVanishedError, GitError } from '../../runtime/errors.js';
import { COSTLY_STEP } from '../../runtime/steps.js';
import type { Transaction } from '../../write/files/transaction.js';
import { startPhase, type Job } from '../../write/job.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import type { SourcePack, SourcePacks } from '../../write/pack/source-pack.js';
import { stagePack, type PackOptions, type StagedPack } from '../../write/pack/stage-pack.js';
import { requireNoRepack } from '../../write/running-repack.js';
import { checkCopy } from '../../write/stored-objects.js';
import type { BitmapWish } from '../bitmap/bitmap-wish.js';
import { addPackBitmap } from '../bitmap/stage-bitmap.js';
import { packsInFolderOrder } from '../midx/pack-entries.js';
import { publishWholeIndex, requirePacksToStay } from '../midx/publish-index.js';
import { stageLayer, type StagedLayer } from '../midx/stage-layer.js';
import type { StoredIndex } from '../midx/stored-index.js';
import type { Inventory, Share } from './inventory.js';

export interface Replacement extends Pick<PackOptions, 'sources' | 'freshDeltas' | 'pathWalk'> {
  readonly stored: StoredIndex;
  readonly inventory: Inventory;
  readonly shares: readonly Share[];
  readonly wish: BitmapWish | undefined;
  /** The new packs are opened here, apart from the old: one may have the very name of another. */
  readonly heirSources: SourcePacks;
}

export interface Heir {
  readonly share: Share;
  readonly source: SourcePack;
}

/**
 * Writes a pack for each share, confirms their objects there, and then has the index and the bitmap do without the
 * inventory's packs. It removes no object. Returns the new packs, and the old ones that are spare now.
 */
export async function publishShares(
  job: Job,
  transaction: Transaction,
  replacement: Replacement,
): Promise<{ heirs: Heir[]; spare: SourcePack[] }> {
  const { view } = job;
  const { local } = view.odb;
  const { stored, inventory, sources, freshDeltas, pathWalk, heirSources } = replacement;
  const staged = new Map<Share, StagedPack>();
  for (const share of replacement.shares.filter(({ list }) => list.count > 0)) {
    const mtimes = share.kind === 'cruft' ? (row: number) => inventory.ages.at(share.rows.at(row)) : undefined;
    const options = { sources, isPromisor: share.kind === 'promisor', freshDeltas, pathWalk, mtimes };
    staged.set(share, await stagePack(job, transaction, share.list, options));
  }
  // All that needs room is written before anything is published.
  const layer = await stageIndex(job, transaction, replacement, staged);
  requireNoRepack(view);
  transaction.commit();
  for (const pack of staged.values()) await pack.publish();
  await updatePackList(job);

  const { byBaseName } = local.rescan({ checkPacks: true });
  const heirs: Heir[] = [];
  for (const [share, { baseName }] of staged) {
    const pack = byBaseName.get(baseName);
    if (!pack) throw new FileVanishedError(local.packFolder.child(`${baseName}.pack`).label);
    heirs.push({ share, source: await heirSources.open(pack) });
  }
  for (const heir of heirs) await confirm(job, inventory, heir);
  // The index stops naming the packs before they go, so that it is valid at every moment.
  await publishWholeIndex(view, layer, stored.midx);
  const names = new Set(heirs.map(({ source }) => source.pack.baseName));
  return { heirs, spare: [...inventory.packs.keys()].filter(({ pack }) => !names.has(pack.baseName)) };
}

/** One pack needs no index, also beside cruft packs, and has the bitmap itself. */
async function stageIndex(
  job: Job,
  transaction: Transaction,
  { inventory, stored, wish }: Replacement,
  staged: ReadonlyMap<Share, StagedPack>,
): Promise<StagedLayer | undefined> {
  const { local } = job.view.odb;
  const { byBaseName } = local.rescan();
  const replaced = new Set(
    [...[...inventory.packs.keys()].map(({ pack }) => pack), ...staged.values()].map(({ baseName }) => baseName),
  );
  const staying = (await packsInFolderOrder(local, job.pacer)).filter(({ baseName }) => !replaced.has(baseName));
  const [ownNew, ...otherNew] = [...staged].flatMap(([{ kind }, pack]) => (kind === 'cruft' ? [] : [pack]));
  const old = staying.flatMap(({ baseName }) => byBaseName.get(baseName) ?? []).filter((pack) => !pack.has('mtimes'));
  const isAlone = ownNew ? otherNew.length + old.length === 0 : old.length < 2 && !stored.midx;
  if (isAlone) {
    if (ownNew && wish) await addPackBitmap(job, transaction, ownNew, wish);
    return undefined;
  }
  const plan = { packs: [...staged.values(), ...staying], previous: stored.midx, wish };
  const layer = await stageLayer(job, transaction, local.packFolder, plan);
  requirePacksToStay(
    job.view,
    staying.map(({ baseName }) => baseName),
  );
  return layer;
}

/** A copy whose bytes passed their CRC is as sound as the only one was. Any other is read back and hashed. */
async function confirm(job: Job, { all, withRivals }: Inventory, { share: { rows }, source }: Heir): Promise<void> {
  const report = startPhase(job, 'confirming objects', rows.length);
  for (let done = 0; done < rows.length; done++) {
    const oid = all.oids.oidAt(rows.at(done));
    if (withRivals.has(rows.at(done)) || source.index.oids.find(oid) < 0) await confirmCopy(job, source, oid);
    if (done % COSTLY_STEP !== 0) continue;
    report(done);
    if (job.pacer.isDue()) await job.pacer.pause();
  }
}

export async function confirmCopy({ view, pacer }: Job, { pack }: SourcePack, oid: Oid): Promise<void> {
  const copy = findCopy(pack, oid);
  if (copy) return checkCopy(copy, view.hash, pacer);
  const { label: file } = pack.pathOf('pack');
  throw new GitError('CORRUPT_DATA', `Nothing was removed: ${file} lacks object ${oid}.`, { file, oid });
}
