import type { FilePath } from '../../files/file-path.js';
import { WindowedFile } from '../../files/windowed-file.js';
import { itemAt } from '../../lists/search.js';
import { OBJECT_TYPES } from '../../objects/object-type.js';
import { BitOrder, knownOrderLayer, type OrderLayer } from '../../odb/bitmap/bit-order.js';
import { BITMAP_FLAGS, BITMAP_SIGNATURE, NO_XOR_ROW } from '../../odb/bitmap/bitmap-file.js';
import { encodeEwah } from '../../odb/bitmap/ewah.js';
import { findBitmapsIn } from '../../odb/bitmap/find-bitmaps.js';
import { PackIndex } from '../../odb/pack/pack-index.js';
import { badInput } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import type { Transaction } from '../../write/files/transaction.js';
import type { Job } from '../../write/job.js';
import type { StagedPack } from '../../write/pack/stage-pack.js';
import { withStoredCommits } from '../stored-commits.js';
import { findBitmapObstacle, type BitmapWish } from './bitmap-wish.js';
import { computeBitmaps, type BitmapContent } from './compute-bitmaps.js';

export interface BitmapPlan {
  readonly wish: BitmapWish;
  /** The bitmap is for the last of these. */
  readonly layers: readonly OrderLayer[];
  readonly checksum: string;
  readonly folder: FilePath;
}

/** Writes a `.bitmap` under a temporary name. Undefined where objects that are elsewhere leave it no commit to hold. */
export async function stageBitmap(
  job: Job,
  transaction: Transaction,
  plan: BitmapPlan,
): Promise<StagedFile | undefined> {
  const { view, pacer } = job;
  const order = await pacer.run(BitOrder.load(plan.layers));
  const firstBit = order.count - itemAt(plan.layers, plan.layers.length - 1).oids.count;
  const found = plan.wish === 'anew' ? undefined : await pacer.run(findBitmapsIn(view.odb.local.packSet));
  // Without the hashes of their paths, the objects that it covers would be left with none.
  const stored = found?.index.files.every(({ hashCacheOffset }) => hashCacheOffset !== undefined) ? found : undefined;
  const content = await withStoredCommits(job, (table) =>
    pacer.run(computeBitmaps(job, table, { order, firstBit, stored })),
  );
  const obstacle = content.entries.length === 0 && firstBit === 0 ? findBitmapObstacle(view) : undefined;
  if (obstacle && plan.wish === 'if possible') return undefined;
  if (obstacle)
    throw badInput(`A bitmap needs all that a commit reaches in the repository's own packs, but ${obstacle}.`);

  const file = transaction.stage(plan.folder, 'bitmap');
  await pacer.run(writeBitmap(job, file, plan.checksum, order, firstBit, content));
  file.writeTrailer();
  await file.finish();
  return file;
}

/** For a pack that is not published yet. */
export async function addPackBitmap(
  job: Job,
  transaction: Transaction,
  pack: StagedPack,
  wish: BitmapWish,
): Promise<void> {
  const { hash, resources, packFolder } = job.view.odb.local;
  const file = WindowedFile.open(pack.index, resources);
  try {
    const layer = knownOrderLayer(new PackIndex(file, hash).oids, pack.positions);
    const bitmap = await stageBitmap(job, transaction, {
      wish,
      layers: [layer],
      checksum: pack.checksum,
      folder: packFolder,
    });
    if (bitmap) pack.addCompanion('bitmap', bitmap);
  } finally {
    file.release();
  }
}

function* writeBitmap(
  { view: { config } }: Job,
  file: StagedFile,
  checksum: string,
  order: BitOrder,
  firstBit: number,
  { types, entries, nameHashes }: BitmapContent,
): Steps<void> {
  const hasHashCache = config.boolean('pack.writebitmaphashcache') ?? true;
  const hasLookupTable = config.boolean('pack.writebitmaplookuptable') ?? true;
  const flags =
    BITMAP_FLAGS.closed | (hasHashCache ? BITMAP_FLAGS.hashCache : 0) | (hasLookupTable ? BITMAP_FLAGS.lookupTable : 0);
  for (const word of [BITMAP_SIGNATURE, (1 << 16) | flags, entries.length]) file.writeUint32(word);
  file.write(Buffer.from(checksum, 'hex'));
  for (const type of OBJECT_TYPES) file.write(encodeEwah(types[type]));

  const written: { position: number; offset: number; index: number; base: number }[] = [];
  for (const [index, { bit, xorDistance, encoded }] of entries.entries()) {
    const position = itemAt(order.positions, bit);
    written.push({ position, offset: file.size, index, base: index - xorDistance });
    file.writeUint32(position);
    file.write(Uint8Array.of(xorDistance, 0));
    file.write(encoded);
    yield;
  }

  const table = hasLookupTable ? written.sort((a, b) => a.position - b.position) : [];
  const rowOf = new Map(table.map(({ index }, row) => [index, row]));
  for (const { position, offset, index, base } of table) {
    file.writeUint32(position);
    file.writeUint64(offset);
    file.writeUint32(base === index ? NO_XOR_ROW : (rowOf.get(base) ?? NO_XOR_ROW));
  }
  yield* forEachIndex(hasHashCache ? order.count - firstBit : 0, (position) =>
    file.writeUint32(nameHashes[order.bits[firstBit + position] ?? 0] ?? 0),
  );
}
