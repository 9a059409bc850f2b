import type { ByteString } from '../support/bytes.js';

const CHUNK_BITS = 8;
const CHUNK_MASK = (1 << CHUNK_BITS) - 1;

interface Chunk {
  readonly text: ByteString;
  readonly ends: Uint32Array;
}

/** A list of strings that grows at its end, and costs four bytes an item beyond their text. */
export class StringTable {
  length = 0;
  byteSize = 0;
  readonly #chunks: Chunk[] = [];
  #open: ByteString[] = [];

  push(item: ByteString): void {
    this.length++;
    this.byteSize += item.length + 5;
    if (this.#open.push(item) > CHUNK_MASK) this.seal();
  }

  /** Call after the last push: until then the last items may keep alive the larger strings that they were cut from. */
  seal(): this {
    if (this.#open.length === 0) return this;
    const ends = new Uint32Array(this.#open.length);
    let end = 0;
    this.#open.forEach((item, index) => (ends[index] = end += item.length));
    // With a second part, `join` has to copy even a single item.
    this.#open.push(' ');
    this.#chunks.push({ text: this.#open.join(''), ends });
    this.#open = [];
    return this;
  }

  at(index: number): ByteString {
    const chunk = this.#chunks[index >>> CHUNK_BITS];
    const slot = index & CHUNK_MASK;
    return chunk ? chunk.text.slice(slot === 0 ? 0 : chunk.ends[slot - 1], chunk.ends[slot]) : (this.#open[slot] ?? '');
  }
}
