import { TYPE_BY_CODE, type PackEntry } from '../../odb/pack/pack-entry.js';
import type { Pack } from '../../odb/pack/pack.js';
import { PackedCopy } from '../../odb/pack/packed-copy.js';
import { corruptObject, quoted } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { startPhase, type Job } from '../job.js';
import { cutChains, ignoreDamage, NO_BASE, UNKNOWN_SIZE, type PackPlan } from './pack-plan.js';
import type { PackingList } from './packing-list.js';
import type { SourcePack, SourcePacks } from './source-pack.js';

/** Going through a pack's whole index costs as much as looking up about one in this many of its objects. */
const SCANNED_PER_LOOKUP = 64;

/** Finds each object, and keeps every stored delta whose base goes into the pack too. */
export async function planReuse(
  job: Job,
  plan: PackPlan,
  sources: SourcePacks,
  { freshDeltas = false }: { readonly freshDeltas?: boolean | undefined },
): Promise<void> {
  const { pacer } = job;
  const { list } = plan;
  await findEntries(job, list, sources);
  for (const [source, rows] of await pacer.run(rowsByRank(list))) {
    await pacer.run(planSource(plan, source, rows, freshDeltas));
  }
  await pacer.run(cutChains(plan));
  for (let row = 0; row < list.count; row++) {
    if (plan.isReused[row] || plan.sizes[row] !== UNKNOWN_SIZE) continue;
    describeFromHeader(job, plan, row);
    if (pacer.isDue()) await pacer.pause();
  }
}

/** An object in a damaged pack is left to the ordinary reads, which try every copy. */
async function findEntries(job: Job, list: PackingList, sources: SourcePacks): Promise<void> {
  const { view, pacer } = job;
  const report = startPhase(job, 'finding objects', list.count);
  const seen = new Map<Pack, { readonly source: SourcePack | undefined; lookupsLeft: number }>();
  for (let row = 0; row < list.count; row++) {
    if (list.sourceNumberAt(row) !== 0) continue;
    report(row);
    if (pacer.isDue()) await pacer.pause();
    const copy = view.odb.locate(list.oids.oidAt(row));
    if (!(copy instanceof PackedCopy)) continue;
    let known = seen.get(copy.pack);
    if (!known) {
      const source = await sources.open(copy.pack).catch(ignoreDamage);
      seen.set(
        copy.pack,
        (known = { source, lookupsLeft: Math.floor((source?.index.count ?? 0) / SCANNED_PER_LOOKUP) }),
      );
    }
    const { source: pack } = known;
    const position = pack?.index.oids.find(copy.oid) ?? -1;
    if (!pack || position < 0) continue;
    list.setStored(row, { pack, position });
    if (known.lookupsLeft-- === 0) await pacer.run(claimEntries(list, pack));
  }
}

/** Gives every listed object that has no entry yet the one in this pack. */
function claimEntries(list: PackingList, pack: SourcePack): Steps<void> {
  const findRow = list.oids.findAt.bind(list.oids);
  return forEachIndex(pack.index.count, (position) => {
    const row = pack.index.oids.withName(position, findRow);
    if (row >= 0 && list.sourceNumberAt(row) === 0) list.setStored(row, { pack, position });
  });
}

/** For each pack, the row that is copied from each of its entries, or -1. */
function* rowsByRank(list: PackingList): Steps<Map<SourcePack, Int32Array>> {
  const bySource = new Map<SourcePack, Int32Array>();
  yield* forEachIndex(list.count, (row) => {
    const stored = list.storedAt(row);
    if (!stored) return;
    const { entries } = stored.pack;
    let rows = bySource.get(stored.pack);
    if (!rows) bySource.set(stored.pack, (rows = new Int32Array(entries.count).fill(-1)));
    rows[entries.ranks[stored.position] ?? 0] = row;
  });
  return bySource;
}

/** Reads the headers in file order, in which a base comes before its deltas and passes its type on to them. */
function planSource(plan: PackPlan, source: SourcePack, rows: Int32Array, freshDeltas: boolean): Steps<void> {
  const { list, typeCodes, sizes } = plan;
  const { data, entries, index } = source;
  const findRow = list.oids.findAt.bind(list.oids);

  const planDelta = (row: number, rank: number, entry: PackEntry): void => {
    const baseRank = entry.baseOffset === undefined ? -1 : entries.rankAt(entry.baseOffset, rank);
    let base = baseRank < 0 ? NO_BASE : (rows[baseRank] ?? NO_BASE);
    typeCodes[row] = (base !== NO_BASE && typeCodes[base]) || TYPE_BY_CODE.indexOf(data.chainOf(entry).type);
    if (entry.baseOid !== undefined) base = list.oids.find(entry.baseOid);
    else if (base === NO_BASE && baseRank >= 0) base = index.oids.withName(entries.positions[baseRank] ?? 0, findRow);
    if (base === NO_BASE || freshDeltas) {
      sizes[row] = data.objectSizeOf(entry);
    } else {
      plan.bases[row] = base;
      plan.isReused[row] = 1;
    }
  };

  const planEntry = (rank: number): void => {
    const row = rows[rank] ?? -1;
    if (row < 0) return;
    try {
      const entry = data.entryAt(entries.offsets[rank] ?? 0);
      if (!entry.type) {
        planDelta(row, rank, entry);
        return;
      }
      typeCodes[row] = TYPE_BY_CODE.indexOf(entry.type);
      sizes[row] = entry.size;
      plan.isReused[row] = 1;
    } catch (error) {
      ignoreDamage(error);
    }
  };
  return forEachIndex(entries.count, planEntry, 4 * COSTLY_STEP);
}

export function describeFromHeader({ view }: Job, plan: PackPlan, row: number): void {
  const oid = plan.list.oids.oidAt(row);
  const header = view.odb.findHeader(oid);
  if (!header) throw view.odb.missing(oid);
  if (header.type === 'unknown') throw corruptObject(oid, `a pack cannot hold its type, ${quoted(header.typeName)}`);
  plan.typeCodes[row] = TYPE_BY_CODE.indexOf(header.type);
  plan.sizes[row] = header.size;
}
