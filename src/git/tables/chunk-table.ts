import { quoted } from '../runtime/errors.js';
import type { HashAlgorithm } from '../hash/hash.js';
import { FANOUT_SIZE, FanoutTable } from './fanout-table.js';
import type { WindowedFile } from '../files/windowed-file.js';

export const CHUNK_ROW_SIZE = 12;
const TERMINATOR = '\0\0\0\0';

export interface Chunk {
  readonly offset: number;
  readonly size: number;
}

/** The table of contents of a multi-pack-index or a commit-graph (gitformat-chunk). */
export class ChunkTable {
  readonly #chunks = new Map<string, Chunk>();

  constructor(
    private readonly file: WindowedFile,
    private readonly hash: HashAlgorithm,
    tableOffset: number,
    count: number,
  ) {
    const idAt = (row: number): string => file.bytes(tableOffset + row * CHUNK_ROW_SIZE, 4).toString('latin1');
    const offsetAt = (row: number): number => file.uint64(tableOffset + row * CHUNK_ROW_SIZE + 4);
    const bodyStart = tableOffset + (count + 1) * CHUNK_ROW_SIZE;
    for (let row = 0; row < count; row++) {
      const [id, offset, end] = [idAt(row), offsetAt(row), offsetAt(row + 1)];
      if (id === TERMINATOR) throw file.corrupt('BAD_CHUNK', 'its chunk table ends early');
      if (this.#chunks.has(id)) throw file.corrupt('BAD_CHUNK', `it has two ${quoted(id)} chunks`);
      if (offset < bodyStart || end < offset || end > file.size - hash.byteLength) {
        throw file.corrupt('BAD_CHUNK', `its ${quoted(id)} chunk lies outside the file`);
      }
      this.#chunks.set(id, { offset, size: end - offset });
    }
    if (idAt(count) !== TERMINATOR) throw file.corrupt('BAD_CHUNK', 'its chunk table has no end mark');
  }

  /** In file order, unknown ones included. */
  get ids(): string[] {
    return [...this.#chunks.keys()];
  }

  find(id: string, expectedSize?: number): Chunk | undefined {
    const chunk = this.#chunks.get(id);
    if (chunk && expectedSize !== undefined && chunk.size !== expectedSize) {
      throw this.file.corrupt('BAD_CHUNK', `its ${id} chunk has ${chunk.size} bytes instead of ${expectedSize}`);
    }
    return chunk;
  }

  require(id: string, expectedSize?: number): Chunk {
    const chunk = this.find(id, expectedSize);
    if (!chunk) throw this.file.corrupt('BAD_CHUNK', `it has no ${id} chunk`);
    return chunk;
  }

  /** The names in the OIDF and OIDL chunks. */
  fanoutTable(): FanoutTable {
    const fanoutOffset = this.require('OIDF', FANOUT_SIZE).offset;
    const table = new FanoutTable(this.file, this.hash, { fanoutOffset, namesOffset: this.require('OIDL').offset });
    this.require('OIDL', table.count * this.hash.byteLength);
    return table;
  }
}
