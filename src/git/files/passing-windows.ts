export const LARGEST_PASSING_READ = 1024 * 1024;

/** A read this near to one of the last few is taken for part of a run, which the wide windows serve. */
const NEARBY = 16 * 1024;
/** A nearer one is the data after an entry's header. */
const SAME_ENTRY = 64;
const REMEMBERED_PLACES = 4;

export interface WindowSource {
  /** Differs between files, and changes when a file's windows must be forgotten. */
  readonly serial: number;
  readonly size: number;
  fill(buffer: Buffer, offset: number): Buffer;
}

interface Slot {
  readonly memory: Buffer;
  window: Buffer;
  serial: number;
  start: number;
}

/** Windows of one size. They overlap, so that a compressed commit or delta seldom straddles two. */
export class Windows {
  #slots: Slot[] | undefined;

  constructor(
    private readonly stride: number,
    private readonly size: number,
    private readonly count: number,
  ) {}

  get hasMemory(): boolean {
    return this.#slots !== undefined;
  }

  /** Has the system provide the memory now, so that no request waits for it. */
  reserve(): void {
    this.#slots ??= this.#emptySlots(Buffer.allocUnsafeSlow(this.count * this.size).fill(0));
  }

  /** Undefined if no window holds all of it, or if that one is not there and may not be read. */
  read(source: WindowSource, offset: number, length: number, mayFill: boolean): Buffer | undefined {
    const within = offset & (this.stride - 1);
    if (within + length > this.size) return undefined;
    return this.at(source, offset - within, mayFill)?.subarray(within, within + length);
  }

  /** The window that starts at a multiple of the stride. */
  at(source: WindowSource, start: number, mayFill = true): Buffer | undefined {
    const index = (start / this.stride + source.serial * 739) & (this.count - 1);
    const slot = (this.#slots ??= this.#emptySlots())[index] as Slot;
    if (slot.serial !== source.serial || slot.start !== start) {
      if (!mayFill) return undefined;
      slot.start = -1;
      slot.window = source.fill(
        start + this.size > source.size ? slot.memory.subarray(0, source.size - start) : slot.memory,
        start,
      );
      slot.serial = source.serial;
      slot.start = start;
    }
    return slot.window;
  }

  #emptySlots(all = Buffer.allocUnsafeSlow(this.count * this.size)): Slot[] {
    return Array.from({ length: this.count }, (_, index) => {
      const memory = all.subarray(index * this.size, (index + 1) * this.size);
      return { memory, window: memory, serial: 0, start: -1 };
    });
  }
}

/**
 * A few megabytes of buffers that are used over and over, for bytes that are decoded at once, as a pack's are.
 * Reading them again from the system's cache is cheaper than the fresh memory that keeping them would take.
 */
class PassingWindows {
  readonly #wide = new Windows(8 * 1024, 10 * 1024, 256);
  /** The links of a delta chain are small and far apart. */
  readonly #narrow = new Windows(512, 1536, 1024);
  readonly #places = new Float64Array(REMEMBERED_PLACES);
  #misses = 0;
  #spare: Buffer | undefined;

  reserve(): void {
    this.#wide.reserve();
    this.#narrow.reserve();
  }

  /** Valid until the next call. */
  read(source: WindowSource, offset: number, length: number): Buffer {
    const known = this.#wide.read(source, offset, length, false) ?? this.#narrow.read(source, offset, length, false);
    if (known) return known;
    const isInRun = this.#places.some(
      (place) => Math.abs(place - offset) < NEARBY && Math.abs(place - offset) > SAME_ENTRY,
    );
    this.#places[this.#misses++ % REMEMBERED_PLACES] = offset;
    return (
      (isInRun ? this.#wide : this.#narrow).read(source, offset, length, true) ??
      source.fill((this.#spare ??= Buffer.allocUnsafeSlow(LARGEST_PASSING_READ)).subarray(0, length), offset)
    );
  }
}

export const passingWindows = new PassingWindows();
