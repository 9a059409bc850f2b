import { crc32 } from 'node:zlib';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { WindowedFile } from '../../files/windowed-file.js';
import { sortPositionsByOffset } from '../pack/offset-order.js';
import { PACK_HEADER_SIZE } from '../pack/pack-entry.js';
import type { Pack } from '../pack/pack.js';
import { MTIMES_SIGNATURE, PositionTable, REVERSE_INDEX_SIGNATURE } from '../pack/position-table.js';
import { checkFiles, type Verification } from './verification.js';
import { checkInMemory, checkStreamed, LARGEST_CHECKED_IN_MEMORY } from './verify-copy.js';
import { copyAt } from '../pack/packed-copy.js';

const CRC_READ_SIZE = 128 * 1024;

/** `git verify-pack`, with the `.rev` and `.mtimes` files. The files are opened anew, so no cache can hide damage. */
export async function verifyPack(stored: Pack, result: Verification, pacer: Pacer): Promise<void> {
  const pack = stored.reopened();
  try {
    await checkFiles(result, () => checkPack(pack, result, pacer));
  } finally {
    pack.release();
  }
}

async function checkPack(pack: Pack, result: Verification, pacer: Pacer): Promise<void> {
  const { hash } = pack.folder;
  const index = result.attempt(() => pack.index);
  const data = result.attempt(() => pack.data);
  if (data) await pacer.run(result.checkTrailer(data.file, hash));
  if (!index) return;
  await pacer.run(result.checkTrailer(index.file, hash));
  await pacer.run(result.checkFanoutTable(index.oids, { allowDuplicates: true }));
  if (data && index.packChecksum !== data.checksum) {
    result.report(data.file.corrupt('WRONG_PACK', 'its checksum is not the one that its index records'));
  }
  if (data && index.count !== data.objectCount) {
    result.report(
      data.file.corrupt('WRONG_COUNT', `it claims ${data.objectCount} objects, but its index has ${index.count}`),
    );
  }

  let positions: Uint32Array;
  try {
    positions = await pacer.run(sortPositionsByOffset(index));
  } catch (error) {
    result.report(error);
    return;
  }
  await pacer.run(checkTable(pack, 'rev', positions, result));
  await pacer.run(checkTable(pack, 'mtimes', undefined, result));
  if (data) await checkEntries(pack, positions, result, pacer);
}

function* checkTable(
  pack: Pack,
  extension: 'rev' | 'mtimes',
  expected: Uint32Array | undefined,
  result: Verification,
): Steps<void> {
  const { hash, resources } = pack.folder;
  const file = result.attempt(() => WindowedFile.openIfPresent(pack.pathOf(extension), resources));
  if (!file) return;
  try {
    const signature = extension === 'rev' ? REVERSE_INDEX_SIGNATURE : MTIMES_SIGNATURE;
    const table = result.attempt(() => new PositionTable(file, signature, pack.index, hash));
    if (!table) return;
    yield* result.checkTrailer(file, hash);
    for (let row = 0; expected && row < expected.length; row++) {
      if (table.at(row) !== expected[row])
        result.report(file.corrupt('BAD_REVERSE_INDEX', `row ${row} names the wrong object`));
      if (row % 4096 === 0) yield;
    }
  } finally {
    file.release();
  }
}

/** In file order, in which a delta's base is usually still in the cache. */
async function checkEntries(pack: Pack, positions: Uint32Array, result: Verification, pacer: Pacer): Promise<void> {
  const { index, data, folder } = pack;
  const offsetAt = (rank: number): number =>
    rank < positions.length ? index.offsetAt(itemAt(positions, rank)) : data.entriesEnd;
  if (offsetAt(0) !== PACK_HEADER_SIZE)
    result.report(data.file.corrupt('BAD_OFFSET', 'its first entry is not in its index'));
  for (let rank = 0; rank < positions.length; rank++) {
    const position = itemAt(positions, rank);
    const copy = copyAt(pack, position);
    try {
      const entry = copy.entry();
      const crc = index.crcAt(position);
      const end = Math.min(offsetAt(rank + 1), data.file.size);
      let actual = 0;
      for (let offset = copy.offset; crc !== undefined && offset < end; offset += CRC_READ_SIZE) {
        actual = crc32(data.file.passingBytes(offset, Math.min(CRC_READ_SIZE, end - offset)), actual);
        if (pacer.isDue()) await pacer.pause();
      }
      if (crc !== undefined && actual !== crc) {
        result.report(
          data.file.corrupt(
            'BAD_CRC',
            `the entry at offset ${copy.offset} does not have the CRC that its index records`,
          ),
          copy.oid,
        );
      }
      if (data.objectSizeOf(entry) > LARGEST_CHECKED_IN_MEMORY)
        await checkStreamed(copy, copy.header(), folder.hash, pacer);
      else checkInMemory(copy, folder.hash);
    } catch (error) {
      result.report(error, copy.oid);
    }
    result.countObject();
    if (pacer.isDue()) await pacer.pause();
  }
}
