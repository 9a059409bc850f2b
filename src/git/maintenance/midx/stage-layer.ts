import { WindowedFile } from '../../files/windowed-file.js';
import { knownOrderLayer, midxOrderLayer } from '../../odb/bitmap/bit-order.js';
import { MIDX_SIGNATURE, MidxLayer } from '../../odb/midx/midx-layer.js';
import type { MultiPackIndex } from '../../odb/midx/multi-pack-index.js';
import { LARGE_OFFSET_FLAG } from '../../odb/pack/pack-index.js';
import { compareBytes, encodeUtf8, toBuffer } from '../../text/bytes.js';
import { badInput, quoted } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { READ_ONLY, WRITABLE, type Transaction } from '../../write/files/transaction.js';
import { startPhase, type Job } from '../../write/job.js';
import { Column } from '../../lists/column.js';
import { forEachIndex, inSteps } from '../../runtime/steps.js';
import { oidTableChunks, recordChunk, wordChunk, writeChunks, type ChunkToWrite } from '../../write/write-tables.js';
import type { PackFiles } from '../../write/pack/stage-pack.js';
import type { BitmapWish } from '../bitmap/bitmap-wish.js';
import { stageBitmap } from '../bitmap/stage-bitmap.js';
import { bitmapOrder, type BitmapOrder } from './bitmap-order.js';
import { PackEntries } from './pack-entries.js';

/** Version 2 only allows unsorted pack names, and Git reads it only since 2.54. */
const VERSION = 1;

export interface LayerPlan {
  /** Between packs of the same second, the earlier one here wins. */
  readonly packs: readonly PackFiles[];
  /** The base name of the pack that wins every duplicate. */
  readonly preferred?: string | undefined;
  /** The index that is replaced. It only settles duplicates, so nothing that is wrong in it can be carried over. */
  readonly previous?: MultiPackIndex | undefined;
  /** The chain that the layer goes on top of, whose objects are left out. */
  readonly base?: MultiPackIndex | undefined;
  /** With a bitmap some pack must be preferred, by default the largest: Git sends its bytes to a clone as they are. */
  readonly wish?: BitmapWish | undefined;
  /** The base names of packs that are not to be preferred, since others take their place. */
  readonly superseded?: ReadonlySet<string> | undefined;
}

export interface StagedLayer {
  readonly file: StagedFile;
  readonly checksum: string;
  readonly bitmap: StagedFile | undefined;
  /** Without an extension. */
  readonly packNames: readonly string[];
}

/** Writes a multi-pack-index file under a temporary name. Undefined if it would be empty, which Git takes for damage. */
export async function stageLayer(
  job: Job,
  transaction: Transaction,
  folder: FilePath,
  plan: LayerPlan,
): Promise<StagedLayer | undefined> {
  const { view, pacer } = job;
  const entries = new PackEntries(view.odb.local);
  const report = startPhase(job, 'reading pack indexes', plan.packs.length);
  for (const pack of plan.packs) {
    if (!entries.addIfPlain(pack)) await entries.add(pack, pacer);
    if (pacer.isDue()) await pacer.pause();
    report(entries.packs.length);
  }
  const preferred =
    entries.packs.find(({ baseName }) => baseName === plan.preferred) ?? defaultPreferred(entries, plan);
  if (preferred?.count === 0) throw badInput(`The preferred pack ${quoted(`${preferred.baseName}.pack`)} is empty.`);
  const settled = { ...plan, preferred: preferred?.baseName };

  const rows = await pacer.run(chooseRows(entries, settled));
  if (rows.length === 0) return undefined;
  const isInChain = folder !== view.odb.local.packFolder;
  const file = transaction.stage(folder, 'midx', isInChain ? READ_ONLY : WRITABLE);
  const order = await pacer.run(writeLayer(file, view.hash, entries, rows, settled));
  const checksum = file.writeTrailer();
  await file.finish();
  const packNames = plan.packs.map(({ baseName }) => baseName);
  if (!order || !plan.wish) return { file, checksum, bitmap: undefined, packNames };

  const { base, wish } = plan;
  const written = WindowedFile.open(file.path, view.resources);
  try {
    const layers = base?.layers.map((layer) => midxOrderLayer(base, layer)) ?? [];
    layers.push(knownOrderLayer(new MidxLayer(written, view.hash, undefined).oids, order.positions));
    return {
      file,
      checksum,
      bitmap: await stageBitmap(job, transaction, { wish, layers, checksum, folder }),
      packNames,
    };
  } finally {
    written.release();
  }
}

function defaultPreferred(
  { packs }: PackEntries,
  { wish, base, superseded }: LayerPlan,
): PackEntries['packs'][0] | undefined {
  if (!wish || base) return undefined;
  const candidates = packs.filter(({ baseName, count }) => count > 0 && !superseded?.has(baseName));
  return candidates.sort((a, b) => b.count - a.count)[0];
}

