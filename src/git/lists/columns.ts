type NumberArray = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** A copy with room for `length` items; the new ones are zero. */
export function grown<T extends NumberArray>(array: T, length: number): T {
  const larger = new (array.constructor as new (length: number) => T)(length);
  larger.set(array);
  return larger;
}

/** Doubles while that is cheap, and then leaves less room unused. */
export function roomAfter(size: number): number {
  return size + Math.max(32, Math.min(size, 32_768), size >>> 2);
}

const PAGE_BITS = 11;
const PAGE_SIZE = 1 << PAGE_BITS;

/** A byte for each commit of a table, zero until it is set. Kept in pages, so that a short walk costs little. */
export class CommitMarks {
  byteLength = 0;
  readonly #pages: (Uint8Array | undefined)[] = [];

  get(id: number): number {
    const number = id >>> PAGE_BITS;
    return number < this.#pages.length ? (this.#pages[number]?.[id & (PAGE_SIZE - 1)] ?? 0) : 0;
  }

  set(id: number, marks: number): void {
    const number = id >>> PAGE_BITS;
    while (this.#pages.length <= number) this.#pages.push(undefined);
    (this.#pages[number] ??= this.#newPage())[id & (PAGE_SIZE - 1)] = marks;
  }

  #newPage(): Uint8Array {
    this.byteLength += PAGE_SIZE;
    return new Uint8Array(PAGE_SIZE);
  }
}

/** A list of integers that only grows at its end. */
export class IntList {
  length = 0;
  #items = new Int32Array(16);

  get byteLength(): number {
    return this.#items.byteLength;
  }

  /** A view, which does not see later items. */
  get values(): Int32Array {
    return this.#items.subarray(0, this.length);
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
