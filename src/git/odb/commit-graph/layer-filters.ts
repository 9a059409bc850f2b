import type { Chunk, ChunkTable } from '../../tables/chunk-table.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import { filterBit, type FilterVersion, type PathHashes, type PathKey } from './changed-paths.js';

export const FILTER_HEADER_SIZE = 12;

/** Git sets seven. Looking at fewer bits than were set only lets more commits through. */
const MOST_BITS_CHECKED = 32;

/** One layer's Bloom filters of the paths in which each commit differs from its first parent. */
export class LayerFilters {
  readonly hashCount: number;
  readonly bitsPerPath: number;

  private constructor(
    private readonly file: WindowedFile,
    private readonly ends: Chunk,
    private readonly data: Chunk,
    readonly version: FilterVersion,
  ) {
    this.hashCount = file.uint32(data.offset + 4);
    this.bitsPerPath = file.uint32(data.offset + 8);
  }

  /** Undefined if the layer has none, or none of a known version. */
  static find(file: WindowedFile, chunks: ChunkTable, commitCount: number): LayerFilters | undefined {
    const [ends, data] = [chunks.find('BIDX', commitCount * 4), chunks.find('BDAT')];
    if (!ends || !data) return undefined;
    if (data.size < FILTER_HEADER_SIZE) throw file.corrupt('BAD_CHUNK', 'its BDAT chunk has no room for its header');
    const version = file.uint32(data.offset);
    return version === 1 || version === 2 ? new LayerFilters(file, ends, data, version) : undefined;
  }

  /** Where a commit's filter lies in the file. One that was never computed is empty. */
  locate(index: number): Chunk {
    const start = index === 0 ? 0 : this.file.uint32Near(this.ends.offset + index * 4 - 4);
    const end = this.file.uint32Near(this.ends.offset + index * 4);
    if (end < start || FILTER_HEADER_SIZE + end > this.data.size) {
      throw this.file.corrupt('BAD_FILTER', `the changed-path filter of entry ${index} lies outside its chunk`);
    }
    return { offset: this.data.offset + FILTER_HEADER_SIZE + start, size: end - start };
  }

  /** False only if the path is sure to be as in the first parent. */
  mayHaveChanged(index: number, { unsigned, signed }: PathKey): boolean {
    const filter = this.locate(index);
    if (filter.size === 0 || this.#holdsAll(filter, unsigned)) return true;
    return this.version === 1 && signed !== undefined && this.#holdsAll(filter, signed);
  }

  #holdsAll({ offset, size }: Chunk, paths: readonly PathHashes[]): boolean {
    const count = Math.min(this.hashCount, MOST_BITS_CHECKED);
    for (const hashes of paths) {
      for (let index = 0; index < count; index++) {
        const bit = filterBit(hashes, index, size);
        const { bytes, start } = this.file.near(offset + (bit >>> 3), 1);
        if (((bytes[offset + (bit >>> 3) - start] ?? 0) & (1 << (bit & 7))) === 0) return false;
      }
    }
    return true;
  }
}
