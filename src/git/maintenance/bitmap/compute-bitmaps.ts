import type { CommitTable } from '../../graph/commit-table.js';
import { ComputedBitmaps } from '../../graph/objects/computed-bitmaps.js';
import { ObjectNumbers } from '../../graph/objects/object-numbers.js';
import { ObjectWalk } from '../../graph/objects/object-walk.js';
import type { Visit } from '../../graph/objects/tree-walk.js';
import { OBJECT_TYPES, type ObjectType } from '../../objects/object-type.js';
import type { BitOrder } from '../../odb/bitmap/bit-order.js';
import type { Bitmaps } from '../../odb/bitmap/bitmap-index.js';
import { encodeEwah } from '../../odb/bitmap/ewah.js';
import { corruptObject } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { Bitset } from '../../tables/bitset.js';
import { startPhase, type Job } from '../../write/job.js';
import { EarlierBitmaps } from './earlier-bitmaps.js';
import { selectCommits } from './select-commits.js';

/** How many of the entries before it each is compared with. */
const XOR_WINDOW = 4;

export interface ComputedEntry {
  readonly bit: number;
  /** How many entries back the one lies that this is the difference from, or 0. */
  readonly xorDistance: number;
  readonly encoded: Buffer;
}

export interface BitmapContent {
  readonly types: Readonly<Record<ObjectType, Bitset>>;
  readonly entries: readonly ComputedEntry[];
  /** By bit. */
  readonly nameHashes: Uint32Array;
}

/**
 * The bitmaps for the objects of `order` from `firstBit` on, which is past the lower layers of a chain. A commit gets one
 * only if `order` has all that it reaches.
 */
export function* computeBitmaps(
  job: Job,
  table: CommitTable,
  { order, firstBit, stored }: { order: BitOrder; firstBit: number; stored: Bitmaps | undefined },
): Steps<BitmapContent> {
  const earlier = stored && (yield* EarlierBitmaps.translate(stored, order));
  const typeBits = (type: ObjectType): Bitset => earlier?.translated(earlier.stored.types[type]) ?? new Bitset();
  const types = { commit: typeBits('commit'), tree: typeBits('tree'), blob: typeBits('blob'), tag: typeBits('tag') };
  const nameHashes = new Uint32Array(order.count);
  if (earlier) yield* earlier.copyNameHashes(nameHashes);
  const visit: Visit = (number, type, nameHash) => {
    if (number >= order.count) return;
    types[type].add(number);
    nameHashes[number] ||= nameHash;
  };

  const numbers = new ObjectNumbers(job.view.hash, order);
  const computed = new ComputedBitmaps(earlier);
  const walk = new ObjectWalk(table, numbers, { shortcuts: computed, visit, allowsAbsent: true });
  const selected = yield* selectCommits(job.view, table);
  const report = startPhase(job, 'computing bitmaps', selected.length);
  const entries: ComputedEntry[] = [];
  const recent: Bitset[] = [];
  for (const [done, oid] of selected.entries()) {
    report(done);
    const bit = order.bitOf(oid);
    if (bit < firstBit) continue;
    const reached = yield* walk.reach([oid]);
    computed.set(bit, reached);
    if (reached.next(order.count) >= 0) continue;
    const ways = [undefined, ...recent].map((base, xorDistance) => ({
      bit,
      xorDistance,
      encoded: encodeEwah(reached, base),
    }));
    entries.push(ways.reduce((best, way) => (way.encoded.length < best.encoded.length ? way : best)));
    recent.length = Math.min(recent.unshift(reached), XOR_WINDOW);
  }
  yield* settleTypes(job, order, firstBit, types);
  return { types, entries, nameHashes };
}

/** Reads the type of each object that no walk has met, or that trees disagree about. */
function* settleTypes(
  { view: { odb } }: Job,
  order: BitOrder,
  firstBit: number,
  types: BitmapContent['types'],
): Steps<void> {
  const [typed, doubtful] = [new Bitset(), new Bitset()];
  for (const type of OBJECT_TYPES) {
    doubtful.addAll(typed.clone().keepOnly(types[type]));
    typed.addAll(types[type]);
  }
  typed.deleteAll(doubtful);
  for (let bit = 0; bit < order.count; bit++) {
    if (bit % 1024 === 0) yield;
    if (bit >= firstBit && typed.has(bit)) continue;
    for (const type of OBJECT_TYPES) types[type].delete(bit);
    if (bit < firstBit) continue;
    const oid = order.oidOf(bit);
    const type = odb.withCopy(oid, (copy) => copy.type());
    if (type === undefined) throw odb.missing(oid);
    if (type === 'unknown') throw corruptObject(oid, 'its type is unknown');
    types[type].add(bit);
    yield;
  }
}
