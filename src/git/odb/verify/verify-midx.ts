import { GitError, quoted, valueOrFailure } from '../../runtime/errors.js';
import { statIfPresent } from '../../files/files.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { sortIndexes } from '../../lists/sort-indexes.js';
import type { MidxLayer } from '../midx/midx-layer.js';
import type { MultiPackIndex } from '../midx/multi-pack-index.js';
import { openMultiPackIndex } from '../midx/open-midx.js';
import type { ObjectDirectory } from '../object-directory.js';
import type { Pack } from '../pack/pack.js';
import { findAllCopies } from '../pack/packed-copy.js';
import { checkFiles, type Verification } from './verification.js';

/** `git multi-pack-index verify`, on files opened anew. With `countEntries`, each entry counts as an object checked. */
export async function verifyMidx(
  directory: ObjectDirectory,
  result: Verification,
  pacer: Pacer,
  countEntries = true,
): Promise<void> {
  const { midx, damage } = openMultiPackIndex(directory);
  try {
    await checkFiles(result, async () => {
      if (damage) result.report(damage);
      for (const layer of midx?.layers ?? [])
        if (midx) await pacer.run(checkLayer(directory, midx, layer, result, countEntries));
    });
  } finally {
    midx?.release();
  }
}

function* checkLayer(
  directory: ObjectDirectory,
  midx: MultiPackIndex,
  layer: MidxLayer,
  result: Verification,
  countEntries: boolean,
): Steps<void> {
  const { file, oids } = layer;
  yield* result.checkTrailer(file, midx.folder.hash);
  yield* checkReverseIndexFile(midx, layer, result);
  if (oids.count === 0) result.report(file.corrupt('NO_OBJECTS', 'it has no objects'));
  yield* result.checkFanoutTable(oids, { allowDuplicates: false });

  const packIds = new Float64Array(oids.count);
  for (let position = 0; position < oids.count; position++) {
    packIds[position] = result.attempt(() => layer.packIdAt(position)) ?? Infinity;
    if (countEntries) result.countObject();
    if (position % 1024 === 0) yield;
  }
  // A pack at a time, so that an index over a thousand packs needs one of them open.
  const byPack = yield* sortIndexes(oids.count, (a, b) => Math.sign(itemAt(packIds, a) - itemAt(packIds, b)) || 0);
  let end = 0;
  for (const [packId, name] of layer.packNames.entries()) {
    const start = end;
    while (end < byPack.length && packIds[itemAt(byPack, end)] === packId) end++;
    const pack = (directory.packSet.byBaseName.get(name) ?? directory.rescan().byBaseName.get(name))?.reopened();
    try {
      if (pack) yield* checkAgainstPack(midx, layer, pack, byPack.subarray(start, end), result);
      else if (file.isSameFile(statIfPresent(file.path)))
        result.report(file.corrupt('MISSING_PACK', `it names the missing pack ${quoted(name)}`));
    } finally {
      pack?.release();
    }
  }
}

/** Older Gits keep the reverse index in a file of its own, not in a chunk. */
function* checkReverseIndexFile(midx: MultiPackIndex, layer: MidxLayer, result: Verification): Steps<void> {
  const file = result.attempt(() => midx.openReverseIndexFile(layer));
  try {
    if (file) yield* result.checkTrailer(file, midx.folder.hash);
  } finally {
    file?.release();
  }
}

function* checkAgainstPack(
  midx: MultiPackIndex,
  layer: MidxLayer,
  pack: Pack,
  positions: Uint32Array,
  result: Verification,
): Steps<void> {
  const index = result.attempt(() => pack.index);
  if (!index) return;
  for (const position of positions) {
    const oid = layer.oids.oidAt(position);
    result.attempt(() => {
      const offset = layer.offsetAt(position);
      if (findAllCopies(pack, oid).some((copy) => copy.offset === offset)) return;
      throw layer.file.corrupt('BAD_OFFSET', `entry ${position} does not match the index of ${pack.name}`);
    }, oid);
    yield;
  }
  // Lookups pass over a covered pack's own index, so an object that the multi-pack-index lacks cannot be found.
  for (let position = 0; position < index.count; position++) {
    const oid = index.oids.oidAt(position);
    const entry = valueOrFailure(() => midx.find(oid));
    if (!(entry instanceof GitError) && !entry)
      result.report(layer.file.corrupt('MISSING_ENTRY', `it lacks an object of ${pack.name}`), oid);
    if (position % 256 === 0) yield;
  }
}
