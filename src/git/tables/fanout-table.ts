import type { HashAlgorithm, Oid } from '../hash/hash.js';
import type { NameRange } from '../text/name-range.js';
import { firstIndexWhere, indexesBetween } from '../lists/search.js';
import { offsetInWindow, uint32At, type WindowedFile } from '../files/windowed-file.js';

export const FANOUT_SIZE = 256 * 4;

/** Hashes are spread evenly, so a few guesses come close. Halving then bounds the search, whatever the names are. */
const MOST_GUESSES = 6;
const WORDS_PER_BUCKET = 2 ** 24;
const LAST_WORD = 2 ** 32 - 1;

/** The first four bytes of a name. Compute it once to search many tables. */
export function leadingWord(oid: Oid): number {
  return wordOfOid(oid, 0) >>> 0;
}

/** Any four bytes of a name, as a signed number. */
export function wordOfOid(oid: Oid, place: number): number {
  let word = 0;
  for (let index = 8 * place; index < 8 * place + 8; index++) word = (word << 4) | digitAt(oid, index);
  return word;
}

/** Names with a word below the first sort before `bound`, and those with one above the second sort after it. */
export function wordsAround(bound: string): [lowest: number, highest: number] {
  const [digits = ''] = /^[0-9a-f]{0,8}/.exec(bound) ?? [];
  const next = bound.charAt(digits.length);
  const [lowest, highest] = [leadingWord(digits.padEnd(8, '0')), leadingWord(digits.padEnd(8, 'f'))];
  return next < '0' ? [lowest, lowest] : next > 'f' ? [highest, highest] : [lowest, highest];
}

/** Without a branch, which the random digits of a hash would make unpredictable. */
export function digitAt(oid: Oid, index: number): number {
  const code = oid.charCodeAt(index);
  return (code & 15) + 9 * (code >> 6);
}

/** Object names in order, which may repeat. */
export interface SortedOids {
  readonly count: number;
  oidsIn(range: NameRange, reverse: boolean): Iterable<Oid>;
}

export interface FanoutTableLayout {
  readonly fanoutOffset: number;
  readonly namesOffset: number;
  /** From one name to the next, where other data lies between them. */
  readonly stride?: number;
}

/** Sorted object names behind a fanout table, as in a pack index, a multi-pack-index and a commit-graph. */
export class FanoutTable implements SortedOids {
  readonly count: number;
  /** `starts[b]` is the number of names whose first byte is less than `b`. */
  readonly #starts = new Uint32Array(257);
  readonly #namesOffset: number;
  readonly #stride: number;

  constructor(
    readonly file: WindowedFile,
    readonly hash: HashAlgorithm,
    { fanoutOffset, namesOffset, stride = hash.byteLength }: FanoutTableLayout,
  ) {
    const fanout = file.bytes(fanoutOffset, FANOUT_SIZE);
    let count = 0;
    for (let byte = 0; byte < 256; byte++) {
      const next = uint32At(fanout, byte * 4);
      if (next < count) throw file.corrupt('BAD_FANOUT', `its fanout table decreases at entry ${byte}`);
      this.#starts[byte + 1] = count = next;
    }
    if (count > 0 && namesOffset + (count - 1) * stride + hash.byteLength > file.size) {
      throw file.corrupt('TRUNCATED', `it is too short for the ${count} objects that it claims`);
    }
    this.count = count;
    this.#namesOffset = namesOffset;
    this.#stride = stride;
  }

  oidAt(position: number): Oid {
    return this.file.hex(this.#namesOffset + position * this.#stride, this.hash.byteLength);
  }

  /** Hands `use` the bytes of a name, which spares making a string of them. */
  withName<T>(position: number, use: (bytes: Buffer, start: number) => T): T {
    const offset = this.#namesOffset + position * this.#stride;
    return use(this.file.window(offset, this.hash.byteLength), offsetInWindow(offset));
  }

  /** The rows of so many names, as `passingBytes` gives them. */
  passingNames(position: number, count: number): Buffer {
    return this.file.passingBytes(this.#namesOffset + position * this.#stride, count * this.#stride);
  }

  /** The position of the first copy of `oid`, or -1. */
  find(oid: Oid, word: number = leadingWord(oid)): number {
    const end = this.bucketStart((word >>> 24) + 1);
    for (let position = this.#firstWithWord(word); position < end && this.wordAt(position) === word; position++) {
      if (this.#hasNameAt(position, oid)) return position;
    }
    return -1;
  }

  /** The number of names that sort before `bound`, which may be any text: a prefix, or the end of a range. */
  lowerBound(bound: string): number {
    const [lowest, highest] = wordsAround(bound);
    const low = this.#firstWithWord(lowest);
    const high = highest === LAST_WORD ? this.count : this.#firstWithWord(highest + 1);
    return firstIndexWhere(low, high, (position) => this.oidAt(position) >= bound);
  }

  positionsIn({ from, to }: NameRange): [start: number, end: number] {
    return [this.lowerBound(from), this.lowerBound(to)];
  }

  *oidsIn(range: NameRange, reverse: boolean): Generator<Oid> {
    for (const position of indexesBetween(...this.positionsIn(range), reverse)) yield this.oidAt(position);
  }

  /** The `leadingWord` of a name. */
  wordAt(position: number): number {
    return this.file.uint32Near(this.#namesOffset + position * this.#stride);
  }

  /** Where the fanout table says that names with this first byte start. */
  bucketStart(byte: number): number {
    return this.#starts[byte] ?? this.count;
  }

  #firstWithWord(word: number): number {
    let low = this.bucketStart(word >>> 24);
    let high = this.bucketStart((word >>> 24) + 1);
    let lowWord = word - (word % WORDS_PER_BUCKET);
    let highWord = lowWord + WORDS_PER_BUCKET;
    for (let guesses = 0; low < high; guesses++) {
      const share = guesses < MOST_GUESSES ? (word - lowWord) / (highWord - lowWord + 1) : 0.5;
      const middle = low + Math.floor((high - low) * (share >= 0 && share < 1 ? share : 0.5));
      const found = this.wordAt(middle);
      if (found < word) {
        low = middle + 1;
        lowWord = found;
      } else {
        high = middle;
        highWord = found;
        if (found === word && (middle === low || this.wordAt(middle - 1) < word)) return middle;
      }
    }
    return low;
  }

  #hasNameAt(position: number, oid: Oid): boolean {
    const { byteLength } = this.hash;
    const offset = this.#namesOffset + position * this.#stride;
    const { bytes, start } = this.file.near(offset, byteLength);
    for (let index = 0; index < byteLength; index++) {
      if (bytes[offset - start + index] !== digitAt(oid, 2 * index) * 16 + digitAt(oid, 2 * index + 1)) return false;
    }
    return oid.length === 2 * byteLength;
  }
}
