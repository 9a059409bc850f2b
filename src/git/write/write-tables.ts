import { CHUNK_ROW_SIZE } from '../tables/chunk-table.js';
import { FANOUT_SIZE } from '../tables/fanout-table.js';
import type { Steps } from '../runtime/pacer.js';
import { firstIndexWhere } from '../lists/search.js';
import type { StagedFile } from './files/staged-file.js';
import type { OidList } from '../tables/oid-list.js';
import { CHEAP_STEP, forEachIndex, inSteps } from '../runtime/steps.js';

export interface ChunkToWrite {
  readonly id: string;
  readonly size: number;
  write(file: StagedFile): Steps<void>;
}

/** The table of contents and the chunks of a multi-pack-index or a commit-graph (gitformat-chunk). */
export function* writeChunks(file: StagedFile, chunks: readonly ChunkToWrite[]): Steps<void> {
  let offset = file.size + (chunks.length + 1) * CHUNK_ROW_SIZE;
  for (const { id, size } of [...chunks, { id: '\0\0\0\0', size: 0 }]) {
    file.write(Buffer.from(id, 'latin1'));
    file.writeUint64(offset);
    offset += size;
  }
  for (const chunk of chunks) {
    const end = file.size + chunk.size;
    yield* chunk.write(file);
    if (file.size !== end) throw new Error(`The ${chunk.id} chunk does not have the size that was announced.`);
  }
}

/** A chunk of `count` records of one size. */
export function recordChunk(
  id: string,
  count: number,
  recordSize: number,
  writeRecord: (file: StagedFile, index: number) => void,
): ChunkToWrite {
  return { id, size: count * recordSize, write: (file) => forEachIndex(count, (index) => writeRecord(file, index)) };
}

/** The same for the longest tables, whose records `fill` makes a run at a time, with the bytes in file order. */
export function wordChunk(
  id: string,
  count: number,
  recordWords: number,
  fill: (words: Int32Array, start: number, end: number) => void,
): ChunkToWrite {
  const words = new Int32Array(CHEAP_STEP * recordWords);
  const writeRun = (file: StagedFile, start: number, end: number): void => {
    fill(words, start, end);
    file.write(new Uint8Array(words.buffer, 0, (end - start) * recordWords * 4));
  };
  return { id, size: count * recordWords * 4, write: (file) => inSteps(count, (...run) => writeRun(file, ...run)) };
}

/** The fanout table and the names, which a pack index has too. `sorted` holds rows of `oids`. */
export function oidTableChunks(oids: OidList, sorted: Uint32Array): ChunkToWrite[] {
  const { width } = oids;
  const countUpTo = (byte: number): number =>
    firstIndexWhere(0, sorted.length, (position) => oids.firstByteAt(sorted[position] ?? 0) > byte);
  return [
    recordChunk('OIDF', FANOUT_SIZE / 4, 4, (file, byte) => file.writeUint32(countUpTo(byte))),
    wordChunk('OIDL', sorted.length, width / 4, (words, start, end) =>
      oids.copyRows(sorted.subarray(start, end), words),
    ),
  ];
}
