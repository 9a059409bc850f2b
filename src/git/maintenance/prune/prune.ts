import { listNames, lstatIfPresent } from '../../files/files.js';
import type { Oid } from '../../hash/hash.js';
import { Column } from '../../lists/column.js';
import type { Pack } from '../../odb/pack/pack.js';
import { copyAt } from '../../odb/pack/packed-copy.js';
import { asGitError, GitError } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { removeLeftovers } from '../../write/files/system.js';
import { STALE_AFTER } from '../../write/files/transaction.js';
import { onCurrentPacks, type Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import { SourcePacks, type SourcePack } from '../../write/pack/source-pack.js';
import { bitmapWish, hasBitmapFile } from '../bitmap/bitmap-wish.js';
import { findGraphObstacle, withGraph } from '../commit-graph/stored-graph.js';
import { writeCommitGraph } from '../commit-graph/write-graph.js';
import { parseExpiry } from '../expiry.js';
import { withLockedIndex } from '../midx/stored-index.js';
import { isStillInPlace } from '../pack/remove-packs.js';
import { SetAside } from '../pack/set-aside.js';
import { replaceablePacks } from '../repack/geometry.js';
import { Inventory, Share } from '../repack/inventory.js';
import { publishShares } from '../repack/publish-shares.js';
import { requireNotPrecious } from '../repack/repack.js';
import { awaitQuiet, requireNoWriters } from './find-writers.js';
import { KeptObjects, type Borrower } from './kept-objects.js';

const TWO_WEEKS = 14 * 86_400_000;
const MOST_ATTEMPTS = 3;
const MOST_REMOVAL_ATTEMPTS = 20;

export interface PruneOptions {
  /** In seconds since 1970. By default `gc.pruneExpire`, else two weeks ago. */
  readonly expire?: number | undefined;
  readonly dryRun?: boolean | undefined;
  readonly borrowers: readonly Borrower[];
}

export interface PruneResult {
  readonly objectCount: number;
  /** What they took on the disk. */
  readonly size: number;
}

interface Plan extends PruneResult {
  readonly kept: KeptObjects;
  /** The loose objects that go, and the packs that have an object which does. */
  readonly inventory: Inventory;
  readonly doomedOids: () => Iterable<Oid>;
  readonly shares: readonly Share[];
}

/** Drops the unreachable objects that are older than `expire`. Packs that have any are written again without them. */
export async function prune(outerJob: Job, { expire, dryRun, borrowers }: PruneOptions): Promise<PruneResult> {
  const { view, pacer } = outerJob;
  requireNotPrecious(outerJob);
  const expireMs = Math.min(Date.now(), expire === undefined ? configuredExpiry(view) : expire * 1000);
  const withPlan = <T>(work: (plan: Plan, sources: SourcePacks) => T | Promise<T>): Promise<T> =>
    SourcePacks.during(pacer, async (sources) =>
      work(await makePlan(outerJob, new KeptObjects(view, borrowers, expireMs), sources), sources),
    );
  if (dryRun) return onCurrentPacks(outerJob, () => withPlan(({ objectCount, size }) => ({ objectCount, size })));

  return withMaintenanceLocks(outerJob, async (job) => {
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const result = await withLockedIndex(job, (stored, transaction) =>
        withPlan(async (plan, sources) => {
          const { objectCount, size, inventory, shares } = plan;
          if (objectCount === 0) return { objectCount, size };
          await awaitQuiet(view, borrowers, pacer);
          await leaveOutOfGraph(job, plan);
          return SourcePacks.during(pacer, async (heirSources) => {
            const wish = bitmapWish(view, undefined, hasBitmapFile(view));
            const replacement = { stored, inventory, shares, wish, sources, heirSources };
            const { heirs, spare } =
              inventory.packs.size > 0 ? await publishShares(job, transaction, replacement) : { heirs: [], spare: [] };
            const holders = heirs.map(({ source }) => source);
            const isDone = await remove(job, plan, borrowers, spare, holders).finally(() => updatePackList(job));
            return isDone ? { objectCount, size } : undefined;
          });
        }),
      );
      if (!result) continue;
      removeTemporaryFiles(view, expireMs);
      return result;
    }
    throw new GitError(
      'LOCKED',
      'Nothing was pruned, since writers kept taking up objects that were to go. Try again later.',
    );
  });
}

function configuredExpiry({ config }: RepositoryView): number {
  const value = config.string('gc.pruneexpire');
  if (value === undefined) return Date.now() - TWO_WEEKS;
  return (parseExpiry('gc.pruneExpire', value, Math.floor(Date.now() / 1000)) ?? -Infinity) * 1000;
}

