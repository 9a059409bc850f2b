import type { Pack } from '../../odb/pack/pack.js';
import type { Pacer } from '../../runtime/pacer.js';
import type { Job } from '../../write/job.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import { PROTECTIONS } from '../pack/remove-packs.js';
import { PackingList } from '../../write/pack/packing-list.js';
import { addPack } from '../pack/select-objects.js';
import { SourcePacks } from '../../write/pack/source-pack.js';
import { stagePack } from '../../write/pack/stage-pack.js';
import { awaitsName } from '../../write/running-repack.js';
import { packsInFolderOrder } from './pack-entries.js';
import { stageLayer } from './stage-layer.js';
import { indexedPacks, requireWholeIndex, withLockedIndex, type IndexedPack } from './stored-index.js';
import { publishWholeIndex, requirePacksToStay } from './publish-index.js';

/**
 * `git multi-pack-index repack`: combines a batch of packs into one, which the index then takes their objects from.
 * Returns its base name, or undefined if there was nothing to combine.
 */
export function repackMultiPackIndex(job: Job, batchSize = 0): Promise<string | undefined> {
  const { view, pacer } = job;
  const { local } = view.odb;
  return withLockedIndex(job, async (stored, transaction) => {
    const midx = requireWholeIndex(stored, 'repack');
    const indexed = midx ? await indexedPacks(job, midx) : [];
    const batch = await chooseBatch(job, indexed, batchSize);
    if (!midx || !batch) return undefined;
    const isPromisor = batch.every(({ pack }) => pack.has('promisor'));
    const cruft = new Set<number | undefined>(
      indexed.filter(({ pack }) => pack.has('mtimes')).map(({ packId }) => packId),
    );
    const staged = await SourcePacks.during(pacer, async (sources) => {
      const list = new PackingList(view.hash);
      for (const { pack, packId } of batch.toReversed()) {
        // A promisor pack can expire only if all its objects are in another, and no pack in favour of a cruft pack.
        await addPack(job, list, await sources.open(pack), (oid) => {
          const from = midx.find(oid)?.packId;
          return isPromisor || from === packId || cruft.has(from);
        });
      }
      return list.count > 0 ? stagePack(job, transaction, list, { sources, isPromisor }) : undefined;
    });
    if (!staged) return undefined;

    // The index is staged before the pack is published, so that a full disk cannot come between the two.
    local.rescan();
    const others = (await packsInFolderOrder(local, pacer)).filter(({ baseName }) => baseName !== staged.baseName);
    const { wish } = stored;
    const superseded = new Set(batch.map(({ pack }) => pack.baseName).filter((name) => name !== staged.baseName));
    const preferred = wish ? undefined : staged.baseName;
    const plan = { packs: [staged, ...others], preferred, previous: midx, wish, superseded };
    const layer = await stageLayer(job, transaction, local.packFolder, plan);
    requirePacksToStay(
      view,
      others.map(({ baseName }) => baseName),
    );
    transaction.commit();
    await staged.publish();
    await publishWholeIndex(view, layer, midx).finally(() => updatePackList(job));
    return staged.baseName;
  });
}

/** At least two packs, oldest first. Promisor packs are combined only with each other, once the others are done. */
async function chooseBatch(
  { pacer }: Job,
  packs: readonly IndexedPack[],
  batchSize: number,
): Promise<IndexedPack[] | undefined> {
  const eligible = (await measurePacks(pacer, packs)).sort((a, b) => a.modifiedAt - b.modifiedAt);
  const batches = [false, true]
    .map((isPromisor) => eligible.filter(({ pack }) => pack.has('promisor') === isPromisor))
    .map((kind) => (batchSize === 0 ? kind : fillBatch(kind, batchSize)))
    .filter((batch) => batch.length >= 2);
  return batches.find((batch) => batch.filter(({ taken }) => taken > 0).length >= 2) ?? batches[0];
}

/** Such a pack is neither combined nor expired. */
export function isProtected(pack: Pack): boolean {
  return PROTECTIONS.some((extension) => pack.has(extension)) || awaitsName(pack);
}

export interface Measured extends IndexedPack {
  readonly modifiedAt: number;
  /** The share of its size that the index still uses. Infinite for an empty pack, which never joins a batch by size. */
  readonly expectedSize: number;
}

/** Those that are not protected. */
export async function measurePacks(pacer: Pacer, packs: readonly IndexedPack[]): Promise<Measured[]> {
  const measured: Measured[] = [];
  for (const indexed of packs) {
    if (!isProtected(indexed.pack)) measured.push(measure(indexed));
    if (pacer.isDue()) await pacer.pause();
  }
  return measured;
}

function measure(indexed: IndexedPack): Measured {
  const { pack, taken } = indexed;
  const { size, mtimeMs } = pack.stat();
  const { count } = pack.index;
  const expectedSize = count === 0 ? Infinity : Math.floor((size * taken) / count);
  return { ...indexed, modifiedAt: Math.floor(mtimeMs / 1000), expectedSize };
}

function fillBatch(packs: readonly Measured[], batchSize: number): Measured[] {
  const batch: Measured[] = [];
  let total = 0;
  for (const pack of packs) {
    if (total >= batchSize) break;
    if (pack.expectedSize >= batchSize) continue;
    batch.push(pack);
    total += pack.expectedSize;
  }
  return batch;
}