/** One row for each object, by name. */
function* chooseRows(entries: PackEntries, plan: LayerPlan): Steps<Uint32Array> {
  const { oids } = entries;
  const sorted = yield* oids.sortedRows();
  const pick = duplicatePicker(entries, plan);
  let chosenCount = 0;
  let runStart = 0;
  yield* inSteps(sorted.length, (start, end) => {
    for (let rank = start; rank < end; rank++) {
      const row = sorted[rank] ?? 0;
      if (rank + 1 < sorted.length && oids.compare(row, sorted[rank + 1] ?? 0) === 0) continue;
      if (!plan.base?.find(oids.oidAt(row))) {
        sorted[chosenCount++] = rank === runStart ? row : pick(sorted.subarray(runStart, rank + 1));
      }
      runStart = rank + 1;
    }
  });
  return sorted.subarray(0, chosenCount);
}

/**
 * Of the copies of one object: the preferred pack's, else the newest pack's. As in Git, the packs that the previous
 * index has ranked already come after all others, and the choice among them stands.
 */
function duplicatePicker(entries: PackEntries, { preferred, previous }: LayerPlan): (rows: Uint32Array) => number {
  const ranked = new Set(previous?.packNames);
  const [PREFERRED, NEW, CHOSEN_BEFORE, PASSED_OVER] = [3, 2, 1, 0];
  return (rows) => {
    let best = { row: itemAt(rows, 0), standing: -1, modifiedAt: 0 };
    const earlier = previous?.find(entries.oids.oidAt(best.row));
    const earlierPack = earlier && previous?.packNames[earlier.packId];
    for (const row of rows) {
      const { baseName, modifiedAt } = itemAt(entries.packs, entries.packOf.at(row));
      let standing = ranked.has(baseName) ? PASSED_OVER : NEW;
      if (baseName === earlierPack) standing = CHOSEN_BEFORE;
      if (baseName === preferred) standing = PREFERRED;
      if ((standing - best.standing || modifiedAt - best.modifiedAt) > 0) best = { row, standing, modifiedAt };
    }
    return best.row;
  };
}

function* writeLayer(
  file: StagedFile,
  hash: HashAlgorithm,
  entries: PackEntries,
  rows: Uint32Array,
  plan: LayerPlan,
): Steps<BitmapOrder | undefined> {
  const byName = entries.packs
    .map(({ baseName }, place) => ({ name: encodeUtf8(`${baseName}.idx`), place }))
    .sort((a, b) => compareBytes(a.name, b.name));
  const packIds = new Uint32Array(byName.length);
  byName.forEach(({ place }, packId) => (packIds[place] = packId));
  const names = byName.map(({ name }) => `${name}\0`).join('');
  const paddedNames = toBuffer(names.padEnd(Math.ceil(names.length / 4) * 4, '\0'));

  const preferredId = packIds[entries.packs.findIndex(({ baseName }) => baseName === plan.preferred)];
  const objectsInBase = plan.base?.objectCount ?? 0;
  const order = plan.wish && (yield* bitmapOrder(entries, rows, packIds, { preferredId, objectsInBase }));
  const chunks = [
    recordChunk('PNAM', 1, paddedNames.length, () => file.write(paddedNames)),
    ...oidTableChunks(entries.oids, rows),
    ...(yield* offsetChunks(entries, rows, packIds)),
    ...(order?.chunks ?? []),
  ];
  file.writeUint32(MIDX_SIGNATURE);
  file.write(Uint8Array.of(VERSION, hash.formatId, chunks.length, 0));
  file.writeUint32(byName.length);
  yield* writeChunks(file, chunks);
  return order;
}

/** The table of large offsets exists only if one is past 4 GiB, and then takes all that are past 2 GiB. */
function* offsetChunks(entries: PackEntries, rows: Uint32Array, packIds: Uint32Array): Steps<ChunkToWrite[]> {
  const largeRows = new Column();
  let largest = 0;
  yield* forEachIndex(entries.hasLargeOffsets ? rows.length : 0, (position) => {
    const offset = entries.offsetAt(rows[position] ?? 0);
    if (offset >= LARGE_OFFSET_FLAG) largeRows.push(rows[position] ?? 0);
    if (offset > largest) largest = offset;
  });
  const hasTable = largest >= 2 ** 32;
  let nextLarge = 0;
  const offsets = wordChunk('OOFF', rows.length, 2, ({ buffer }, start, end) => {
    const records = new DataView(buffer);
    for (let position = start, at = 0; position < end; position++, at += 8) {
      const row = rows[position] ?? 0;
      const offset = entries.offsetAt(row);
      records.setUint32(at, packIds[entries.packOf.at(row)] ?? 0);
      records.setUint32(at + 4, hasTable && offset >= LARGE_OFFSET_FLAG ? LARGE_OFFSET_FLAG + nextLarge++ : offset);
    }
  });
  const table = recordChunk('LOFF', largeRows.length, 8, (file, index) =>
    file.writeUint64(entries.offsetAt(largeRows.at(index))),
  );
  return hasTable ? [offsets, table] : [offsets];
}
