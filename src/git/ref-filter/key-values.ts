import type { OidTable } from '../tables/oid-table.js';
import { limitExceeded } from '../runtime/errors.js';
import { itemAt } from '../lists/search.js';
import { subjectOf, type FormatContext, type Subject } from './atoms/atom.js';
import { loadColumns, targetRows, unlessFailed } from './columns.js';
import type { OpenKey, SortValue } from './open-key.js';
import { readInPassing } from './read-in-passing.js';
import type { RefTable } from './ref-table.js';
import { StringTable } from './string-table.js';

/** Up to this many objects go through the cache, where the page that follows will find them. */
const CACHED_BATCH = 1024;
/** Large, because the closer the objects of a batch lie in their pack, the fewer reads they take. */
const PASSING_BATCH = 4096;
/** All text keys of one sort together. */
const MOST_KEY_BYTES = 128 * 1024 * 1024;

/** One key's values, by ref or by object. Undefined for the name, which the table has. */
export type KeyValues = Float64Array | StringTable | undefined;

/** The values of the same keys from before the refs changed. Those of objects still hold. */
export interface EarlierValues {
  /** Weak, because the budget counts them with their table. That lives until the next one has been built. */
  readonly oids: WeakRef<OidTable>;
  readonly values: readonly KeyValues[];
}

interface Wanted {
  readonly key: OpenKey;
  readonly values: Float64Array | StringTable;
  readonly earlier: KeyValues;
}

/** The value of a key, by its place among those that are read together, for a subject of a batch. */
type ValueAt = (place: number, row: number) => SortValue;

/** Each distinct object is read once for all keys. */
export async function readKeyValues(
  context: FormatContext,
  table: RefTable,
  keys: readonly OpenKey[],
  earlier: EarlierValues | undefined,
): Promise<KeyValues[]> {
  const earlierOids = earlier?.oids.deref();
  const all = keys.map((key, place) => {
    const values = key.isNumeric ? new Float64Array(table.oids.count) : new StringTable();
    return key.key.name === 'refname' ? undefined : { key, values, earlier: earlier?.values[place] };
  });
  const wanted = all.filter((column) => column !== undefined);
  const [perRef, perObject] = [wanted.filter(({ key }) => key.isPerRef), wanted.filter(({ key }) => !key.isPerRef)];
  await fill(context, perRef, table.names.length, (index) => subjectOf(table.refAt(index)), undefined);
  await fill(context, perObject, table.oids.count, (index) => subjectOf(table.objectAt(index)), earlierOids);
  return all.map((column) => (column?.values instanceof StringTable ? column.values.seal() : column?.values));
}

async function fill(
  context: FormatContext,
  wanted: readonly Wanted[],
  count: number,
  subjectAt: (index: number) => Subject,
  earlierOids: OidTable | undefined,
): Promise<void> {
  const { pacer } = context;
  const keys = wanted.map(({ key }) => key);
  const isPassing = count > CACHED_BATCH && canReadInPassing(context, keys);
  const batchSize = isPassing ? PASSING_BATCH : CACHED_BATCH;
  let textBytes = 0;
  for (let start = 0; start < count && wanted.length > 0; start += batchSize) {
    const unread: Subject[] = [];
    const earlierIndexes: number[] = [];
    for (let index = start; index < Math.min(start + batchSize, count); index++) {
      const subject = subjectAt(index);
      const earlierIndex = earlierOids?.find(subject.oid) ?? -1;
      earlierIndexes.push(earlierIndex);
      if (earlierIndex < 0) unread.push(subject);
    }
    const valueAt = await (isPassing ? passingValues : cachedValues)(context, keys, unread);
    for (const [place, { values, earlier }] of wanted.entries()) {
      for (let offset = 0, row = 0; offset < earlierIndexes.length; offset++) {
        const earlierIndex = itemAt(earlierIndexes, offset);
        const value = (earlierIndex < 0 ? undefined : earlier?.at(earlierIndex)) ?? valueAt(place, row++);
        if (values instanceof Float64Array) values[start + offset] = value as number;
        else if ((textBytes += (value as string).length) <= MOST_KEY_BYTES) values.push(value as string);
        else
          throw limitExceeded(
            `The sort keys hold more than ${MOST_KEY_BYTES} bytes. Sort fewer refs, or by shorter keys.`,
          );
        if ((!isPassing || offset % 1024 === 0) && pacer.isDue()) await pacer.pause();
      }
    }
  }
}

async function cachedValues(context: FormatContext, keys: readonly OpenKey[], subjects: Subject[]): Promise<ValueAt> {
  const columns = await loadColumns(
    context,
    keys.map(({ field }) => field),
    subjects,
  );
  return (place, row) => {
    const [key, column] = [itemAt(keys, place), itemAt(columns, place)];
    return key.isNumeric ? column.number(row) : key.fold(column.text(row));
  };
}

/** For keys that all come straight from the content of one object, and are numbers, which keep no content alive. */
function canReadInPassing({ view }: FormatContext, keys: readonly OpenKey[]): boolean {
  return (
    view.objects.overrides.replacements.size === 0 &&
    keys.every(
      ({ field, isNumeric }) => isNumeric && field.atom.needs === 'content' && field.target === keys[0]?.field.target,
    )
  );
}

async function passingValues(context: FormatContext, keys: readonly OpenKey[], subjects: Subject[]): Promise<ValueAt> {
  const rows = await targetRows(context, subjects, itemAt(keys, 0).field.target);
  const oids = rows.map((row) => unlessFailed(row)?.oid);
  const read = await readInPassing(
    context,
    oids.filter((oid) => oid !== undefined),
    (subject) => keys.map((key) => key.readNumber?.(subject) ?? 0),
  );
  let next = 0;
  const numbers = oids.map((oid) => (oid === undefined ? undefined : unlessFailed(read[next++])));
  return (place, row) => numbers[row]?.[place] ?? 0;
}
