import type { Oid } from '../../hash/hash.js';
import { Column } from '../../lists/column.js';
import type { Steps } from '../../runtime/pacer.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { Bitset } from '../../tables/bitset.js';
import { EVERY_NAME } from '../../text/name-range.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { PackingList } from '../../write/pack/packing-list.js';
import type { SourcePack } from '../../write/pack/source-pack.js';

const LATEST_TIME = 2 ** 32 - 1;

export interface LooseFile {
  readonly oid: Oid;
  readonly row: number;
  readonly mtimeMs: number;
  readonly size: number;
}

/** The objects of the packs and loose files that are to be replaced, each once, by row. */
export class Inventory {
  /** With the copy that is to be written: that of the pack which came first. */
  readonly all: PackingList;
  /** When the newest copy was written, in seconds. */
  readonly ages = new Column();
  /** Those with a loose copy or several: the one that is written might be the only damaged one. */
  readonly withRivals = new Bitset();
  readonly promised = new Bitset();
  loose: LooseFile[] = [];
  /** Each pack's time when it was read. */
  readonly packs = new Map<SourcePack, number>();

  constructor(private readonly view: RepositoryView) {
    this.all = new PackingList(view.hash);
  }

  *addPack(source: SourcePack): Steps<void> {
    const { pack, index, order } = source;
    const { mtimeMs } = pack.stat();
    const [isPromisor, isCruft, times] = [pack.has('promisor'), pack.has('mtimes'), pack.mtimes];
    // A cruft pack whose times cannot be read may hold anything.
    const packTime = isCruft ? Date.now() / 1000 : mtimeMs / 1000;
    this.packs.set(source, mtimeMs);
    const addEntry = (rank: number): void => {
      const position = order.positionAt(rank);
      const row = this.#add(index.oids.oidAt(position), times?.at(position) ?? packTime);
      if (!this.withRivals.has(row)) this.all.setStored(row, { pack: source, position });
      if (isPromisor) this.promised.add(row);
    };
    yield* forEachIndex(index.count, addEntry, COSTLY_STEP * 8);
  }

  /** No pack can hold an object of an unknown type, so that stays loose. */
  *addLoose(isWanted: (oid: Oid) => boolean = () => true): Steps<void> {
    const { odb } = this.view;
    for (const oid of odb.local.loose.oids(EVERY_NAME, false)) {
      const stats = isWanted(oid) ? odb.local.loose.find(oid)?.stats : undefined;
      if (stats && (odb.findHeader(oid)?.type ?? 'unknown') !== 'unknown') {
        const { mtimeMs, size } = stats;
        const row = this.#add(oid, mtimeMs / 1000);
        this.withRivals.add(row);
        this.loose.push({ oid, row, mtimeMs, size });
      }
      yield;
    }
  }

  #add(oid: Oid, seconds: number): number {
    const { count } = this.all;
    const row = this.all.oids.add(oid);
    if (row < count) this.withRivals.add(row);
    this.ages.set(row, Math.max(this.ages.at(row), Math.min(Math.floor(seconds), LATEST_TIME)));
    return row;
  }
}

/** Some of an inventory's objects, for one new pack. */
export class Share {
  readonly list: PackingList;
  /** Rows of the inventory, by row of the list. */
  readonly rows = new Column();

  constructor(
    private readonly inventory: Inventory,
    view: RepositoryView,
    readonly kind: 'ordinary' | 'promisor' | 'cruft',
  ) {
    this.list = new PackingList(view.hash);
  }

  add(row: number, nameHash = 0, pathId = 0): void {
    const { list } = this;
    const { all } = this.inventory;
    const own = list.addAt(all.oids.list.bytes, row * all.oids.list.width);
    const stored = all.storedAt(row);
    this.rows.set(own, row);
    if (stored) list.setStored(own, stored);
    if (nameHash !== 0) list.nameHashes.set(own, nameHash);
    if (pathId !== 0) list.pathIds.set(own, pathId);
  }
}
