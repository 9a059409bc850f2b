import type { MultiPackIndex } from '../../odb/midx/multi-pack-index.js';
import type { Pack } from '../../odb/pack/pack.js';
import { FileVanishedError, GitError } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import { hasPreciousObjects, startPhase, type Job } from '../../write/job.js';
import { ignoreDamage } from '../../write/pack/pack-plan.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import { isStillInPlace, passOnTimes, removePacks } from '../pack/remove-packs.js';
import { SourcePacks, type SourcePack } from '../../write/pack/source-pack.js';
import { awaitsName, requireNoRepack } from '../../write/running-repack.js';
import { checkCopy } from '../../write/stored-objects.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { packsInFolderOrder } from './pack-entries.js';
import { isProtected } from './repack.js';
import { stageLayer } from './stage-layer.js';
import { indexedPacks, requireWholeIndex, withIndex, withLockedIndex, type StoredIndex } from './stored-index.js';
import { publishWholeIndex } from './publish-index.js';
import { findCopy } from '../../odb/pack/packed-copy.js';

interface Expiry {
  readonly doomed: readonly SourcePack[];
  /** The packs in which the objects of the doomed ones were confirmed. */
  readonly heirs: readonly SourcePack[];
}

/** `git multi-pack-index expire`: removes the packs that the index takes no object from, and returns their names. */
export function expireMultiPackIndex(job: Job, { dryRun = false } = {}): Promise<string[]> {
  const { view, pacer } = job;
  const { local } = view.odb;
  if (dryRun) {
    return withIndex(job, (stored) =>
      SourcePacks.during(pacer, async (sources) => (await planExpiry(job, stored, sources)).doomed.map(nameOf)),
    );
  }
  return withLockedIndex(job, (stored, transaction) =>
    SourcePacks.during(pacer, async (sources) => {
      const { doomed, heirs } = await planExpiry(job, stored, sources);
      if (doomed.length === 0) return [];
      local.rescan();
      const doomedNames = new Set(doomed.map(({ pack }) => pack.baseName));
      const packs = (await packsInFolderOrder(local, pacer)).filter(({ baseName }) => !doomedNames.has(baseName));
      const layer = await stageLayer(job, transaction, local.packFolder, {
        packs,
        previous: stored.midx,
        wish: stored.wish,
      });
      const moved = heirs.find((heir) => !isStillInPlace(heir));
      if (moved) throw new FileVanishedError(moved.data.file.path.label);
      // Clients of the dumb protocol must know of the heirs before any pack goes.
      await updatePackList(job);
      requireNoRepack(view, { orFetch: true });
      transaction.commit();
      // The index stops naming the packs before they go, so that it is valid at every moment.
      await publishWholeIndex(view, layer, stored.midx);
      return (await removePacks(view, passOnTimes(doomed, heirs), heirs).finally(() => updatePackList(job))).map(
        nameOf,
      );
    }),
  );
}

function nameOf({ pack }: SourcePack): string {
  return pack.name;
}

async function planExpiry(job: Job, stored: StoredIndex, sources: SourcePacks): Promise<Expiry> {
  const midx = requireWholeIndex(stored, 'expire');
  if (!midx || hasPreciousObjects(job.view)) return { doomed: [], heirs: [] };
  const unused: SourcePack[] = [];
  const staying: Pack[] = [];
  for (const { pack, taken } of await indexedPacks(job, midx)) {
    if (taken === 0 && !isProtected(pack)) unused.push(await sources.open(pack));
    else if (!awaitsName(pack)) staying.push(pack);
  }

  const heirs = new Heirs(job, midx, staying, sources);
  const report = startPhase(
    job,
    'confirming objects',
    unused.reduce((sum, { index }) => sum + index.count, 0),
  );
  const doomed: SourcePack[] = [];
  let done = 0;
  for (const source of unused) {
    const { pack, index, order } = source;
    if (!(await heirs.canInherit(source))) continue;
    for (let rank = 0; rank < index.count; rank++) {
      await heirs.confirm(index.oids.oidAt(order.positionAt(rank)), pack);
      if (job.pacer.isDue()) await job.pacer.pause();
      report(++done);
    }
    doomed.push(source);
  }
  return { doomed, heirs: [...heirs.used] };
}

/** The packs that stay. What the index says of them is only a hint: each object is read from one, and hashed. */
class Heirs {
  readonly used = new Set<SourcePack>();
  readonly #ordinary: ReadonlySet<Pack>;
  readonly #promisors: ReadonlySet<Pack>;
  /** By position in the index: 1 once the copy that it names has been hashed. */
  readonly #confirmed: Uint8Array;

  constructor(
    private readonly job: Job,
    private readonly midx: MultiPackIndex,
    private readonly staying: readonly Pack[],
    private readonly sources: SourcePacks,
  ) {
    this.#confirmed = new Uint8Array(midx.objectCount);
    this.#ordinary = new Set(staying.filter((pack) => !pack.has('mtimes')));
    this.#promisors = new Set(staying.filter((pack) => pack.has('promisor')));
  }

  /** Whether each object of a pack is in one that may take its place. */
  async canInherit({ pack: doomed, index }: SourcePack): Promise<boolean> {
    const eligible = this.#eligibleFor(doomed);
    if (!doomed.has('promisor') && eligible.size === this.staying.length) return true;
    let haveAll = true;
    const look = (position: number): void => {
      const oid = index.oids.oidAt(position);
      const indexed = this.#indexedPack(this.midx.find(oid));
      haveAll &&= (indexed !== undefined && eligible.has(indexed)) || [...eligible].some((pack) => findCopy(pack, oid));
    };
    await this.job.pacer.run(forEachIndex(index.count, look, COSTLY_STEP));
    return haveAll;
  }

  async confirm(oid: Oid, doomed: Pack): Promise<void> {
    const eligible = this.#eligibleFor(doomed);
    const entry = this.midx.find(oid);
    const indexed = this.#indexedPack(entry);
    if (
      entry &&
      indexed &&
      eligible.has(indexed) &&
      (this.#confirmed[entry.position] || (await this.#holds(indexed, oid)))
    ) {
      this.#confirmed[entry.position] = 1;
      return;
    }
    for (const pack of eligible) {
      if (pack !== indexed && (await this.#holds(pack, oid))) return;
      if (this.job.pacer.isDue()) await this.job.pacer.pause();
    }
    const { label: file } = doomed.pathOf('pack');
    const message = `No pack was removed: ${file} holds object ${oid}, of which the packs that stay have no sound copy.`;
    throw new GitError('CORRUPT_DATA', `${message} Verify the repository.`, { file, oid });
  }

  /**
   * Outside a promisor pack, an object that refers to something which was never fetched would count as damage. A cruft
   * pack has its own times for its objects, by which `git gc` might drop them at once.
   */
  #eligibleFor(doomed: Pack): ReadonlySet<Pack> {
    return doomed.has('promisor') ? this.#promisors : this.#ordinary;
  }

  #indexedPack(entry: { readonly packId: number } | undefined): Pack | undefined {
    return entry && this.job.view.odb.local.packSet.packOf(this.midx, entry.packId);
  }

  async #holds(pack: Pack, oid: Oid): Promise<boolean> {
    try {
      const heir = await this.sources.open(pack);
      const copy = findCopy(heir.pack, oid);
      if (!copy) return false;
      await checkCopy(copy, pack.folder.hash, this.job.pacer);
      this.used.add(heir);
      return true;
    } catch (error) {
      ignoreDamage(error);
      return false;
    }
  }
}
