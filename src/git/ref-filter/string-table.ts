import type { ByteString } from '../text/bytes.js';
import { itemAt } from '../lists/search.js';

const CHUNK_BITS = 8;
const CHUNK_MASK = (1 << CHUNK_BITS) - 1;
const BYTES_PER_CHUNK = 300;

interface Chunk {
  /** The beginning that all of its items share, and then the rest of each. */
  readonly text: ByteString;
  readonly sharedLength: number;
  readonly ends: Uint16Array | Uint32Array;
}

/** A list of strings that grows at its end, and costs about three bytes an item beyond their text. */
export class StringTable {
  length = 0;
  /** Of what has been sealed. */
  byteSize = 0;
  readonly #chunks: Chunk[] = [];
  #open: ByteString[] = [];

  /** In a sorted table, neighbours store their common beginning once. */
  constructor(private readonly isSorted = false) {}

  push(item: ByteString): void {
    this.length++;
    if (this.#open.push(item) > CHUNK_MASK) this.seal();
  }

  /** Call after the last push, and before the first `at`. */
  seal(): this {
    const items = this.#open;
    const [first, last = ''] = [items[0], items.at(-1)];
    if (first === undefined) return this;
    let sharedLength = 0;
    while (this.isSorted && sharedLength < first.length && first[sharedLength] === last[sharedLength]) sharedLength++;
    const rests = sharedLength === 0 ? items : items.map((item) => item.slice(sharedLength));
    // The last part makes `join` copy even a single item, which would keep alive the string that it was cut from.
    const text = [first.slice(0, sharedLength), ...rests, ' '].join('');
    const ends = new (text.length > 0xffff ? Uint32Array : Uint16Array)(rests.length);
    let end = sharedLength;
    rests.forEach((rest, index) => (ends[index] = end += rest.length));
    this.#chunks.push({ text, sharedLength, ends });
    this.byteSize += text.length + ends.byteLength + BYTES_PER_CHUNK;
    this.#open = [];
    return this;
  }

  at(index: number): ByteString {
    const { text, sharedLength, ends } = itemAt(this.#chunks, index >>> CHUNK_BITS);
    const slot = index & CHUNK_MASK;
    return text.slice(0, sharedLength) + text.slice(slot === 0 ? sharedLength : ends[slot - 1], ends[slot]);
  }
}
