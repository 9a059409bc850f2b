import * as fs from 'node:fs';
import { countLoose, packTotals } from '../../odb/directory-counts.js';
import { badInput, GitError } from '../../runtime/errors.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { Bitset } from '../../tables/bitset.js';
import { removeIfPresent, writing } from '../../write/files/system.js';
import { hasPreciousObjects, startPhase, type Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import { SourcePacks, type SourcePack } from '../../write/pack/source-pack.js';
import { requireNoRepack } from '../../write/running-repack.js';
import { bitmapWish, wantsBitmap } from '../bitmap/bitmap-wish.js';
import { bitmapCoverage, writeBitmap } from '../bitmap/write-bitmap.js';
import { withLockedIndex } from '../midx/stored-index.js';
import { isStillInPlace, passOnTimes, removePacks } from '../pack/remove-packs.js';
import { SetAside } from '../pack/set-aside.js';
import { divideByReach, type Division } from './divide-by-reach.js';
import { chooseRollUp, DEFAULT_FACTOR, replaceablePacks } from './geometry.js';
import { Inventory, Share } from './inventory.js';
import { confirmCopy, publishShares, type Heir } from './publish-shares.js';

export interface RepackOptions {
  readonly strategy?: 'geometric' | 'full' | undefined;
  readonly factor?: number | undefined;
  /** By default as `repack.writeBitmaps`. */
  readonly bitmap?: boolean | undefined;
  readonly freshDeltas?: boolean | undefined;
  readonly pathWalk?: boolean | undefined;
}

export interface RepackResult {
  /** Base names. */
  readonly written: readonly string[];
  readonly removed: readonly string[];
  /** Of the repository's own packs and loose objects. */
  readonly sizeBefore: number;
  readonly sizeAfter: number;
}

/** `git repack -d`, with `--geometric` or with `--cruft`. It drops no object. */
export async function repack(outerJob: Job, options: RepackOptions = {}): Promise<RepackResult> {
  const { view } = outerJob;
  const { factor = DEFAULT_FACTOR } = options;
  if (!Number.isInteger(factor) || factor < 2)
    throw badInput(`The factor must be a whole number from 2, not ${factor}.`);
  requireNotPrecious(outerJob);
  return withMaintenanceLocks(outerJob, async (job) => {
    const sizeBefore = await storedSize(job);
    const names = await replacePacks(job, options, factor);
    view.odb.rescan({ checkPacks: true });
    // Where there was nothing to combine.
    const wish = names.written.length === 0 ? bitmapWish(view, options.bitmap, wantsBitmap(view)) : undefined;
    if (wish && !['current', 'not needed'].includes(await bitmapCoverage(job))) await writeBitmap(job, wish);
    return { ...names, sizeBefore, sizeAfter: await storedSize(job) };
  });
}

export function requireNotPrecious({ view }: Job): void {
  if (hasPreciousObjects(view)) {
    throw new GitError(
      'FORBIDDEN',
      'The repository has extensions.preciousObjects, so no pack or object may be removed.',
    );
  }
}

function storedSize({ view: { odb }, pacer }: Job): Promise<number> {
  return odb.overCurrentPacks(async () => {
    odb.local.rescan();
    return (await pacer.run(countLoose(odb.local))).size + (await pacer.run(packTotals(odb.local))).size;
  });
}

function replacePacks(
  job: Job,
  options: RepackOptions,
  factor: number,
): Promise<Pick<RepackResult, 'written' | 'removed'>> {
  const { view, pacer } = job;
  const { strategy, bitmap, freshDeltas, pathWalk } = options;
  return withLockedIndex(job, (stored, transaction) =>
    SourcePacks.during(pacer, async (sources) => {
      const wish = bitmapWish(view, bitmap, wantsBitmap(view));
      const looseCount = strategy === 'full' ? 0 : (await pacer.run(countLoose(view.odb.local))).count;
      const inventory = new Inventory(view);
      for (const pack of strategy === 'full' ? replaceablePacks(view) : chooseRollUp(view, looseCount, factor).packs) {
        await pacer.run(inventory.addPack(await sources.open(pack)));
      }
      await pacer.run(inventory.addLoose());
      if (inventory.packs.size + inventory.loose.length === 0) return { written: [], removed: [] };

      const kept: SourcePack[] = [];
      for (const pack of strategy === 'full' ? view.odb.local.packSet.packs : []) {
        if (pack.has('keep') && !pack.has('mtimes')) kept.push(await sources.open(pack));
      }
      const { shares, inKept } = await (strategy === 'full'
        ? divideByReach(job, inventory, kept)
        : divideByKind(job, inventory));
      for (const { oid, source } of inKept) await confirmCopy(job, source, oid);

      return SourcePacks.during(pacer, async (heirSources) => {
        const replacement = { stored, inventory, shares, wish, sources, heirSources, freshDeltas, pathWalk };
        const { heirs, spare } = await publishShares(job, transaction, replacement);
        const holders = [...heirs.map(({ source }) => source), ...new Set(inKept.map(({ source }) => source))];
        const removed = await removeSparePacks(job, inventory, spare, heirs, holders).finally(() =>
          updatePackList(job),
        );
        await removeLoose(job, inventory, heirs, holders);
        const baseNameOf = ({ pack }: SourcePack): string => pack.baseName;
        return { written: heirs.map(({ source }) => baseNameOf(source)), removed: removed.map(baseNameOf) };
      });
    }),
  );
}

/** Whatever the packs that stay have is copied all the same, so that the new packs alone inherit it. */
async function divideByKind({ view, pacer }: Job, inventory: Inventory): Promise<Division> {
  const [ordinary, promisor] = [new Share(inventory, view, 'ordinary'), new Share(inventory, view, 'promisor')];
  const place = (row: number): void => (inventory.promised.has(row) ? promisor : ordinary).add(row);
  await pacer.run(forEachIndex(inventory.all.count, place, COSTLY_STEP * 16));
  return { shares: [ordinary, promisor], inKept: [] };
}

function removeSparePacks(
  { view }: Job,
  inventory: Inventory,
  spare: readonly SourcePack[],
  heirs: readonly Heir[],
  holders: readonly SourcePack[],
): Promise<SourcePack[]> {
  const cruft = heirs.find(({ share }) => share.kind === 'cruft')?.source.pack;
  const others = heirs.flatMap(({ share, source }) => (share.kind === 'cruft' ? [] : [source]));
  return removePacks(view, passOnTimes(spare, others), holders, {
    protections: ['keep'],
    // Git has freshened one of its objects since their ages were taken, and does not say which. So all count as new.
    onLastTime(source, mtimeMs) {
      if (!cruft || mtimeMs === inventory.packs.get(source)) return;
      const path = cruft.pathOf('pack');
      writing(path, () => fs.utimesSync(path.absolute, new Date(), new Date()));
      removeIfPresent(cruft.pathOf('mtimes'));
    },
  });
}

/** One that goes to the cruft pack stays loose too if it has been freshened, since the pack has its old age. */
async function removeLoose(
  job: Job,
  inventory: Inventory,
  heirs: readonly Heir[],
  holders: readonly SourcePack[],
): Promise<void> {
  const { view, pacer } = job;
  if (inventory.loose.length === 0) return;
  // A repack that is under way would drop, with the pack, an object that no ref led to when it looked.
  requireNoRepack(view);
  const inCruft = new Bitset();
  for (const row of heirs.find(({ share }) => share.kind === 'cruft')?.share.rows.values ?? []) inCruft.add(row);
  const report = startPhase(job, 'removing loose copies', inventory.loose.length);
  for (let start = 0; start < inventory.loose.length && holders.every(isStillInPlace); start += COSTLY_STEP) {
    await SetAside.during(view, async (aside) => {
      for (const { oid, row, mtimeMs } of inventory.loose.slice(start, start + COSTLY_STEP)) {
        const path = view.odb.local.loose.pathOf(oid);
        if (inCruft.has(row)) aside.takeLoose(path, oid, mtimeMs);
        else removeIfPresent(path);
      }
      await aside.discard();
    });
    report(start);
    if (pacer.isDue()) await pacer.pause();
  }
}
