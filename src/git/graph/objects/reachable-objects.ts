import { hash as digest } from 'node:crypto';
import type { Oid } from '../../hash/hash.js';
import { indexedListing } from '../../lists/indexed-listing.js';
import { positionShape, type Listing } from '../../lists/listing.js';
import { itemAt } from '../../lists/search.js';
import type { ObjectType } from '../../objects/object-type.js';
import type { Bitmaps } from '../../odb/bitmap/bitmap-index.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { withCommitBitmaps } from '../commit-bitmaps.js';
import { commitTable, type CommitTable } from '../commit-table.js';
import { ReachableSet, type SortedRows, type Tips } from './reachable-set.js';

/** Questions about one `ReachableSet`, which later pages and other requests find in the cache. */
export class ReachableObjects {
  readonly #key: string;
  #set: ReachableSet | undefined;

  constructor(
    private readonly view: RepositoryView,
    private readonly tips: Tips,
    private readonly pacer: Pacer,
  ) {
    // A new pack can hold what a partial clone lacked.
    const question = `${tips.included.join()} ^${tips.excluded.join()} ${view.odb.packs.length}`;
    this.#key = `reachable ${digest('sha256', question)}`;
  }

  /** Ask this first: it finds the set, which the other questions then share. */
  usesBitmap(): Promise<boolean> {
    return this.#ask(({ bitmaps }) => bitmaps !== undefined);
  }

  count(types?: readonly ObjectType[]): Promise<number> {
    return this.#ask((set) => set.ofTypes(types).count);
  }

  diskSize(): Promise<number> {
    return this.view.odb.overCurrentPacks(() => this.#askInSteps((set) => set.diskSize()));
  }

  /** By oid, the one order that is the same with a bitmap and without. */
  async list(types?: readonly ObjectType[]): Promise<Listing<Oid, readonly [Oid]>> {
    const { derived } = this.view.objects;
    const key = `${this.#key} ${types?.join() ?? 'all'}`;
    const sorted =
      (derived.get(key) as SortedRows | undefined) ?? (await this.#askInSteps((set) => set.sortedOids(types)));
    const { oids, rows } = sorted;
    derived.set(key, sorted, oids.bytes.length + rows.byteLength);
    return indexedListing(
      {
        order: 'reachable objects',
        length: rows.length,
        itemAt: (index) => oids.oidAt(itemAt(rows, index)),
        positionOf: (oid) => [oid] as const,
        isPosition: positionShape('string'),
      },
      this.pacer,
    );
  }

  #ask<T>(read: (set: ReachableSet) => T): Promise<T> {
    return this.#askInSteps(function* (set) {
      yield;
      return read(set);
    });
  }

  #askInSteps<T>(read: (set: ReachableSet) => Steps<T>): Promise<T> {
    const table = commitTable(this.view);
    return this.pacer.run(withCommitBitmaps(table, (bitmaps) => this.#answer(table, bitmaps?.stored, read)));
  }

  *#answer<T>(table: CommitTable, bitmaps: Bitmaps | undefined, read: (set: ReachableSet) => Steps<T>): Steps<T> {
    const { derived } = table.objects;
    let set = this.#set ?? (derived.get(this.#key) as ReachableSet | undefined);
    if (!set || set.bitmaps?.index !== bitmaps?.index) {
      set = yield* ReachableSet.of(table, bitmaps, this.tips);
      if (table.isCurrent) derived.set(this.#key, set, set.byteLength);
    }
    return yield* read((this.#set = set));
  }
}
