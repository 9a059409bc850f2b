import { uint32At } from '../../files/windowed-file.js';
import type { PackData } from './pack-data.js';
import { PACK_HEADER_SIZE } from './pack-entry.js';
import { LARGE_OFFSET_FLAG, type PackIndex } from './pack-index.js';

const SAMPLES = 1024;
const FEWEST_OBJECTS = 4 * SAMPLES;
/** So many stretches on either side of a commit are taken to hold more. Some are deltas, whose type takes long to find. */
const MARGIN = 2;

/** Whole entries of a pack. */
export interface Stretch {
  readonly start: number;
  readonly end: number;
}

/** Where a pack has its commits, which Git keeps together, as far as a sample of its entries tells. */
export class CommitSamples {
  /** In order. Each has about as many entries as any other. */
  readonly stretches: Stretch[] = [];

  /** The index is in the order of names, so its first rows are a fair sample. */
  constructor(index: PackIndex, data: PackData) {
    if (!CommitSamples.suit(index)) return;
    const stored = index.passingOffsets(0, SAMPLES);
    const offsets = Uint32Array.from({ length: SAMPLES }, (_, row) => uint32At(stored, 4 * row))
      .filter((offset) => offset < LARGE_OFFSET_FLAG)
      .sort();
    const isNear = new Uint8Array(offsets.length + 1);
    offsets.forEach((offset, rank) => {
      if (data.entryAt(offset).type === 'commit') isNear.fill(1, Math.max(0, rank + 1 - MARGIN), rank + 1 + MARGIN);
    });
    const end = Math.min(data.entriesEnd, LARGE_OFFSET_FLAG - 1);
    isNear.forEach((mark, rank) => {
      if (mark) this.stretches.push({ start: offsets[rank - 1] ?? PACK_HEADER_SIZE, end: offsets[rank] ?? end });
    });
    // Then they lie among the other objects.
    if (this.share > 0.5) this.stretches.length = 0;
  }

  static suit({ version, count }: PackIndex): boolean {
    return version === 2 && count >= FEWEST_OBJECTS;
  }

  /** Of all entries. */
  get share(): number {
    return this.stretches.length / SAMPLES;
  }
}
