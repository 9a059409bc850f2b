/** A growing list of 32-bit numbers, at four bytes each. Rows that were never set read as 0. */
export class Column {
  length = 0;
  #values = new Uint32Array(64);

  at(row: number): number {
    return this.#values[row] ?? 0;
  }

  set(row: number, value: number): void {
    if (row >= this.#values.length) {
      const grown = new Uint32Array(Math.max(row + 1, this.#values.length * 2));
      grown.set(this.#values);
      this.#values = grown;
    }
    this.#values[row] = value;
    this.length = Math.max(this.length, row + 1);
  }

  push(value: number): void {
    this.set(this.length, value);
  }

  /** A view, which does not see later rows. */
  get values(): Uint32Array {
    return this.#values.subarray(0, this.length);
  }
}
