import type { Oid } from '../../hash/hash.js';
import { wordOfOid } from '../../tables/fanout-table.js';
import type { Stretch } from './commit-samples.js';
import type { PackIndex } from './pack-index.js';

const ROWS_PER_STEP = 8192;
const ZONES = 8192;

const chosenNow = new Int32Array(2 * ROWS_PER_STEP);

/** Equal parts of a pack, marked where the stretches lie. */
interface Zones {
  readonly marks: Uint8Array;
  readonly shift: number;
}

export function zonesOf(stretches: readonly Stretch[], lastOffset: number): Zones {
  const shift = Math.max(0, Math.clz32(ZONES - 1) - Math.clz32(lastOffset));
  const marks = new Uint8Array(ZONES);
  for (const { start, end } of stretches) marks.fill(1, start >>> shift, (end >>> shift) + 1);
  return { marks, shift };
}

/** Writes the row and the offset of each entry in a marked zone, and returns how many numbers that is. */
function chooseRows(offsets: Buffer, { marks, shift }: Zones, chosen: Int32Array): number {
  const view = new DataView(offsets.buffer, offsets.byteOffset, offsets.length);
  let length = 0;
  for (let row = 0, count = offsets.length / 4; row < count; row++) {
    const offset = view.getInt32(4 * row);
    chosen[length] = row;
    chosen[length + 1] = offset;
    // Without a branch, which the order of names would make unpredictable.
    length += 2 * (marks[(offset >>> shift) & (ZONES - 1)] ?? 0) * (1 - (offset >>> 31));
  }
  return length;
}

/** The rows of an index that point into marked zones: names in order, each followed by its offset, and where those with the same first bits start. */
export class ChosenRows {
  readonly #width: number;
  readonly #shift: number;
  readonly #rows: Int32Array;
  readonly #starts: Int32Array;
  #length = 0;
  #lastBucket = -1;
  #nextRow = 0;

  constructor(
    private readonly zones: Zones,
    nameLength: number,
    capacity: number,
  ) {
    this.#width = nameLength >> 2;
    this.#shift = Math.min(31, Math.clz32(capacity) + 2);
    this.#rows = new Int32Array(capacity * (this.#width + 1));
    this.#starts = new Int32Array(2 ** (32 - this.#shift));
  }

  static bytesOfRow(nameLength: number): number {
    return nameLength + 6;
  }

  get byteLength(): number {
    return this.#rows.byteLength + this.#starts.byteLength;
  }

  /** Goes through the index's next rows. False once there are no more. */
  addFrom(index: PackIndex): boolean {
    const start = this.#nextRow;
    const count = Math.min(ROWS_PER_STEP, index.count - start);
    const end = chooseRows(index.passingOffsets(start, count), this.zones, chosenNow);
    this.#add(index.oids.passingNames(start, count), chosenNow.subarray(0, end));
    return (this.#nextRow += count) < index.count;
  }

  /** What does not fit, is out of order or may be a second copy is left out. */
  #add(names: Buffer, chosen: Int32Array): void {
    const view = new DataView(names.buffer, names.byteOffset, names.length);
    const [rows, starts, width, shift] = [this.#rows, this.#starts, this.#width, this.#shift];
    let [length, lastBucket] = [this.#length, this.#lastBucket];
    for (let index = 0; index < chosen.length && length < rows.length; index += 2) {
      const start = (chosen[index] ?? 0) * 4 * width;
      const word = view.getInt32(start);
      const bucket = word >>> shift;
      if (start === 0 || bucket < lastBucket || view.getInt32(start - 4 * width) === word) continue;
      while (lastBucket < bucket) starts[++lastBucket] = length;
      for (let place = 0; place < width; place++) rows[length++] = view.getInt32(start + 4 * place);
      rows[length++] = chosen[index + 1] ?? 0;
    }
    [this.#length, this.#lastBucket] = [length, lastBucket];
  }

  offsetOf(oid: Oid, word: number): number | undefined {
    const rows = this.#rows;
    const width = this.#width;
    const bucket = word >>> this.#shift;
    if (bucket > this.#lastBucket || oid.length !== 8 * width) return undefined;
    const end = bucket === this.#lastBucket ? this.#length : (this.#starts[bucket + 1] ?? 0);
    for (let start = this.#starts[bucket] ?? 0; start < end; start += width + 1) {
      if (rows[start] !== (word | 0)) continue;
      let place = 1;
      while (place < width && rows[start + place] === wordOfOid(oid, place)) place++;
      return place === width ? rows[start + width] : undefined;
    }
    return undefined;
  }
}
