import type { ObjectType } from '../../objects/object-type.js';
import { TYPE_BY_CODE } from '../../odb/pack/pack-entry.js';
import { asGitError, corruptObject, quoted } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { startPhase, type Job } from '../job.js';
import { forEachIndex } from '../../runtime/steps.js';
import type { PackSettings } from './pack-settings.js';
import type { PackingList, StoredEntry } from './packing-list.js';
import type { SourcePacks } from './source-pack.js';
import { PackedCopy } from '../../odb/pack/packed-copy.js';

export const NO_BASE = -1;

/** How each object of a packing list is to be stored, by row. */
export class PackPlan {
  /** As in an entry's header. With `sizes`, known only where a stored delta is not reused. */
  readonly typeCodes: Uint8Array;
  readonly sizes: Float64Array;
  /** The row that it is a delta of. */
  readonly bases: Int32Array;
  /** 1 where the stored bytes can be copied: a whole object's, or a delta's against that base. */
  readonly isReused: Uint8Array;
  /** The longest chain of reused deltas that rests on it. */
  readonly heights: Uint16Array;
  /** New deltas, compressed, for as many as there was room to keep. */
  readonly deltas = new Map<number, { readonly size: number; readonly compressed: Buffer }>();

  constructor(
    readonly list: PackingList,
    readonly settings: PackSettings,
  ) {
    const { count } = list;
    this.typeCodes = new Uint8Array(count);
    this.sizes = new Float64Array(count);
    this.bases = new Int32Array(count).fill(NO_BASE);
    this.isReused = new Uint8Array(count);
    this.heights = new Uint16Array(count);
  }

  baseOf(row: number): number {
    return this.bases[row] ?? NO_BASE;
  }

  describe(row: number, type: ObjectType, size: number): void {
    this.typeCodes[row] = TYPE_BY_CODE.indexOf(type);
    this.sizes[row] = size;
  }
}

/** Finds each object, and keeps every stored delta whose base goes into the pack too. */
export async function planReuse(job: Job, plan: PackPlan, sources: SourcePacks): Promise<void> {
  const { pacer } = job;
  const { list } = plan;
  const report = startPhase(job, 'finding objects', list.count);
  for (let row = 0; row < list.count; row++) {
    const stored = list.storedAt(row) ?? (await findEntry(job, list, row, sources));
    if (stored) planStored(plan, row, stored);
    report(row);
    if (pacer.isDue()) await pacer.pause();
  }
  await pacer.run(cutChains(plan));
  for (let row = 0; row < list.count; row++) {
    if (plan.isReused[row]) continue;
    describeFromHeader(job, plan, row);
    if (pacer.isDue()) await pacer.pause();
  }
}

/** An object in a damaged pack is left to the ordinary reads, which try every copy. */
async function findEntry(
  { view }: Job,
  list: PackingList,
  row: number,
  sources: SourcePacks,
): Promise<StoredEntry | undefined> {
  const oid = list.oids.oidAt(row);
  const copy = view.odb.locate(oid);
  if (!(copy instanceof PackedCopy)) return undefined;
  const pack = await sources.open(copy.pack).catch(ignoreDamage);
  const position = pack?.index.oids.find(oid) ?? -1;
  if (!pack || position < 0) return undefined;
  list.setStored(row, { pack, position });
  return { pack, position };
}

function planStored(plan: PackPlan, row: number, { pack, position }: StoredEntry): void {
  try {
    const entry = pack.entryAt(position);
    const baseOid = pack.baseOf(entry);
    const base = baseOid === undefined ? NO_BASE : plan.list.oids.find(baseOid);
    if (entry.type) plan.describe(row, entry.type, entry.size);
    else if (base === NO_BASE) return;
    plan.bases[row] = base;
    plan.isReused[row] = 1;
  } catch (error) {
    ignoreDamage(error);
  }
}

/** Undefined for damage. Any other failure goes on up. */
export function ignoreDamage(error: unknown): undefined {
  if (asGitError(error).code === 'CORRUPT_DATA') return undefined;
  throw error;
}

/** Gives up the deltas that make a chain too deep, or a ring: two packs can each hold the other's base as a delta. */
function* cutChains(plan: PackPlan): Steps<void> {
  const [UNKNOWN, ON_PATH] = [-1, -2];
  const { count } = plan.list;
  const depths = new Int16Array(count).fill(UNKNOWN);
  const roots = new Uint32Array(count);
  const path: number[] = [];
  yield* forEachIndex(count, (start) => {
    for (let row = start; row !== NO_BASE && depths[row] === UNKNOWN; row = plan.baseOf(row)) {
      depths[row] = ON_PATH;
      path.push(row);
    }
    for (let row = path.pop(); row !== undefined; row = path.pop()) {
      const base = plan.baseOf(row);
      const baseDepth = depths[base] ?? UNKNOWN;
      const isKept = baseDepth >= 0 && baseDepth < plan.settings.depth;
      if (base !== NO_BASE && !isKept) [plan.bases[row], plan.isReused[row]] = [NO_BASE, 0];
      const root = (roots[row] = isKept ? (roots[base] ?? 0) : row);
      const depth = (depths[row] = isKept ? baseDepth + 1 : 0);
      plan.heights[root] = Math.max(plan.heights[root] ?? 0, depth);
    }
  });
}

function describeFromHeader({ view }: Job, plan: PackPlan, row: number): void {
  const oid = plan.list.oids.oidAt(row);
  const header = view.odb.findHeader(oid);
  if (!header) throw view.odb.missing(oid);
  if (header.type === 'unknown') throw corruptObject(oid, `a pack cannot hold its type, ${quoted(header.typeName)}`);
  plan.describe(row, header.type, header.size);
}
