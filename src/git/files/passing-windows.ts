const STRIDE = 8 * 1024;

/** With this much overlap, a compressed commit or delta seldom straddles two windows. */
const WINDOW_SIZE = STRIDE + 2 * 1024;
const SLOT_COUNT = 512;
export const LARGEST_PASSING_READ = 128 * 1024;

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

/**
 * A few megabytes of buffers that are used over and over, for bytes that are decoded at once, as a pack's are.
 * Reading them again from the system's cache is cheaper than the fresh memory that keeping them would take.
 */
class PassingWindows {
  readonly #slots = new Array<Slot | undefined>(SLOT_COUNT).fill(undefined);
  #spare: Buffer | undefined;

  /** Valid until the next call. */
  read(source: WindowSource, offset: number, length: number): Buffer {
    const within = offset & (STRIDE - 1);
    if (within + length > WINDOW_SIZE) {
      this.#spare ??= Buffer.allocUnsafeSlow(LARGEST_PASSING_READ);
      return source.fill(this.#spare.subarray(0, length), offset);
    }
    const start = offset - within;
    const slot = (this.#slots[(start / STRIDE + source.serial * 37) % SLOT_COUNT] ??= emptySlot());
    if (slot.serial !== source.serial || slot.start !== start) {
      slot.start = -1;
      slot.window = source.fill(slot.memory.subarray(0, Math.min(WINDOW_SIZE, source.size - start)), start);
      slot.serial = source.serial;
      slot.start = start;
    }
    return slot.window.subarray(within, within + length);
  }
}

function emptySlot(): Slot {
  const memory = Buffer.allocUnsafeSlow(WINDOW_SIZE);
  return { memory, window: memory, serial: 0, start: -1 };
}

export const passingWindows = new PassingWindows();
