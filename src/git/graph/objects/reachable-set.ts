import type { Oid } from '../../hash/hash.js';
import { OBJECT_TYPES, type ObjectType } from '../../objects/object-type.js';
import type { Bitmaps } from '../../odb/bitmap/bitmap-index.js';
import type { ObjectDatabase } from '../../odb/object-database.js';
import type { OffsetOrder } from '../../odb/pack/offset-order.js';
import type { Pack } from '../../odb/pack/pack.js';
import { PackedCopy } from '../../odb/pack/packed-copy.js';
import { FileVanishedError, GitError, valueOrFailure } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { COSTLY_STEP } from '../../runtime/steps.js';
import { Bitset } from '../../tables/bitset.js';
import { OidList } from '../../tables/oid-list.js';
import type { CommitTable } from '../commit-table.js';
import { ObjectNumbers } from './object-numbers.js';
import { ObjectWalk } from './object-walk.js';
import type { Visit } from './tree-walk.js';

export interface Tips {
  readonly included: readonly Oid[];
  readonly excluded: readonly Oid[];
  /** What the ref store says that some of the tags among them peel to. */
  readonly peeled?: ReadonlyMap<Oid, Oid>;
}

interface SetOptions {
  /** Told of the members that are found by walking. */
  readonly onMember?: Visit;
  /** As in Git without a bitmap: only the trees of the commits at the boundary are excluded, not all of history's. */
  readonly isRough?: boolean;
}

export interface SortedRows {
  readonly oids: OidList;
  readonly rows: Uint32Array;
}

/** All that some objects reach, less all that others do. What a partial clone has left with its remote is passed over. */
export class ReachableSet {
  private constructor(
    private readonly odb: ObjectDatabase,
    readonly bitmaps: Bitmaps | undefined,
    readonly numbers: ObjectNumbers,
    readonly members: Bitset,
    /** Of the objects that the walk has met. */
    private readonly types: Readonly<Record<ObjectType, Bitset>>,
  ) {}

  static *of(
    table: CommitTable,
    bitmaps: Bitmaps | undefined,
    tips: Tips,
    { onMember, isRough }: SetOptions = {},
  ): Steps<ReachableSet> {
    const { odb } = table.objects;
    const numbers = new ObjectNumbers(odb.hash, bitmaps?.order);
    const allowsAbsent = odb.hasPromisorPacks;
    const options = { shortcuts: bitmaps, allowsAbsent };
    const unwanted = tips.included.length > 0 ? tips.excluded : [];
    const walk = new ObjectWalk(table, numbers, options);
    const excluded =
      isRough && !bitmaps && unwanted.length > 0
        ? yield* walk.reach(...(yield* findBoundary(table, numbers, tips, allowsAbsent)))
        : yield* walk.reach(unwanted);

    const types = { commit: new Bitset(), tree: new Bitset(), blob: new Bitset(), tag: new Bitset() };
    const visit: Visit = (number, type, nameHash, pathId) => {
      types[type].add(number);
      onMember?.(number, type, nameHash, pathId);
    };
    const tags =
      bitmaps && table.objects.overrides.replacements.size === 0 ? yield* skipTags(tips, bitmaps, numbers) : undefined;
    const known = tags ? excluded.clone().addAll(tags.skipped) : excluded.clone();
    const members = yield* new ObjectWalk(table, numbers, { ...options, visit }).reach(
      tags?.rest ?? tips.included,
      known,
    );
    members.deleteAll(excluded);
    for (let number = members.next(numbers.firstOther); number >= 0; number = members.next(number + 1)) {
      const oid = numbers.oidOf(number);
      if (number % COSTLY_STEP === 0) yield;
      if (allowsAbsent ? odb.seemsToHave(oid) : odb.has(oid)) continue;
      if (!allowsAbsent) throw odb.missing(oid);
      members.delete(number);
    }
    return new ReachableSet(odb, bitmaps, numbers, members, types);
  }

  get byteLength(): number {
    return this.members.words.byteLength * 5 + this.numbers.others.byteLength + this.numbers.firstOther * 8;
  }

  ofTypes(wanted: readonly ObjectType[] = OBJECT_TYPES): Bitset {
    const chosen = new Bitset();
    for (const type of wanted) {
      chosen.addAll(this.types[type]);
      if (this.bitmaps) chosen.addAll(this.bitmaps.types[type]);
    }
    return chosen.keepOnly(this.members);
  }

