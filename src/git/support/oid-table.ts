import type { HashAlgorithm, Oid } from './hash.js';
import { firstIndexWhere } from './search.js';
import { offsetInWindow, type WindowedFile } from './windowed-file.js';

export const FANOUT_SIZE = 256 * 4;

/** The first four bytes of a name. Compute it once to search many tables. */
export function leadingWord(oid: Oid): number {
  let word = 0;
  for (let index = 0; index < 8; index++) {
    const code = oid.charCodeAt(index);
    word = (word << 4) | (code > 0x39 ? code - 0x57 : code - 0x30);
  }
  return word >>> 0;
}

export interface OidTableLayout {
  readonly fanoutOffset: number;
  readonly namesOffset: number;
  /** From one name to the next, where other data lies between them. */
  readonly stride?: number;
}

/** Sorted object names behind a fanout table, as in a pack index, a multi-pack-index and a commit-graph. */
export class OidTable {
  readonly count: number;
  /** `starts[b]` is the number of names whose first byte is less than `b`. */
  readonly #starts = new Uint32Array(257);
  readonly #namesOffset: number;
  readonly #stride: number;

  constructor(
    readonly file: WindowedFile,
    readonly hash: HashAlgorithm,
    { fanoutOffset, namesOffset, stride = hash.byteLength }: OidTableLayout,
  ) {
    const fanout = file.bytes(fanoutOffset, FANOUT_SIZE);
    let count = 0;
    for (let byte = 0; byte < 256; byte++) {
      const next = fanout.readUInt32BE(byte * 4);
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

  /** The position of the first copy of `oid`, or -1. */
  find(oid: Oid, word: number = leadingWord(oid)): number {
    const end = this.bucketStart((word >>> 24) + 1);
    for (let position = this.#firstWithWord(word); position < end && this.#wordAt(position) === word; position++) {
      if (this.oidAt(position) === oid) return position;
    }
    return -1;
  }

  /** The number of names that sort before `bound`, which may be any text: a prefix, or the end of a range. */
  lowerBound(bound: string): number {
    const byte = /^[0-9a-f]{2}/.test(bound) ? parseInt(bound.slice(0, 2), 16) : undefined;
    const [low, high] = byte === undefined ? [0, this.count] : [this.bucketStart(byte), this.bucketStart(byte + 1)];
    return firstIndexWhere(low, high, (position) => this.oidAt(position) >= bound);
  }

  /** Where the fanout table says that names with this first byte start. */
  bucketStart(byte: number): number {
    return this.#starts[byte] ?? this.count;
  }

  #firstWithWord(word: number): number {
    let low = this.bucketStart(word >>> 24);
    let high = this.bucketStart((word >>> 24) + 1);
    while (low < high) {
      const middle = low + ((high - low) >>> 1);
      if (this.#wordAt(middle) < word) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #wordAt(position: number): number {
    const offset = this.#namesOffset + position * this.#stride;
    return this.file.window(offset, 4).readUInt32BE(offsetInWindow(offset));
  }
}
