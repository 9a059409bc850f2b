import { compareBytes } from '../../text/bytes.js';
import { FileVanishedError, GitError, shouldRetry, valueOrFailure } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import {
  boundsOf,
  comparePositions,
  inBatches,
  positionShape,
  type Listing,
  type ScanOptions,
} from '../../lists/listing.js';
import { directed, mergeSorted } from '../../lists/merge-sorted.js';
import { intersect, rangeBetween } from '../../text/name-range.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import { indexesBetween, itemAt, itemsBetween } from '../../lists/search.js';
import { sortIndexes } from '../../lists/sort-indexes.js';
import type { ObjectCopy } from '../object-source.js';
import type { ObjectDatabase } from '../object-database.js';
import { objectSizesOf, outlineOf } from '../pack/pack-summary.js';
import type { Pack } from '../pack/pack.js';
import { looseSourcesInScope, storedOids } from '../stored-oids.js';
import { keepsObject, ObjectSelection, rangeOf, type ObjectFilter } from './object-selection.js';
import { OidLog } from './oid-log.js';
import { copyAt } from '../pack/packed-copy.js';

export type ObjectOrder = 'oid' | 'storage' | 'size' | 'disk size';

/** By oid `[0, oid, 0]`; by size `[-size, oid, 0]`; in storage `[source, pack, offset]`, then `[LOOSE_RANK, oid, 0]`. */
type Place = readonly [number, string, number];

const LOOSE_RANK = 1e6;
const ROWS_BETWEEN_PAUSES = 512;

export interface ListedObject {
  readonly oid: Oid;
  readonly place: Place;
  /** The copy that gave it its place, in the orders where that matters. */
  readonly copy?: ObjectCopy;
}

interface Scan extends Pick<ScanOptions<Place>, 'after' | 'before' | 'reverse'> {
  readonly odb: ObjectDatabase;
  readonly filter: ObjectFilter;
}

interface SelectedScan extends Scan {
  readonly selection: ObjectSelection;
}

/** Undefined is a chance to pause. */
type Listed = Generator<ListedObject | undefined, void, undefined>;

/** `git cat-file --batch-all-objects`: each stored object once. */
export function listObjects(
  odb: ObjectDatabase,
  filter: ObjectFilter,
  order: ObjectOrder,
  pacer: Pacer,
): Listing<ListedObject, Place> {
  const scanner =
    order === 'oid' ? inOidOrder : order === 'storage' ? inStorageOrder : (scan: Scan) => largestFirst(scan, order);
  return {
    order: `objects by ${order}`,
    positionOf: ({ place }) => place,
    isPosition: positionShape('number', 'string', 'number'),
    scan(options) {
      const given = order === 'storage' || order === 'disk size' ? new OidLog() : undefined;
      return inBatches(resuming(odb, filter, options, scanner, given), options.batchSize, pacer);
    },
    count: () => countObjects(odb, filter, pacer),
  };
}

/**
 * If Git repacks under a scan, it goes on over the packs that are there then. Where that leaves each object in its
 * place, it goes on from the last place; in the other orders it starts again, and passes over what it has `given`.
 */
function* resuming(
  odb: ObjectDatabase,
  filter: ObjectFilter,
  options: ScanOptions<Place>,
  scanner: (scan: Scan) => Listed,
  given: OidLog | undefined,
): Listed {
  let { after, before } = options;
  for (let attempt = 1; ; attempt++) {
    try {
      const wasGiven = attempt > 1 ? given?.snapshot() : undefined;
      for (const found of scanner({ odb, filter, after, before, reverse: options.reverse })) {
        const item = found && wasGiven?.(found.oid) ? undefined : found;
        yield item;
        if (!item) continue;
        attempt = 1;
        if (given) given.add(item.oid);
        else if (options.reverse) before = item.place;
        else after = item.place;
      }
      return;
    } catch (error) {
      if (!shouldRetry(error, attempt)) throw error;
      odb.rescan({ checkPacks: true });
    }
  }
}

function* inOidOrder({ odb, filter, after, before, reverse }: Scan): Listed {
  for (const oid of storedOids(
    odb,
    intersect(rangeOf(filter), rangeBetween(after?.[1], before?.[1])),
    reverse,
    filter,
  )) {
    yield keepsObject(odb, filter, oid) ? { oid, place: [0, oid, 0] } : undefined;
  }
}

function* inStorageOrder(scan: Scan): Listed {
  const { odb, filter, after, before, reverse } = scan;
  const selection = new ObjectSelection(odb, filter);
  const { packs } = selection;
  const placeIn = (pack: Pack, offset: number): Place => [
    odb.directories.findIndex((directory) => directory === pack.folder),
    pack.name,
    offset,
  ];
  const [start] = boundsOf(packs.length, (index) => placeIn(itemAt(packs, index), Infinity), { after });
  const [, end] = boundsOf(packs.length, (index) => placeIn(itemAt(packs, index), 0), { before });
  if (reverse) yield* looseInOidOrder({ ...scan, selection });
  for (const pack of itemsBetween(packs, start, end, reverse)) {
    const order = yield* pack.loadOffsetOrder();
    for (const rank of indexesBetween(
      ...boundsOf(pack.index.count, (at) => placeIn(pack, order.offsetAt(at)), scan),
      reverse,
    )) {
      const copy = copyAt(pack, order.positionAt(rank));
      const isKept = selection.standsForObject(copy) && keepsObject(odb, filter, copy.oid);
      yield isKept ? { oid: copy.oid, place: placeIn(pack, copy.offset), copy } : undefined;
    }
  }
  if (!reverse) yield* looseInOidOrder({ ...scan, selection });
}

