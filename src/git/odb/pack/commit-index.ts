import type { Oid } from '../../hash/hash.js';
import type { CacheTable } from '../../runtime/cache.js';
import { GitError, valueOrFailure } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { wordOfOid } from '../../tables/fanout-table.js';
import { CommitSamples, type Stretch } from './commit-samples.js';
import type { PackData } from './pack-data.js';
import { LARGE_OFFSET_FLAG, type PackIndex } from './pack-index.js';

const ROWS_PER_STEP = 8192;
/** Going through this many rows costs about as much as the lookup of one commit. */
const ROWS_PER_LOOKUP = 256;
const COMMITS_PER_STEP = 8;
const FEWEST_COMMITS = 1024;
const ZONES = 8192;

/**
 * The rows of a pack's index that point to where its commits lie, which Git keeps together. A walk through history
 * finds them here with no read, in a fraction of the memory of the whole index. It is built in steps, once the lookups
 * that it would have spared have cost as much.
 */
export class CommitIndex {
  readonly #built: CacheTable<'rows', ChosenRows>;
  #building: Steps<ChosenRows | undefined> | undefined;
  readonly #cost: number;
  #nextStepAt: number;
  #mayBeBuilt = false;

  constructor(
    private readonly index: PackIndex,
    private readonly data: PackData,
  ) {
    this.#built = index.file.resources.windows.table();
    this.#nextStepAt = this.#cost = CommitSamples.suit(index)
      ? Math.max(FEWEST_COMMITS, index.count / ROWS_PER_LOOKUP)
      : Infinity;
  }

  /** Undefined tells nothing: the object may be anywhere else in the pack. */
  offsetOf(oid: Oid, word: number): number | undefined {
    const rows = this.#mayBeBuilt ? this.#built.get('rows') : undefined;
    if (rows) return rows.offsetOf(oid, word);
    if (this.#mayBeBuilt) this.#nextStepAt = this.data.commitsRead + this.#cost;
    this.#mayBeBuilt = false;
    if (this.data.commitsRead >= this.#nextStepAt) this.#takeStep();
    return undefined;
  }

  release(): void {
    this.#built.clear();
  }

  #takeStep(): void {
    // The step itself may look up a delta's base.
    this.#nextStepAt = Infinity;
    const building = (this.#building ??= this.#build());
    const step = valueOrFailure(() => building.next());
    if (step instanceof GitError) return;
    if (!step.done) this.#nextStepAt = this.data.commitsRead + COMMITS_PER_STEP;
    else if (step.value) {
      this.#building = undefined;
      this.#built.set('rows', step.value, step.value.byteLength);
      this.#mayBeBuilt = true;
    }
  }

  *#build(): Steps<ChosenRows | undefined> {
    const { index } = this;
    const { byteLength } = index.oids.hash;
    const { stretches, share } = new CommitSamples(index, this.data);
    if (share === 0) return undefined;
    const zones = zonesOf(stretches, Math.min(this.data.entriesEnd, LARGE_OFFSET_FLAG - 1));
    const capacity = index.count * (1.25 * share + 1 / 64);
    const mostRows = index.file.resources.windows.shareBytes / ChosenRows.bytesOfRow(byteLength);
    const rows = new ChosenRows(byteLength, Math.floor(Math.min(capacity, mostRows)));
    const chosen = new Uint32Array(2 * ROWS_PER_STEP);
    for (let start = 0; start < index.count; start += ROWS_PER_STEP) {
      yield;
      const count = Math.min(ROWS_PER_STEP, index.count - start);
      const end = chooseRows(index.passingOffsets(start, count), zones, chosen);
      rows.add(index.oids.passingNames(start, count), chosen.subarray(0, end));
    }
    return rows;
  }
}

/** Equal parts of a pack, marked where it has commits. */
interface Zones {
  readonly marks: Uint8Array;
  readonly shift: number;
}

function zonesOf(stretches: readonly Stretch[], lastOffset: number): Zones {
  const shift = Math.max(0, Math.clz32(ZONES - 1) - Math.clz32(lastOffset));
  const marks = new Uint8Array(ZONES);
  for (const { start, end } of stretches) marks.fill(1, start >>> shift, (end >>> shift) + 1);
  return { marks, shift };
}

/** Writes the row and the offset of each entry in a marked zone, and returns how many numbers that is. */
function chooseRows(offsets: Buffer, { marks, shift }: Zones, chosen: Uint32Array): number {
  const view = new DataView(offsets.buffer, offsets.byteOffset, offsets.length);
  let length = 0;
  for (let row = 0, count = offsets.length / 4; row < count; row++) {
    const offset = view.getUint32(4 * row);
    chosen[length] = row;
    chosen[length + 1] = offset;
    // Without a branch, which the order of names would make unpredictable.
    length += 2 * (marks[(offset >>> shift) & (ZONES - 1)] ?? 0) * (1 - (offset >>> 31));
  }
  return length;
}

/** Names in order, each followed by its offset, and where those with the same first bits start. */
class ChosenRows {
  readonly #width: number;
  readonly #shift: number;
  readonly #rows: Int32Array;
  readonly #starts: Int32Array;
  #length = 0;
  #lastBucket = -1;

  constructor(nameLength: number, capacity: number) {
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

  /** What does not fit, is out of order or may be a second copy is left out. */
  add(names: Buffer, chosen: Uint32Array): void {
    const view = new DataView(names.buffer, names.byteOffset, names.length);
    const [rows, width] = [this.#rows, this.#width];
    for (let index = 0; index < chosen.length && this.#length < rows.length; index += 2) {
      const start = (chosen[index] ?? 0) * 4 * width;
      const word = view.getUint32(start);
      const bucket = word >>> this.#shift;
      if (start === 0 || bucket < this.#lastBucket || view.getUint32(start - 4 * width) >= word) continue;
      while (this.#lastBucket < bucket) this.#starts[++this.#lastBucket] = this.#length;
      for (let place = 0; place < width; place++) rows[this.#length++] = view.getInt32(start + 4 * place);
      rows[this.#length++] = chosen[index + 1] ?? 0;
    }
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
