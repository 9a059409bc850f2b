import { grown } from './columns.js';

/** A growing list of 32-bit numbers, at four bytes each. Rows that were never set read as 0. */
export class Column {
  length = 0;
  #values = new Uint32Array(64);

  at(row: number): number {
    return this.#values[row] ?? 0;
  }

  set(row: number, value: number): void {
    this.#growTo(row + 1);
    this.#values[row] = value;
  }

  /** A view of `count` rows from `start`, to fill in at once. */
  extend(start: number, count: number): Uint32Array {
    this.#growTo(start + count);
    return this.#values.subarray(start, start + count);
  }

  push(value: number): void {
    this.set(this.length, value);
  }

  /** A view, which does not see later rows. */
  get values(): Uint32Array {
    return this.#values.subarray(0, this.length);
  }

  #growTo(length: number): void {
    if (length > this.#values.length) this.#values = grown(this.#values, Math.max(length, this.#values.length * 2));
    this.length = Math.max(this.length, length);
  }
}