function* looseInOidOrder({ odb, filter, selection, after, before, reverse }: SelectedScan): Listed {
  if (before && before[0] < LOOSE_RANK) return;
  const range = intersect(selection.range, rangeBetween(after?.[0] === LOOSE_RANK ? after[1] : undefined, before?.[1]));
  const runs = looseSourcesInScope(odb, filter).map((folder) => folder.oids(range, reverse));
  for (const oid of mergeSorted(runs, directed(compareBytes, reverse))) {
    const copy = selection.looseCopyOf(oid);
    yield copy && keepsObject(odb, filter, oid) ? { oid, place: [LOOSE_RANK, oid, 0], copy } : undefined;
  }
  selection.checkNoPackIsNew();
}

/** Each pack is sorted once and cached; a page merges the packs and the loose objects. */
function* largestFirst(scan: Scan, order: 'size' | 'disk size'): Listed {
  const { odb, filter, reverse } = scan;
  const selection = new ObjectSelection(odb, filter);
  // An item with no copy only marks how far a run has come, so that one which passes over many rows can pause.
  const runs: Iterable<ListedObject>[] = [];
  let marks = 0;
  for (const pack of selection.packs) {
    const sizes = order === 'size' ? yield* objectSizesOf(pack) : (yield* outlineOf(pack)).diskSizes;
    // Rows are in oid order and the sort is stable, so ties end in oid order.
    const sort = (): Steps<Uint32Array> => sortIndexes(sizes.length, (a, b) => (sizes[b] ?? 0) - (sizes[a] ?? 0));
    const rows = yield* pack.derive(`rows by ${order}`, sort, sizes.length * 4);
    const keepsRow = yield* selection.rowTest(pack);
    const [firstRow, endRow] = pack.index.oids.positionsIn(selection.range);
    const placeOf = (row: number): Place => [-itemAt(sizes, row), pack.index.oids.oidAt(row), 0];
    const [start, end] = boundsOf(rows.length, (index) => placeOf(itemAt(rows, index)), scan);
    runs.push(
      (function* () {
        for (let step = 0; step < end - start; step++) {
          const row = itemAt(rows, reverse ? end - 1 - step : start + step);
          const copy = row >= firstRow && row < endRow && keepsRow(row) ? copyAt(pack, row) : undefined;
          if (copy && selection.standsForObject(copy)) yield { oid: copy.oid, place: placeOf(row), copy };
          else if (step % ROWS_BETWEEN_PAUSES === 0)
            yield { oid: '', place: [-itemAt(sizes, row), placeOf(row)[1], ++marks] };
        }
      })(),
    );
  }

  const loose: ListedObject[] = [];
  for (const item of looseInOidOrder({ odb, filter, selection, reverse: false })) {
    const size = valueOrFailure(() => (order === 'size' ? item?.copy?.header().size : item?.copy?.diskSize()) ?? 0);
    if (size instanceof FileVanishedError) throw size;
    if (item) loose.push({ ...item, place: [size instanceof GitError ? 0 : -size, item.oid, 0] });
    yield undefined;
  }
  const compare = (a: ListedObject, b: ListedObject): number => comparePositions(a.place, b.place);
  const sorted = yield* sortIndexes(loose.length, (a, b) => compare(itemAt(loose, a), itemAt(loose, b)));
  const looseRun = Array.from(sorted, (index) => itemAt(loose, index));
  runs.push(itemsBetween(looseRun, ...boundsOf(loose.length, (index) => itemAt(looseRun, index).place, scan), reverse));
  for (const item of mergeSorted(runs, directed(compare, reverse))) yield item.copy && item;
}

/** The packed part is counted once for each set of packs. */
function countObjects(odb: ObjectDatabase, filter: ObjectFilter, pacer: Pacer): Promise<number> {
  return odb.overCurrentPacks(async () => {
    const selection = new ObjectSelection(odb, filter);
    let count = await pacer.run(countPacked(selection, filter));
    for (const item of looseInOidOrder({ odb, filter, selection, reverse: false })) {
      if (item) count++;
      if (pacer.isDue()) await pacer.pause();
    }
    return count;
  });
}

function* countPacked(selection: ObjectSelection, filter: ObjectFilter): Steps<number> {
  const { packs, range } = selection;
  const key = JSON.stringify([filter, packs.map((pack) => pack.pathOf('pack').label)]);
  function* count(): Steps<number> {
    let total = 0;
    for (const pack of packs) {
      const keepsRow = yield* selection.rowTest(pack);
      for (const row of indexesBetween(...pack.index.oids.positionsIn(range), false)) {
        if (keepsRow(row) && selection.rowStandsForObject(pack, row)) total++;
        if (row % 256 === 0) yield;
      }
    }
    return total;
  }
  return packs[0] ? yield* packs[0].derive(key, count, key.length) : 0;
}
