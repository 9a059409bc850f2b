const MOST_KEPT_BYTES = 4 * 1024 * 1024;

/**
 * Zeroed arrays for work that is repeated. Each round uses the memory of the last, since fresh memory takes longer to get
 * than to fill, and has the garbage collector go through the whole heap.
 */
export class Scratch {
  #memory: ArrayBuffer | undefined;
  #used = 0;

  /** Starts a round. Whatever it has given so far will be overwritten. */
  reset(): this {
    const isTooSmall = this.#used > (this.#memory?.byteLength ?? 0);
    if (isTooSmall && this.#used <= MOST_KEPT_BYTES) this.#memory = new ArrayBuffer(this.#used + (this.#used >>> 2));
    this.#used = 0;
    return this;
  }

  ints(count: number): Int32Array {
    const start = this.#used;
    const memory = this.#take(4 * count);
    return memory ? new Int32Array(memory, start, count).fill(0) : new Int32Array(count);
  }

  bytes(count: number): Uint8Array {
    const start = this.#used;
    const memory = this.#take(count);
    return memory ? new Uint8Array(memory, start, count).fill(0) : new Uint8Array(count);
  }

  copy(source: Buffer): Buffer {
    const start = this.#used;
    const memory = this.#take(source.length);
    if (!memory) return Buffer.from(source);
    const copy = Buffer.from(memory, start, source.length);
    copy.set(source);
    return copy;
  }

  #take(bytes: number): ArrayBuffer | undefined {
    this.#used += (bytes + 7) & ~7;
    return this.#used <= (this.#memory?.byteLength ?? 0) ? this.#memory : undefined;
  }
}
