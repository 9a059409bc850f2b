type NumberArray = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** A copy with room for `length` items; the new ones are zero. */
export function grown<T extends NumberArray>(array: T, length: number): T {
  const larger = new (array.constructor as new (length: number) => T)(length);
  larger.set(array);
  return larger;
}

/** A byte for each commit of a table, zero until it is set. It grows with the table. */
export class CommitMarks {
  #bytes = new Uint8Array(0);

  get byteLength(): number {
    return this.#bytes.length;
  }

  get(id: number): number {
    return id < this.#bytes.length ? (this.#bytes[id] ?? 0) : 0;
  }

  set(id: number, marks: number): void {
    if (id >= this.#bytes.length) this.#bytes = grown(this.#bytes, 2 * id + 64);
    this.#bytes[id] = marks;
  }
}

/** A list of integers that only grows at its end. */
export class IntList {
  length = 0;
  #items = new Int32Array(16);

  get byteLength(): number {
    return this.#items.byteLength;
  }

  at(index: number): number {
    return this.#items[index] ?? 0;
  }

  set(index: number, value: number): void {
    this.#items[index] = value;
  }

  push(value: number): void {
    if (this.length === this.#items.length) this.#items = grown(this.#items, 2 * this.length);
    this.#items[this.length++] = value;
  }
}