  /** In the order of their names. */
  *sortedOids(wanted?: readonly ObjectType[]): Steps<SortedRows> {
    const chosen = this.ofTypes(wanted);
    const oids = new OidList(this.odb.hash.byteLength, chosen.count);
    for (let number = chosen.next(0); number >= 0; number = chosen.next(number + 1)) {
      oids.bytes.write(this.numbers.oidOf(number), oids.count++ * oids.width, 'hex');
      if (oids.count % COSTLY_STEP === 0) yield;
    }
    return { oids, rows: yield* oids.sortedRows() };
  }

  /** What the copies take that a read would use. */
  *diskSize(): Steps<number> {
    const { members } = this;
    const cursors = new Map<Pack, { order: OffsetOrder; rank: number }>();
    let total = 0;
    for (let number = members.next(0), steps = 1; number >= 0; number = members.next(number + 1), steps++) {
      if (steps % COSTLY_STEP === 0) yield;
      const place = this.#placeOf(number);
      if (typeof place === 'number') {
        total += place;
        continue;
      }
      const { pack, offset } = place;
      const cursor = cursors.get(pack) ?? { order: yield* pack.loadOffsetOrder(), rank: 0 };
      cursors.set(pack, cursor);
      const offsetAt = (rank: number): number =>
        rank < pack.index.count ? cursor.order.offsetAt(rank) : pack.data.entriesEnd;
      // Bits follow the order of storage, so the entry is often the one after the last.
      cursor.rank = offsetAt(cursor.rank) === offset ? cursor.rank + 1 : cursor.order.rankOf(offset + 1);
      total += offsetAt(cursor.rank) - offset;
    }
    return total;
  }

  /** The size, for an object that is in no pack. */
  #placeOf(number: number): { pack: Pack; offset: number } | number {
    const { odb, bitmaps, numbers } = this;
    if (bitmaps && number < numbers.firstOther) {
      const { folder } = bitmaps.index;
      const { packName, offset } = bitmaps.index.placeOf(bitmaps.order.positions[number] ?? 0);
      const pack = odb.directories.find((directory) => directory === folder)?.packSet.byBaseName.get(packName);
      if (!pack) throw new FileVanishedError(folder.packFolder.label);
      return { pack, offset };
    }
    const oid = numbers.oidOf(number);
    const place = odb.withCopy(oid, (copy) => (copy instanceof PackedCopy ? copy : copy.diskSize()));
    if (place === undefined) throw odb.missing(oid);
    return place;
  }
}

/** The trees of the excluded commits that have an included child, and the excluded commits themselves. */
function* findBoundary(
  table: CommitTable,
  numbers: ObjectNumbers,
  tips: Tips,
  allowsAbsent: boolean,
): Steps<[Oid[], Bitset]> {
  const options = { commitsOnly: true, allowsAbsent };
  const excluded = yield* new ObjectWalk(table, numbers, options).reach(tips.excluded);
  const trees: Oid[] = [];
  const visit: Visit = (number, type) => {
    const parents = type === 'commit' ? valueOrFailure(() => table.parents(table.idOf(numbers.oidOf(number)))) : [];
    for (const parent of parents instanceof GitError ? [] : parents) {
      const tree = excluded.has(numbers.of(table.oid(parent))) && valueOrFailure(() => table.tree(parent));
      if (typeof tree === 'string') trees.push(tree);
    }
  };
  yield* new ObjectWalk(table, numbers, { ...options, visit }).reach(tips.included, excluded.clone());
  return [trees, excluded];
}

/**
 * Spares reading a bitmap's tags where the ref store has peeled them. That would miss a tag between another and its
 * commit, so it is done only if every one of them is a tip.
 */
function* skipTags(
  { included, peeled }: Tips,
  { types }: Bitmaps,
  numbers: ObjectNumbers,
): Steps<{ skipped: Bitset; rest: Oid[] } | undefined> {
  if (!peeled || peeled.size < types.tag.count) return undefined;
  const [skipped, rest] = [new Bitset(), [] as Oid[]];
  for (const oid of included) {
    const target = peeled.get(oid);
    const number = target === undefined ? -1 : numbers.find(oid);
    const isSkipped = target !== undefined && number >= 0 && types.tag.has(number);
    if (isSkipped) skipped.add(number);
    if (rest.push(isSkipped ? target : oid) % COSTLY_STEP === 0) yield;
  }
  return types.tag.isWithin(skipped) ? { skipped, rest } : undefined;
}
