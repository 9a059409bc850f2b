import { sortIndexes } from '../../lists/sort-indexes.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';
import { recordChunk, type ChunkToWrite } from '../../write/write-tables.js';
import type { PackEntries } from './pack-entries.js';

export interface BitmapOrder {
  /** By bit, counted on from the lower layers. */
  readonly positions: Uint32Array;
  readonly chunks: readonly ChunkToWrite[];
}

/**
 * The order of a bitmap's bits: the preferred pack, then the others by id, each by offset (gitformat-pack,
 * "multi-pack-index reverse indexes"). `packIds` are by the places of `entries.packs`.
 */
export function* bitmapOrder(
  entries: PackEntries,
  rows: Uint32Array,
  packIds: Uint32Array,
  { preferredId, objectsInBase }: { preferredId: number | undefined; objectsInBase: number },
): Steps<BitmapOrder> {
  const ranks = new Int32Array(rows.length);
  const offsets = new Float64Array(rows.length);
  yield* forEachIndex(rows.length, (position) => {
    const row = rows[position] ?? 0;
    const packId = packIds[entries.packOf.at(row)] ?? 0;
    ranks[position] = packId === preferredId ? -1 : packId;
    offsets[position] = entries.offsetAt(row);
  });
  const positions = yield* sortIndexes(
    rows.length,
    (a, b) => (ranks[a] ?? 0) - (ranks[b] ?? 0) || (offsets[a] ?? 0) - (offsets[b] ?? 0),
  );

  const [firstBits, bitCounts] = [new Uint32Array(packIds.length), new Uint32Array(packIds.length)];
  yield* forEachIndex(positions.length, (bit) => {
    const position = positions[bit] ?? 0;
    const packId = packIds[entries.packOf.at(rows[position] ?? 0)] ?? 0;
    if (bitCounts[packId] === 0) firstBits[packId] = objectsInBase + bit;
    bitCounts[packId] = (bitCounts[packId] ?? 0) + 1;
    positions[bit] = objectsInBase + position;
  });
  const chunks = [
    recordChunk('RIDX', positions.length, 4, (file, bit) => file.writeUint32(positions[bit] ?? 0)),
    recordChunk('BTMP', packIds.length, 8, (file, packId) => {
      file.writeUint32(firstBits[packId] ?? 0);
      file.writeUint32(bitCounts[packId] ?? 0);
    }),
  ];
  return { positions, chunks };
}
