import { isCheckedOnUse, trailerOf } from '../../tables/checksum.js';
import { ChunkTable, type Chunk } from '../../tables/chunk-table.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import type { FanoutTable } from '../../tables/fanout-table.js';
import { uint32At, type WindowedFile } from '../../files/windowed-file.js';
import { LayerFilters } from './layer-filters.js';

export const GRAPH_SIGNATURE = 0x43475048;
const GRAPH_HEADER_SIZE = 8;
export const NO_PARENT = 0x70000000;
/** Marks an index into the extra edges, the last of those edges, and an index into the generation overflow. */
export const TOP_BIT = 0x80000000;
/** A graph keeps 34 bits of a commit's time. */
export const GRAPH_TIME_RANGE = 2 ** 34;
export const HIGHEST_LEVEL = 0x3fffffff;

export interface GraphRecord {
  /** Positions in the whole chain. */
  readonly parents: readonly number[];
  readonly time: number;
  /** One more than the highest of its parents. Zero in the graphs of the first Git versions that wrote any. */
  readonly level: number;
  /** Its time, raised to one more than the latest of its parents. Undefined if the layer has none. */
  readonly correctedTime: number | undefined;
}

/** One commit-graph file (gitformat-commit-graph). An `index` counts within the file, a position within the chain. */
export class GraphLayer {
  readonly checksum: string;
  readonly oids: FanoutTable;
  readonly commitsInBase: number;
  readonly filters: LayerFilters | undefined;
  readonly #names: Chunk;
  readonly #records: Chunk;
  readonly #recordSize: number;
  readonly #edges: Chunk | undefined;
  readonly #timeOffsets: Chunk | undefined;
  readonly #largeTimeOffsets: Chunk | undefined;

  constructor(
    readonly file: WindowedFile,
    private readonly hash: HashAlgorithm,
    bases: readonly GraphLayer[],
  ) {
    if (file.uint32(0) !== GRAPH_SIGNATURE || file.uint8(4) !== 1 || file.uint8(5) !== hash.formatId) {
      throw file.corrupt('BAD_HEADER', 'its signature, version or hash is wrong');
    }
    const chunks = new ChunkTable(file, hash, GRAPH_HEADER_SIZE, file.uint8(6));
    this.checksum = trailerOf(file, hash);
    this.oids = chunks.fanoutTable();
    this.#names = chunks.require('OIDL');
    this.commitsInBase = bases.reduce((sum, base) => sum + base.oids.count, 0);
    this.#recordSize = hash.byteLength + 16;
    this.#records = chunks.require('CDAT', this.oids.count * this.#recordSize);
    this.#edges = chunks.find('EDGE');
    this.#timeOffsets = chunks.find('GDA2', this.oids.count * 4);
    this.#largeTimeOffsets = chunks.find('GDO2');
    this.filters = LayerFilters.find(file, chunks, this.oids.count);

    const named = bases.length > 0 ? chunks.require('BASE', bases.length * hash.byteLength).offset : 0;
    const isNamed = ({ checksum }: GraphLayer, index: number): boolean =>
      checksum === file.hex(named + index * hash.byteLength, hash.byteLength);
    if (file.uint8(7) !== bases.length % 256 || !bases.every(isNamed)) {
      throw file.corrupt('BAD_CHAIN', 'it was written on other layers than those below it');
    }
  }

  get hasCorrectedTimes(): boolean {
    return this.#timeOffsets !== undefined;
  }

  /** Whether an offset has overflowed or, in a file small enough to look through, a time is past 32 bits. */
  showsFarFuture(): boolean {
    if (this.#largeTimeOffsets) return true;
    if (!isCheckedOnUse(this.file)) return false;
    const records = this.file.bytes(this.#records.offset, this.#records.size);
    for (let index = this.hash.byteLength + 11; index < records.length; index += this.#recordSize) {
      if (((records[index] ?? 0) & 3) !== 0) return true;
    }
    return false;
  }

  /** Where in the file a commit's name lies, for a reader that wants its bytes. */
  nameOffset(index: number): number {
    return this.#names.offset + index * this.hash.byteLength;
  }

  treeAt(index: number): Oid {
    return this.file.hexNear(this.#records.offset + index * this.#recordSize, this.hash.byteLength);
  }

  recordAt(index: number): GraphRecord {
    const offset = this.#records.offset + index * this.#recordSize + this.hash.byteLength;
    const { bytes: window, start: base } = this.file.near(offset, 16, true);
    const start = offset - base;
    const levelAndTime = uint32At(window, start + 8);
    const time = (levelAndTime & 3) * 2 ** 32 + uint32At(window, start + 12);
    const parents = this.#parents(uint32At(window, start), uint32At(window, start + 4));
    for (const parent of parents) {
      if (parent < this.commitsInBase + this.oids.count) continue;
      throw this.file.corrupt('BAD_PARENT', `entry ${index} has a parent that is not in the graph`);
    }
    const correctedTime = this.#timeOffsets && time + this.#timeOffsetAt(this.#timeOffsets, index);
    return { parents, time, level: levelAndTime >>> 2, correctedTime };
  }

  #parents(first: number, second: number): number[] {
    if (first === NO_PARENT) return [];
    if (second === NO_PARENT) return [first];
    if (second < TOP_BIT) return [first, second];
    const parents = [first];
    for (let row = second - TOP_BIT; ; row++) {
      const edge = this.file.uint32(this.#rowOffset(this.#edges, 'EDGE', row, 4));
      parents.push(edge % TOP_BIT);
      if (edge >= TOP_BIT) return parents;
    }
  }

  #timeOffsetAt(offsets: Chunk, index: number): number {
    const value = this.file.uint32Near(offsets.offset + index * 4, true);
    if (value < TOP_BIT) return value;
    return this.file.uint64(this.#rowOffset(this.#largeTimeOffsets, 'GDO2', value - TOP_BIT, 8));
  }

  #rowOffset(chunk: Chunk | undefined, id: string, row: number, rowSize: number): number {
    if (chunk && (row + 1) * rowSize <= chunk.size) return chunk.offset + row * rowSize;
    throw this.file.corrupt('BAD_CHUNK', `an entry points past the end of its ${id} chunk`);
  }
}
