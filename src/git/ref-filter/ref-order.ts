import type { Steps } from '../runtime/pacer.js';
import type { FormatContext } from './atoms/atom.js';
import { readKeyValues, type EarlierValues, type KeyValues } from './key-values.js';
import type { OpenKey, SortValue } from './open-key.js';
import { eachIndex, identity, ranksOf, ranksOfNumbers, sortByRank, spreadRanks } from './ranks.js';
import type { RefTable } from './ref-table.js';
import { StringTable } from './string-table.js';

/** The order that sort keys give to a table of refs, with their values. Many orders share one table. */
export interface RefOrder extends EarlierValues {
  /** Indexes into the table. Ties stay in name order. */
  readonly indexes: Uint32Array;
  readonly byteSize: number;
}

export async function sortRefs(
  context: FormatContext,
  table: RefTable,
  keys: readonly OpenKey[],
  earlier: EarlierValues | undefined,
): Promise<RefOrder> {
  const { pacer } = context;
  const values = await readKeyValues(context, table, keys, earlier);

  // Stable passes from the last key to the first. Only distinct objects are ever compared.
  let indexes = identity(table.names.length);
  for (const [index, key] of [...keys.entries()].reverse()) {
    const ranks = await pacer.run(ranksBy(key, values[index], table));
    const refRanks = key.isPerRef ? ranks : await pacer.run(spreadRanks(ranks, table.objectIndexes));
    indexes = await pacer.run(sortByRank(indexes, refRanks, ranks.length));
  }
  const sizes = values.map((column) => (column instanceof StringTable ? column.byteSize : (column?.byteLength ?? 0)));
  const byteSize = sizes.reduce((sum, size) => sum + size, indexes.byteLength);
  return { indexes, oids: new WeakRef(table.oids), values, byteSize };
}

/** The value of each key for a ref of the table. */
export function sortValuesOf(table: RefTable, order: RefOrder, keys: readonly OpenKey[], index: number): SortValue[] {
  const objectIndex = table.objectIndexes.at(index);
  return keys.map(
    (key, place) => order.values[place]?.at(key.isPerRef ? index : objectIndex) ?? key.fold(table.names.at(index)),
  );
}

function* ranksBy(key: OpenKey, values: KeyValues, { names }: RefTable): Steps<Uint32Array> {
  if (values instanceof Float64Array) return yield* ranksOfNumbers(values, key.key.isDescending);
  if (!values && !key.isFolded && !key.key.isVersion) {
    return key.key.isDescending ? identity(names.length).reverse() : identity(names.length);
  }
  const texts = new Array<string>((values ?? names).length);
  yield* eachIndex(texts.length, (index) => (texts[index] = values?.at(index) ?? key.fold(names.at(index))));
  return yield* ranksOf(texts.length, (a, b) => key.compare(texts[a] ?? '', texts[b] ?? ''));
}
