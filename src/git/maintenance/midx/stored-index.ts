import type { MultiPackIndex } from '../../odb/midx/multi-pack-index.js';
import { MIDX_CHAIN_FOLDER, MIDX_FILE, openMultiPackIndex } from '../../odb/midx/open-midx.js';
import type { ObjectDirectory } from '../../odb/object-directory.js';
import type { Pack } from '../../odb/pack/pack.js';
import { badInput, FileVanishedError, GitError, quoted } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { inTransaction, type Transaction } from '../../write/files/transaction.js';
import { onCurrentPacks, type Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { bitmapWish, type BitmapWish } from '../bitmap/bitmap-wish.js';
import { clearLeftovers } from '../leftovers.js';
import { requireNoRepack } from '../../write/running-repack.js';
import { findBadChecksum } from '../../write/stored-objects.js';
import { forEachIndex } from '../../runtime/steps.js';

export const CHAIN_FILE_NAME = 'multi-pack-index-chain';

/** The index that a writer finds. */
export interface StoredIndex {
  /** Undefined if there is none, or if it is damaged. */
  readonly midx: MultiPackIndex | undefined;
  readonly damage: GitError | undefined;
  /** A pack that it names, but that has gone. */
  readonly missingPack: string | undefined;
  /** For the index that takes its place, which is not to be without the bitmap that this one has. */
  readonly wish: BitmapWish | undefined;
}

export interface IndexedPack {
  readonly pack: Pack;
  readonly packId: number;
  /** How many of its objects the index takes from it. */
  readonly taken: number;
}

export function chainFolderOf({ packFolder }: ObjectDirectory): FilePath {
  return packFolder.child(MIDX_CHAIN_FOLDER);
}

/** Runs `work` under the locks of maintenance and both of the index's: the single file's and the chain's. */
export function withLockedIndex<T>(
  job: Job,
  work: (stored: StoredIndex, transaction: Transaction) => Promise<T>,
): Promise<T> {
  const { local } = job.view.odb;
  return withMaintenanceLocks(job, (locked) =>
    inTransaction(job, async (locks) => {
      locks.lock(local.packFolder, MIDX_FILE);
      locks.lockChain(chainFolderOf(local), CHAIN_FILE_NAME);
      requireNoRepack(job.view);
      await clearLeftovers(locked);
      return withIndex(job, (stored) => inTransaction(job, (transaction) => work(stored, transaction)));
    }),
  );
}

/** Runs `work` on the index as it is on the disk now, with every checksum verified. It takes no lock. */
export function withIndex<T>(job: Job, work: (stored: StoredIndex) => Promise<T>): Promise<T> {
  const { local } = job.view.odb;
  return onCurrentPacks(job, async () => {
    const opened = openMultiPackIndex(local);
    try {
      const files = opened.midx?.layers.map(({ file }) => file) ?? [];
      const damage = opened.damage ?? (await job.pacer.run(findBadChecksum(files, local.hash)));
      // An index that cannot be read may be sound, and to replace it would cost its bitmap.
      if (damage?.code === 'UNREADABLE') throw damage;
      const midx = damage ? undefined : opened.midx;
      const missingPack = midx?.packNames.find((name) => !local.packSet.byBaseName.has(name));
      const hasBitmap = midx?.layers.some(({ checksum }) => local.packSet.fileNames.has(midx.bitmapNameOf(checksum)));
      return await work({ midx, damage, missingPack, wish: bitmapWish(job.view, undefined, hasBitmap ?? false) });
    } finally {
      opened.midx?.release();
    }
  });
}

/** The index that a repack or an expiry goes by, which must be one sound file. Undefined if there is none. */
export function requireWholeIndex(
  { midx, damage, missingPack }: StoredIndex,
  verb: string,
): MultiPackIndex | undefined {
  const advice = 'Write a whole multi-pack-index first.';
  if (damage) throw new GitError(damage.code, `${damage.message} ${advice}`, damage.details);
  if (midx?.isChain) throw badInput(`Cannot ${verb} an incremental multi-pack-index. ${advice}`);
  if (missingPack === undefined) return midx;
  throw badInput(`The multi-pack-index names ${quoted(`${missingPack}.pack`)}, which has gone. ${advice}`);
}

/** The packs of an index, by pack id. */
export async function indexedPacks({ view, pacer }: Job, midx: MultiPackIndex): Promise<IndexedPack[]> {
  const counts = new Uint32Array(midx.packNames.length);
  for (const layer of midx.layers) {
    const count = (position: number): void => {
      const packId = layer.packsInBase + layer.packIdAt(position);
      counts[packId] = (counts[packId] ?? 0) + 1;
    };
    await pacer.run(forEachIndex(layer.oids.count, count));
  }
  return midx.packNames.map((baseName, packId) => {
    const pack = view.odb.local.packSet.packOf(midx, packId);
    if (!pack) throw new FileVanishedError(midx.folder.packFolder.child(`${baseName}.pack`).label);
    return { pack, packId, taken: counts[packId] ?? 0 };
  });
}
