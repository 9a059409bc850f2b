import { OBJECT_TYPES, type ObjectType } from '../../objects/object-type.js';
import { GitError, valueOrFailure } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { firstIndexWhere, itemAt } from '../../lists/search.js';
import type { PackEntry } from './pack-entry.js';
import type { Pack } from './pack.js';

const STEP = 256;
const UNREADABLE = 0xff;

/** Facts about every entry of a pack, by row of its index. */
export interface PackOutline {
  /** Undefined where the entry is corrupt. */
  typeAt(position: number): ObjectType | undefined;
  readonly depths: Uint32Array;
  readonly diskSizes: Float64Array;
  /** The first corrupt entry's error. */
  readonly damage: GitError | undefined;
}

/** One pass over the entry headers in file order, with no inflation. */
export function outlineOf(pack: Pack): Steps<PackOutline> {
  return pack.derive('outline', () => readOutline(pack), pack.index.count * 13);
}

/** The size of every object, by row of the index; 0 where it is corrupt. This inflates the start of each delta. */
export function objectSizesOf(pack: Pack): Steps<Float64Array> {
  return pack.derive('sizes', () => readSizes(pack), pack.index.count * 8);
}

function* readOutline(pack: Pack): Steps<PackOutline> {
  const { index } = pack;
  const order = yield* pack.loadOffsetOrder();
  const offsets = new Float64Array(index.count);
  const types = new Uint8Array(index.count).fill(UNREADABLE);
  const depths = new Uint32Array(index.count);
  const diskSizes = new Float64Array(index.count);
  const data = unlessCorrupt(() => pack.data);
  const typeAt = (position: number): ObjectType | undefined => OBJECT_TYPES[types[position] ?? UNREADABLE];
  if (data instanceof GitError) return { typeAt, depths, diskSizes, damage: data };
  let damage: GitError | undefined;

  /** The row of a delta's base, if that has been passed already: as an offset base has, and most others. */
  const baseRowOf = ({ baseOffset, baseOid }: PackEntry, rank: number): number => {
    if (baseOffset === undefined) return baseOid === undefined ? -1 : index.oids.find(baseOid);
    const baseRank = firstIndexWhere(0, rank, (other) => (offsets[other] ?? 0) >= baseOffset);
    return offsets[baseRank] === baseOffset ? order.positionAt(baseRank) : -1;
  };
  const chainAt = (rank: number, offset: number): { type: ObjectType; depth: number } => {
    const entry = data.entryAt(offset);
    const base = baseRowOf(entry, rank);
    const type = typeAt(base);
    return type ? { type, depth: itemAt(depths, base) + 1 } : data.chainOf(entry);
  };

  for (let rank = 0; rank < index.count; rank++) {
    const position = order.positionAt(rank);
    const offset = (offsets[rank] = index.offsetAt(position));
    const chain = unlessCorrupt(() => chainAt(rank, offset));
    if (chain instanceof GitError) damage ??= chain;
    else [types[position], depths[position]] = [OBJECT_TYPES.indexOf(chain.type), chain.depth];
    diskSizes[position] = (rank + 1 < index.count ? order.offsetAt(rank + 1) : data.entriesEnd) - offset;
    if (rank % STEP === 0 || chain instanceof GitError || chain.depth > STEP) yield;
  }
  return { typeAt, depths, diskSizes, damage };
}

function* readSizes(pack: Pack): Steps<Float64Array> {
  const { index } = pack;
  const sizes = new Float64Array(index.count);
  const data = unlessCorrupt(() => pack.data);
  if (data instanceof GitError) return sizes;
  const order = yield* pack.loadOffsetOrder();
  for (let rank = 0; rank < index.count; rank++) {
    const position = order.positionAt(rank);
    const size = unlessCorrupt(() => data.objectSizeOf(data.entryAt(index.offsetAt(position))));
    sizes[position] = size instanceof GitError ? 0 : size;
    if (rank % STEP === 0) yield;
  }
  return sizes;
}

/** Damage belongs to one entry, but a pack that has vanished must stop the whole pass. */
function unlessCorrupt<T>(read: () => T): T | GitError {
  const result = valueOrFailure(read);
  if (result instanceof GitError && result.code !== 'CORRUPT_DATA') throw result;
  return result;
}

export interface PackStatistics {
  readonly types: { type: ObjectType; count: number; size: number; diskSize: number }[];
  /** The number of entries at each depth. */
  readonly deltaDepths: number[];
}

export function* statisticsOf(pack: Pack): Steps<PackStatistics> {
  const outline = yield* outlineOf(pack);
  if (outline.damage) throw outline.damage;
  const sizes = yield* objectSizesOf(pack);
  const totals = new Map(OBJECT_TYPES.map((type) => [type, { type, count: 0, size: 0, diskSize: 0 }]));
  const deltaDepths: number[] = [];
  for (let position = 0; position < sizes.length; position++) {
    const total = totals.get(outline.typeAt(position) ?? 'blob');
    const depth = itemAt(outline.depths, position);
    while (deltaDepths.length <= depth) deltaDepths.push(0);
    deltaDepths[depth] = itemAt(deltaDepths, depth) + 1;
    if (total) {
      total.count++;
      total.size += itemAt(sizes, position);
      total.diskSize += itemAt(outline.diskSizes, position);
    }
    if (position % STEP === 0) yield;
  }
  return { types: [...totals.values()].filter(({ count }) => count > 0), deltaDepths };
}
