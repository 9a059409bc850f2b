/** The ring holds at least this many of the largest values. */
const LARGEST_SHARE = 1 / 16;
const BYTES_A_SLOT = 512;
const SLOT_FIELDS = 4;

export interface RingValue {
  readonly bytes: Buffer;
  readonly tag: number;
}

/**
 * A cache of bytes in one piece of memory, which is written round and round. A buffer for each value would be fresh memory
 * each time, and the system takes longer to provide that than it takes to fill it. Every view that it gives is good until
 * the second `allocate` from then, and no longer.
 */
export class ByteRing {
  readonly maxBytes: number;
  readonly largest: number;
  hits = 0;
  misses = 0;
  #memory: Buffer | undefined;
  /** Each has an owner and a tag, a key, a start and a length. A newcomer takes the slot of whatever is there. */
  #slots = new Float64Array(0);
  /** Counts on from round to round, as the starts do. */
  #head = 0;
  #lastStart = 0;
  #lastOwner = 0;

  constructor(maxBytes: number) {
    this.maxBytes = Math.floor(maxBytes);
    this.largest = Math.floor(maxBytes * LARGEST_SHARE);
  }

  get usedBytes(): number {
    return Math.min(this.#head, this.maxBytes);
  }

  /** Keys are for one owner. Taking a new number forgets all that was kept under the old. */
  newOwner(): number {
    return ++this.#lastOwner;
  }

  find(owner: number, key: number): RingValue | undefined {
    const [slots, slot] = [this.#slots, this.#slotOf(owner, key)];
    const [label = 0, start = 0] = [slots[slot], slots[slot + 2]];
    // It must outlast the next allocation, which may also pass over the end of the memory.
    if (
      slots[slot + 1] !== key ||
      Math.floor(label / 8) !== owner ||
      this.#head - start > this.maxBytes - 2 * this.largest
    ) {
      this.misses++;
      return undefined;
    }
    this.hits++;
    return { bytes: this.#view(start, slots[slot + 3] ?? 0), tag: label % 8 };
  }

  /** So much new memory makes V8 collect garbage, which a server had better do before its first request. */
  reserve(): void {
    if (this.#memory) return;
    this.#memory = Buffer.allocUnsafeSlow(this.maxBytes);
    this.#slots = new Float64Array(SLOT_FIELDS * 2 ** (31 - Math.clz32(this.maxBytes / BYTES_A_SLOT + 1)));
  }

  /** `size` is at most `largest`. */
  allocate(size: number): Buffer {
    this.reserve();
    const left = this.maxBytes - (this.#head % this.maxBytes);
    if (size > left) this.#head += left;
    this.#lastStart = this.#head;
    this.#head += size;
    return this.#view(this.#lastStart, size);
  }

  /** For the start of what was allocated last. `tag` is from 0 to 7. */
  keep(owner: number, key: number, bytes: Buffer, tag: number): void {
    const [slots, slot] = [this.#slots, this.#slotOf(owner, key)];
    slots[slot] = 8 * owner + tag;
    slots[slot + 1] = key;
    slots[slot + 2] = this.#lastStart;
    slots[slot + 3] = bytes.length;
  }

  holds(bytes: Buffer): boolean {
    return bytes.buffer === this.#memory?.buffer;
  }

  #view(start: number, length: number): Buffer {
    const at = start % this.maxBytes;
    return (this.#memory as Buffer).subarray(at, at + length);
  }

  #slotOf(owner: number, key: number): number {
    const count = this.#slots.length / SLOT_FIELDS;
    return SLOT_FIELDS * ((Math.imul(key + Math.imul(owner, 0x2545f491), 0x9e3779b1) >>> 8) & (count - 1));
  }
}
