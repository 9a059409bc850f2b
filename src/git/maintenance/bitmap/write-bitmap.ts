import { knownOrderLayer } from '../../odb/bitmap/bit-order.js';
import { findBitmapsIn } from '../../odb/bitmap/find-bitmaps.js';
import type { Pack } from '../../odb/pack/pack.js';
import { FileVanishedError } from '../../runtime/errors.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { flushFolder } from '../../write/files/system.js';
import type { Job } from '../../write/job.js';
import { SourcePacks } from '../../write/pack/source-pack.js';
import { stageReverseIndex } from '../../write/pack/stage-pack.js';
import { awaitsName } from '../../write/running-repack.js';
import { withLockedIndex } from '../midx/stored-index.js';
import { replaceIndex } from '../midx/write-index.js';
import { isStillInPlace } from '../pack/remove-packs.js';
import { hasBitmapFile, wantsBitmap, type BitmapWish } from './bitmap-wish.js';
import { stageBitmap } from './stage-bitmap.js';

export type BitmapState = 'none' | 'damaged' | 'behind' | 'current' | 'not needed';

export async function bitmapState(job: Job): Promise<BitmapState> {
  return wantsBitmap(job.view) ? bitmapCoverage(job) : 'not needed';
}

export async function bitmapCoverage({ view, pacer }: Job): Promise<BitmapState> {
  const packs = packsToCover(view);
  if (packs.length === 0) return 'not needed';
  const bitmaps = await pacer.run(findBitmapsIn(view.odb.local.packSet));
  if (!bitmaps) return hasBitmapFile(view) ? 'damaged' : 'none';
  const covered = new Set(bitmaps.index.packNames);
  return packs.every(({ baseName }) => covered.has(baseName)) ? 'current' : 'behind';
}

/** Writes a bitmap for the packs as they are: the only pack's own, or else that of a new multi-pack-index. */
export function writeBitmap(job: Job, wish: BitmapWish): Promise<void> {
  const { view, pacer } = job;
  const { packFolder: folder } = view.odb.local;
  return withLockedIndex(job, async (stored, transaction) => {
    const [only, ...others] = packsToCover(view);
    if (!only || others.length > 0 || stored.midx || stored.damage)
      return replaceIndex(job, transaction, stored, { wish });
    await SourcePacks.during(pacer, async (sources) => {
      const source = await sources.open(only);
      const { pack, index, entries } = source;
      const layers = [knownOrderLayer(index.oids, entries.positions)];
      const file = await stageBitmap(job, transaction, { wish, layers, checksum: index.packChecksum, folder });
      // Without one, each reader of the bitmap would first sort the pack's index.
      const reverseIndex = pack.has('rev')
        ? undefined
        : await pacer.run(stageReverseIndex(job, transaction, entries.positions, index.packChecksum));
      await reverseIndex?.finish();
      if (!isStillInPlace(source)) throw new FileVanishedError(pack.pathOf('pack').label);
      transaction.commit();
      reverseIndex?.publishAs(pack.pathOf('rev'));
      file?.publishAs(pack.pathOf('bitmap'));
      await flushFolder(folder);
    });
  });
}

/** No commit needs what a cruft pack has, as long as it stays unreachable. */
export function packsToCover({ odb }: RepositoryView): Pack[] {
  return odb.local.packSet.packs.filter((pack) => !pack.has('mtimes') && !awaitsName(pack) && pack.index.count > 0);
}
