import { limitExceeded } from '../support/errors.js';
import type { Steps } from '../support/pacer.js';
import { itemAt } from '../support/search.js';
import { subjectOf, type FormatContext, type Subject } from './atoms/atom.js';
import { loadColumns } from './columns.js';
import type { OpenKey, SortValue } from './open-key.js';
import { eachIndex, identity, ranksOf, sortByRank } from './ranks.js';
import type { RefTable } from './ref-table.js';
import { StringTable } from './string-table.js';

const BATCH_SIZE = 1024;
/** All text keys of one sort together. */
const MOST_KEY_BYTES = 128 * 1024 * 1024;

/** One key's values, by ref or by object. Undefined for the name, which the table has. */
type KeyValues = Float64Array | StringTable | undefined;

/** The order that sort keys give to a table of refs, with their values. It does not hold the table: many orders share one. */
export interface RefOrder {
  /** Indexes into the table. Ties stay in name order. */
  readonly indexes: Uint32Array;
  readonly values: readonly KeyValues[];
  readonly byteSize: number;
}

export async function sortRefs(context: FormatContext, table: RefTable, keys: readonly OpenKey[]): Promise<RefOrder> {
  const { pacer } = context;
  const values = keys.map(({ key, isNumeric }) => {
    if (key.name === 'refname') return undefined;
    return isNumeric ? new Float64Array(table.objectCount) : new StringTable();
  });
  await readValues(context, table, keys, values, false);
  await readValues(context, table, keys, values, true);

  // Stable passes from the last key to the first. Only distinct objects are ever compared.
  let indexes = identity(table.names.length);
  for (const [index, key] of [...keys.entries()].reverse()) {
    const ranks = await pacer.run(ranksBy(key, values[index], table));
    indexes = await pacer.run(sortByRank(indexes, ranks, key.isPerRef ? undefined : table.objectIndexes));
  }
  const sizes = values.map((column) => (column instanceof StringTable ? column.byteSize : (column?.byteLength ?? 0)));
  return { indexes, values, byteSize: sizes.reduce((sum, size) => sum + size, indexes.byteLength) };
}

/** The value of each key for a ref of the table. */
export function sortValuesOf(table: RefTable, order: RefOrder, keys: readonly OpenKey[], index: number): SortValue[] {
  const objectIndex = table.objectIndexes.at(index);
  return keys.map(
    (key, place) => order.values[place]?.at(key.isPerRef ? index : objectIndex) ?? key.fold(table.names.at(index)),
  );
}

/** Fills the columns of one kind together, so that each object is read once for all keys. */
async function readValues(
  context: FormatContext,
  table: RefTable,
  keys: readonly OpenKey[],
  allValues: readonly KeyValues[],
  isPerRef: boolean,
): Promise<void> {
  const { pacer } = context;
  const wanted = keys.flatMap((key, index) => {
    const values = allValues[index];
    return values && key.isPerRef === isPerRef ? [{ key, values }] : [];
  });
  const fields = wanted.map(({ key }) => key.field);
  const count = isPerRef ? table.names.length : table.objectCount;
  let textBytes = 0;
  for (let start = 0; start < count && wanted.length > 0; start += BATCH_SIZE) {
    const subjects: Subject[] = [];
    for (let index = start; index < Math.min(start + BATCH_SIZE, count); index++) {
      subjects.push(subjectOf(isPerRef ? table.refAt(index) : table.objectAt(index)));
    }
    const columns = await loadColumns(context, fields, subjects);
    for (const [index, { key, values }] of wanted.entries()) {
      const column = itemAt(columns, index);
      for (let row = 0; row < subjects.length; row++) {
        if (values instanceof StringTable) {
          const text = key.fold(column.text(row));
          if ((textBytes += text.length) > MOST_KEY_BYTES) throw tooManyKeyBytes();
          values.push(text);
        } else values[start + row] = column.number(row);
        if (pacer.isDue()) await pacer.pause();
      }
    }
  }
  for (const { values } of wanted) if (values instanceof StringTable) values.seal();
}

function tooManyKeyBytes(): Error {
  return limitExceeded(`The sort keys hold more than ${MOST_KEY_BYTES} bytes. Sort fewer refs, or by shorter keys.`);
}

function* ranksBy(key: OpenKey, values: KeyValues, { names }: RefTable): Steps<Uint32Array> {
  if (values instanceof Float64Array) {
    return yield* ranksOf(values.length, (a, b) => key.compare(values[a] ?? 0, values[b] ?? 0));
  }
  if (!values && !key.isFolded && !key.key.isVersion) {
    return key.key.isDescending ? identity(names.length).reverse() : identity(names.length);
  }
  const texts = new Array<string>((values ?? names).length);
  yield* eachIndex(texts.length, (index) => (texts[index] = values?.at(index) ?? key.fold(names.at(index))));
  return yield* ranksOf(texts.length, (a, b) => key.compare(texts[a] ?? '', texts[b] ?? ''));
}
