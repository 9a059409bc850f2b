import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';
import { sortIndexes } from '../lists/sort-indexes.js';
import { uint32At } from '../files/windowed-file.js';
import { CHEAP_STEP, inSteps } from '../runtime/steps.js';
import { roomAfter } from '../lists/columns.js';

const DIGIT_BITS = 11;

/** Object names side by side in one buffer, by row. As strings, a million would take five times the memory. */
export class OidList {
  count = 0;
  bytes: Buffer;
  /** The same memory, four bytes at a time. */
  words: Int32Array;

  constructor(
    readonly width: number,
    capacity = 64,
  ) {
    this.bytes = Buffer.allocUnsafeSlow(width * capacity);
    this.words = new Int32Array(this.bytes.buffer);
  }

  /** Adds the `count` names that lie side by side in `source` from `start`. */
  append(source: Buffer, start: number, count = 1): void {
    this.#makeRoom(count);
    source.copy(this.bytes, this.count * this.width, start, start + count * this.width);
    this.count += count;
  }

  /** Adds one name, and returns the new count. */
  appendWords(name: Int32Array): number {
    this.#makeRoom(1);
    const [words, start] = [this.words, this.count * name.length];
    for (let index = 0; index < name.length; index++) words[start + index] = name[index] ?? 0;
    return ++this.count;
  }

  oidAt(row: number): Oid {
    return this.bytes.toString('hex', row * this.width, (row + 1) * this.width);
  }

  /** Puts the names of these rows side by side, four bytes at a time. */
  copyRows(rows: Uint32Array, target: Int32Array): void {
    const source = this.words;
    const wordCount = this.width / 4;
    for (let index = 0, to = 0; index < rows.length; index++) {
      const from = (rows[index] ?? 0) * wordCount;
      for (let word = 0; word < wordCount; word++) target[to++] = source[from + word] ?? 0;
    }
  }

  firstByteAt(row: number): number {
    return this.bytes[row * this.width] ?? 0;
  }

  /** Compares a row with the name in `other` at `start`. */
  compareTo(row: number, other: Buffer, start: number): number {
    const { bytes, width } = this;
    for (let index = 0, at = row * width; index < width; index++) {
      const difference = (bytes[at + index] ?? 0) - (other[start + index] ?? 0);
      if (difference !== 0) return difference;
    }
    return 0;
  }

  compare(a: number, b: number): number {
    return this.compareTo(a, this.bytes, b * this.width);
  }

  /** The rows by name, equal names by row: a radix sort on the first four bytes, which settles nearly all. */
  *sortedRows(): Steps<Uint32Array> {
    const { count, bytes, width } = this;
    const words = new Uint32Array(count);
    let rows: Uint32Array = new Uint32Array(count);
    yield* inSteps(count, (start, end) => {
      for (let row = start; row < end; row++) {
        words[row] = uint32At(bytes, row * width);
        rows[row] = row;
      }
    });
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) rows = yield* sortByDigit(rows, words, shift);

    for (let start = 0; start < count;) {
      start = nextTie(rows, words, start);
      let end = start + 1;
      while (end < count && words[rows[end] ?? 0] === words[rows[start] ?? 0]) end++;
      if (end - start > 1) {
        const tied = rows.slice(start, end);
        const order = yield* sortIndexes(tied.length, (a, b) => this.compare(tied[a] ?? 0, tied[b] ?? 0));
        order.forEach((index, rank) => (rows[start + rank] = tied[index] ?? 0));
      }
      start = end;
      yield;
    }
    return rows;
  }

  #makeRoom(more: number): void {
    if ((this.count + more) * this.width <= this.bytes.length) return;
    const grown = Buffer.allocUnsafeSlow(Math.max(this.count + more, roomAfter(this.count)) * this.width);
    this.bytes.copy(grown, 0, 0, this.count * this.width);
    this.bytes = grown;
    this.words = new Int32Array(grown.buffer);
  }
}

function* sortByDigit(rows: Uint32Array, words: Uint32Array, shift: number): Steps<Uint32Array> {
  const mask = (1 << DIGIT_BITS) - 1;
  const next = new Uint32Array(mask + 2);
  const sorted = new Uint32Array(rows.length);
  yield* inSteps(rows.length, (start, end) => {
    for (let row = start; row < end; row++) {
      const slot = (((words[row] ?? 0) >>> shift) & mask) + 1;
      next[slot] = (next[slot] ?? 0) + 1;
    }
  });
  for (let digit = 1; digit <= mask; digit++) next[digit] = (next[digit] ?? 0) + (next[digit - 1] ?? 0);
  yield* inSteps(rows.length, (start, end) => {
    for (let rank = start; rank < end; rank++) {
      const row = rows[rank] ?? 0;
      const digit = ((words[row] ?? 0) >>> shift) & mask;
      const place = next[digit] ?? 0;
      sorted[place] = row;
      next[digit] = place + 1;
    }
  });
  return sorted;
}

/** The first rank from `start` whose word equals the next one's, or a rank at which to pause. */
function nextTie(rows: Uint32Array, words: Uint32Array, start: number): number {
  const last = Math.min(rows.length - 1, start + CHEAP_STEP);
  let rank = start;
  while (rank < last && words[rows[rank] ?? 0] !== words[rows[rank + 1] ?? 0]) rank++;
  return rank;
}
