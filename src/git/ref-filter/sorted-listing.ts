import type { ResolvedRef } from '../refs/refs.js';
import { compareBytes } from '../text/bytes.js';
import { GitError } from '../runtime/errors.js';
import { parseOid } from '../hash/hash.js';
import type { Listing, Position, ScanOptions } from '../lists/listing.js';
import { firstIndexWhere, itemAt } from '../lists/search.js';
import type { Stamp } from './atoms/atom.js';
import { loadColumns, stampOfFields } from './columns.js';
import { LargeSortSlot } from './large-sort-slot.js';
import type { OpenKey, SortValue } from './open-key.js';
import { sortRefs, sortValuesOf, type RefOrder } from './ref-order.js';
import type { RefTable } from './ref-table.js';
import { joinStamps, remember, serialNumberOf } from './remember.js';
import type { RefSelection } from './selection.js';

/** A longer value, such as a whole message, is left out of a position, and read again from its object. */
const LONGEST_VALUE_IN_POSITION = 256;
const BY_TEXT = '=';
const BY_OBJECT = '@';
const LARGEST_BATCH = 1024;

interface StampedOrder extends RefOrder {
  readonly stampOfKeys: Stamp;
}

interface Sorted {
  readonly table: RefTable;
  readonly order: RefOrder;
}

/** Refs in an order that the store does not have. A position is the value of each key, and then the name. */
export class SortedListing implements Listing<ResolvedRef> {
  readonly order: string;
  #sorting: Promise<Sorted> | undefined;
  #sorted: Sorted | undefined;

  constructor(
    private readonly selection: RefSelection,
    private readonly keys: readonly OpenKey[],
  ) {
    const sources = JSON.stringify(keys.map(({ key }) => key.source));
    this.order = `refs by ${sources}${selection.ignoreCase ? ' ignoring case' : ''}`;
  }

  /** For a ref that a scan of this listing gave. */
  positionOf({ name, oid }: ResolvedRef): Position {
    if (!this.#sorted) throw new RangeError('The listing has not been scanned.');
    const { table, order } = this.#sorted;
    const index = firstIndexWhere(0, table.names.length, (other) => table.names.at(other) >= name);
    const values = sortValuesOf(table, order, this.keys, index).map((value, place) => {
      if (typeof value === 'number') return value;
      return value.length > LONGEST_VALUE_IN_POSITION && !this.keys[place]?.isPerRef
        ? BY_OBJECT + oid
        : BY_TEXT + value;
    });
    return [...values, name];
  }

  isPosition(position: Position): position is Position {
    const { keys } = this;
    return (
      position.length === keys.length + 1 &&
      position.every((value, index) => typeof value === (keys[index]?.isNumeric ? 'number' : 'string'))
    );
  }

  async count(): Promise<number> {
    return this.#sorting ? (await this.#sorting).table.names.length : this.selection.count();
  }

  async *scan({ after, before, reverse, batchSize }: ScanOptions<Position>): AsyncGenerator<ResolvedRef[]> {
    const { pacer } = this.selection.context;
    const sorted = await (this.#sorting ??= this.#sortInSlot());
    const { indexes } = sorted.order;
    let start = after ? await this.#countBefore(sorted, after, true) : 0;
    let end = before ? await this.#countBefore(sorted, before, false) : indexes.length;
    while (start < end) {
      const batch: ResolvedRef[] = [];
      while (start < end && batch.length < Math.min(batchSize, LARGEST_BATCH)) {
        batch.push(sorted.table.refAt(itemAt(indexes, reverse ? --end : start++)));
      }
      yield batch;
      if (pacer.isDue()) await pacer.pause();
    }
  }

  #sortInSlot(): Promise<Sorted> {
    const slot = new LargeSortSlot(this.selection.context);
    return this.#sort(slot).finally(() => slot.release());
  }

  async #sort(slot: LargeSortSlot): Promise<Sorted> {
    const { selection, keys } = this;
    const { context } = selection;
    const stampOfKeys = await stampOfFields(keys.map(({ field }) => field));
    const table = await selection.table(slot);
    const stamp = joinStamps([stampOfKeys, serialNumberOf(table)]);
    const order = await remember<StampedOrder>(context, this.order + selection.key, stamp, async (_, outdated) => {
      const stillHolds = stampOfKeys !== undefined && outdated?.stampOfKeys === stampOfKeys;
      return { ...(await sortRefs(context, table, keys, stillHolds ? outdated : undefined)), stampOfKeys };
    });
    return (this.#sorted = { table, order });
  }

  /** How many refs come before a position, whose own ref may have gone or moved. */
  async #countBefore({ table, order }: Sorted, position: Position, includesOwn: boolean): Promise<number> {
    const { keys } = this;
    const values: SortValue[] = [];
    for (const [place, key] of keys.entries()) values.push(await this.#valueOf(key, itemAt(position, place)));
    return firstIndexWhere(0, order.indexes.length, (rank) => {
      const index = itemAt(order.indexes, rank);
      const side =
        sortValuesOf(table, order, keys, index)
          .map((value, place) => itemAt(keys, place).compare(value, itemAt(values, place)))
          .find((difference) => difference !== 0) ?? compareBytes(table.names.at(index), String(position.at(-1)));
      return includesOwn ? side > 0 : side >= 0;
    });
  }

  async #valueOf(key: OpenKey, written: string | number): Promise<SortValue> {
    if (typeof written === 'number') return written;
    if (written.startsWith(BY_TEXT)) return written.slice(BY_TEXT.length);
    const { context } = this.selection;
    const oid = parseOid(context.view.hash, written.slice(BY_OBJECT.length));
    if (!oid || !context.view.objects.findHeader(oid)) {
      throw new GitError('INVALID_CURSOR', 'The cursor stands at an object that the repository does not have.');
    }
    return key.fold(itemAt(await loadColumns(context, [key.field], [{ oid }]), 0).text(0));
  }
}
