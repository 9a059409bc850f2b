import { itemAt } from '../../lists/search.js';
import { OBJECT_TYPES } from '../../objects/object-type.js';
import type { BitmapFile } from '../../odb/bitmap/bitmap-file.js';
import { BitmapIndex, type Bitmaps } from '../../odb/bitmap/bitmap-index.js';
import { openMultiPackIndex } from '../../odb/midx/open-midx.js';
import type { ObjectDatabase } from '../../odb/object-database.js';
import type { ObjectFolder } from '../../odb/object-folder.js';
import { ObjectReader } from '../../odb/object-reader.js';
import type { Pack } from '../../odb/pack/pack.js';
import { checkFiles, type Verification } from '../../odb/verify/verification.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import { Bitset } from '../../tables/bitset.js';
import { CommitTable } from '../commit-table.js';
import { ComputedBitmaps } from './computed-bitmaps.js';
import { ObjectNumbers } from './object-numbers.js';
import { ObjectWalk } from './object-walk.js';
import type { Visit } from './tree-walk.js';

export interface BitmapCheck {
  readonly odb: ObjectDatabase;
  readonly result: Verification;
  readonly pacer: Pacer;
  /** Each object that the walks meet counts as one checked. */
  readonly countsObjects?: boolean;
}

export async function verifyPackBitmap(check: BitmapCheck, stored: Pack): Promise<void> {
  const pack = stored.reopened();
  await verifyBitmaps(check, () => BitmapIndex.ofPack(pack)).finally(() => pack.release());
}

export async function verifyMidxBitmap(check: BitmapCheck, folder: ObjectFolder): Promise<void> {
  const { midx } = openMultiPackIndex(folder);
  if (midx) await verifyBitmaps(check, () => BitmapIndex.ofMidx(midx)).finally(() => midx.release());
}

/** On files opened anew. Where something else is damaged, a walk would only find that again, so there is none. */
function verifyBitmaps(check: BitmapCheck, open: () => BitmapIndex | undefined): Promise<void> {
  return checkFiles(check.result, async () => {
    const index = open();
    if (!index) return;
    const objects = new ObjectReader(check.odb);
    try {
      const bitmaps = await check.pacer.run(index.load());
      for (const file of index.files) checkTables(file, check.result);
      if (check.result.ok) await check.pacer.run(compareWithWalks(check, bitmaps, new CommitTable(objects, undefined)));
    } finally {
      objects.release();
      index.release();
    }
  });
}

function checkTables(bitmap: BitmapFile, result: Verification): void {
  const { file, subject } = bitmap;
  const types = bitmap.readTypes();
  const typed = types.reduce((all, bits) => all.addAll(bits), new Bitset()).count;
  if (typed !== subject.objectCount || types.reduce((sum, { count }) => sum + count, 0) !== typed) {
    result.report(file.corrupt('BAD_BITMAP', 'it does not give each object one type'));
  }
  const [listed, scanned] = [bitmap.readEntries(), bitmap.scanEntries()].map((entries) =>
    entries
      .map(({ position, offset, xorRow }) => `${position} ${offset} ${entries[xorRow]?.offset ?? 0}`)
      .sort()
      .join(),
  );
  if (listed !== scanned) result.report(file.corrupt('BAD_BITMAP', 'its lookup table does not match its entries'));
}

/** From the smallest, so that each walk can end at the commits that were walked before. */
function* compareWithWalks({ result, countsObjects }: BitmapCheck, bitmaps: Bitmaps, table: CommitTable): Steps<void> {
  const numbers = new ObjectNumbers(table.objects.odb.hash, bitmaps.order);
  const { file: top } = itemAt(bitmaps.index.files, bitmaps.index.files.length - 1);
  const met = new Bitset();
  const visit: Visit = (number, type) => {
    if (!met.add(number)) return;
    if (countsObjects) result.countObject();
    const stored = OBJECT_TYPES.find((other) => bitmaps.types[other].has(number)) ?? type;
    if (stored !== type)
      result.report(top.corrupt('BAD_BITMAP', `it calls a ${type} a ${stored}`), numbers.oidOf(number));
  };
  const computed = new ComputedBitmaps();
  const walk = new ObjectWalk(table, numbers, { shortcuts: computed, visit });
  const sized: { bit: number; size: number; file: BitmapFile }[] = [];
  for (const [bit, { file }] of bitmaps.commits) {
    sized.push({ bit, size: bitmaps.reachedBy(bit)?.count ?? 0, file });
    yield;
  }
  for (const { bit, file } of sized.sort((a, b) => a.size - b.size)) {
    const oid = numbers.oidOf(bit);
    const reached = yield* walk.reach([oid]);
    computed.set(bit, reached);
    if (bitmaps.reachedBy(bit)?.equals(reached)) continue;
    result.report(file.file.corrupt('WRONG_BITMAP', `its bitmap of ${oid} is not what that commit reaches`), oid);
  }
  for (const bitmap of bitmaps.index.files) {
    for (const merge of bitmap.pseudoMerges()) {
      const reached = yield* walk.reach(Array.from(merge.commits.values(), (bit) => numbers.oidOf(bit)));
      if (merge.reached().equals(reached)) continue;
      result.report(bitmap.file.corrupt('WRONG_BITMAP', 'a pseudo-merge is not what its commits reach'));
    }
  }
}