async function makePlan({ view, pacer }: Job, kept: KeptObjects, sources: SourcePacks): Promise<Plan> {
  const inventory = new Inventory(view);
  const packs = replaceablePacks(view);
  await pacer.run(kept.update());
  for (const pack of packs) {
    if (await pacer.run(isAllKept(pack, kept))) kept.noteWhole(pack);
    else await pacer.run(inventory.addPack(await sources.open(pack)));
  }
  await pacer.run(inventory.addLoose((oid) => !kept.has(oid)));
  // Whatever was written or freshened before the inventory noted its time.
  await pacer.run(kept.update());

  const { oids } = inventory.all;
  const [ordinary, cruft] = [new Share(inventory, view, 'ordinary'), new Share(inventory, view, 'cruft')];
  const doomed = new Column();
  let size = 0;
  const place = (row: number): void => {
    const oid = oids.oidAt(row);
    const stored = inventory.all.storedAt(row);
    if (!kept.has(oid)) {
      doomed.push(row);
      if (stored) size += copyAt(stored.pack.pack, stored.position).diskSize(stored.pack.order);
    } else if (stored) {
      (kept.isReachable(oid) ? ordinary : cruft).add(row);
    }
  };
  await pacer.run(forEachIndex(oids.count, place, COSTLY_STEP * 4));
  inventory.loose = inventory.loose.filter(({ oid }) => !kept.has(oid));
  size += inventory.loose.reduce((sum, file) => sum + file.size, 0);
  const doomedOids = function* (): Generator<Oid> {
    for (const row of doomed.values) yield oids.oidAt(row);
  };
  return { kept, inventory, doomedOids, shares: [ordinary, cruft], objectCount: doomed.length, size };
}

function* isAllKept({ index }: Pack, kept: KeptObjects): Steps<boolean> {
  for (let position = 0; position < index.count; position++) {
    if (!kept.has(index.oids.oidAt(position))) return false;
    if (position % 256 === 0) yield;
  }
  return true;
}

function* someDoomed({ doomedOids }: Plan, test: (oid: Oid) => boolean): Steps<boolean> {
  for (const oid of doomedOids()) {
    if (test(oid)) return true;
    yield;
  }
  return false;
}

/** Git would take a commit that the graph has for one that is there. */
async function leaveOutOfGraph(job: Job, plan: Plan): Promise<void> {
  if (findGraphObstacle(job.view)) return;
  const outdated = await withGraph(job, async ({ graph, damage }) => {
    if (graph && (await job.pacer.run(someDoomed(plan, (oid) => graph.find(oid) >= 0)))) {
      return { changedPaths: graph.hasChangedPaths };
    }
    return damage && { changedPaths: true };
  });
  if (outdated) await writeCommitGraph(job, outdated);
}

/**
 * Sets all of it aside, where no writer can take it up any more. It goes only if no writer from before is still at
 * work, and none has left a ref or an object that needs any of it. False if one has.
 */
async function remove(
  { view, pacer }: Job,
  plan: Plan,
  borrowers: readonly Borrower[],
  spare: readonly SourcePack[],
  holders: readonly SourcePack[],
): Promise<boolean> {
  const { kept, inventory } = plan;
  const isNeeded = (): Promise<boolean> => pacer.run(someDoomed(plan, (oid) => kept.has(oid)));
  const setAsideAndJudge = async (aside: SetAside): Promise<boolean> => {
    for (const source of spare) {
      if (aside.takePack(source, ['keep', 'promisor']) !== inventory.packs.get(source)) return false;
    }
    for (const { oid, mtimeMs } of inventory.loose) {
      if (!aside.takeLoose(view.odb.local.loose.pathOf(oid), oid, mtimeMs)) return false;
      if (pacer.isDue()) await pacer.pause();
    }
    await pacer.run(requireNoWriters(view, borrowers));
    await pacer.run(kept.update({ keepsAllPresent: true }));
    if ((await isNeeded()) || !holders.every(isStillInPlace)) return false;
    await aside.discard();
    return true;
  };

  for (let attempt = 1; ; attempt++) {
    await awaitQuiet(view, borrowers, pacer);
    // After the wait, so that what those writers took up never goes out of sight, and little is left to walk then.
    await pacer.run(kept.update());
    if (await isNeeded()) return false;
    try {
      return await SetAside.during(view, setAsideAndJudge);
    } catch (error) {
      const { code } = asGitError(error);
      if (code === 'MISSING_OBJECT') return false;
      if (code !== 'LOCKED' || attempt === MOST_REMOVAL_ATTEMPTS) throw error;
    }
  }
}

/** What killed writers have left, as `git prune` removes it. A rename does not change a file's time, so its inode's counts too. */
function removeTemporaryFiles({ odb: { local } }: RepositoryView, expireMs: number): void {
  const limit = Math.min(expireMs, Date.now() - STALE_AFTER);
  const shards = listNames(local.path).filter((name) => /^[0-9a-f]{2}$/.test(name));
  for (const folder of [local.path, local.packFolder, ...shards.map((shard) => local.path.child(shard))]) {
    removeLeftovers(folder, (name) => {
      const stats = /^(?:tmp_|\.tmp-\d+-pack-)/.test(name) ? lstatIfPresent(folder.child(name)) : undefined;
      return stats !== undefined && stats.isFile() && Math.max(stats.mtimeMs, stats.ctimeMs) <= limit;
    });
  }
}
