import { closeSync, fstatSync, type Stats } from 'node:fs';
import type { CacheTable } from '../runtime/cache.js';
import { corruptFile, FileVanishedError, type GitError } from '../runtime/errors.js';
import type { FilePath } from './file-path.js';
import { FileStamp } from './file-stamp.js';
import { ifPresent, openIfPresent, readInto } from './files.js';
import { openFiles, type PooledDescriptor } from './open-files.js';
import { LARGEST_PASSING_READ, passingWindows, Windows, type WindowSource } from './passing-windows.js';
import type { Resources } from '../runtime/resources.js';

const WINDOW_SIZE = 8 * 1024;

/** Windows overlap by this much, so that a record up to this size never straddles two. */
export const WINDOW_OVERLAP = 128;

const LARGEST_CLOSED_AT_ONCE = 16 * 1024 * 1024;

const GLIMPSE_SIZE = 1536;
/** Keeping a window costs about as much as this many reads that keep nothing. */
const READS_A_WINDOW = 12;
const SMALLEST_GLIMPSED_FILE = 64 * 1024;

/** For the tables that are being searched just now. They are used over and over, so a read takes no fresh memory. */
const LOOKUP_WINDOWS = 2048;
const lookupWindows = new Windows(WINDOW_SIZE, WINDOW_SIZE + WINDOW_OVERLAP, LOOKUP_WINDOWS);
/** In a larger file, most of a window would be gone again before it is needed. */
const LARGEST_FILE_IN_LOOKUP_WINDOWS = 2 * LOOKUP_WINDOWS * WINDOW_SIZE;

/** The bytes that the last `near` gave: a window, or the one buffer for glimpses. */
const recent = { file: undefined as WindowedFile | undefined, start: 0, bytes: Buffer.alloc(0) as Buffer };
const wideGlimpse = Buffer.allocUnsafeSlow(GLIMPSE_SIZE);
const narrowGlimpse = wideGlimpse.subarray(0, 64);

let lastSerial = 0;

/** For a server, before its first request: takes the memory that reads use over and over. */
export function reserveReadMemory({ baseRing, windows }: Resources): void {
  baseRing.reserve();
  passingWindows.reserve();
  if (windows.shareBytes >= LOOKUP_WINDOWS * WINDOW_SIZE) lookupWindows.reserve();
}

/** Where a file offset falls in its window. The mask is exact up to 2^53, since `&` works modulo 2^32. */
export function offsetInWindow(offset: number): number {
  return offset & (WINDOW_SIZE - 1);
}

/** `readUInt32BE` without its checks, for an offset that is known to be in bounds. */
export function uint32At(bytes: Buffer, offset: number): number {
  const high = ((bytes[offset] ?? 0) << 24) | ((bytes[offset + 1] ?? 0) << 16);
  return (high | ((bytes[offset + 2] ?? 0) << 8) | (bytes[offset + 3] ?? 0)) >>> 0;
}

/**
 * A file that Git never changes in place, read by position through the shared window cache. Its descriptor is
 * pooled; if the file has gone by the time it must be opened again, reads throw FileVanishedError.
 */
export class WindowedFile {
  readonly size: number;
  readonly #windows: CacheTable<number, Buffer>;
  readonly #descriptor: PooledDescriptor;
  #passing: WindowSource | undefined;
  #lookupReads = 0;

  private constructor(
    readonly path: FilePath,
    readonly stamp: FileStamp,
    readonly stats: Stats,
    fd: number,
    readonly resources: Resources,
  ) {
    this.size = stats.size;
    this.#windows = resources.windows.table();
    this.#descriptor = { fd, wasUsed: true, isLarge: stats.size > LARGEST_CLOSED_AT_ONCE };
    openFiles.add(this.#descriptor);
  }

  static openIfPresent(path: FilePath, resources: Resources): WindowedFile | undefined {
    const takenAt = Date.now();
    const opened = openRegularFile(path);
    return opened && new WindowedFile(path, new FileStamp(opened.stats, takenAt), opened.stats, opened.fd, resources);
  }

  /** For a file that was just seen in a listing. */
  static open(path: FilePath, resources: Resources): WindowedFile {
    const file = WindowedFile.openIfPresent(path, resources);
    if (!file) throw new FileVanishedError(path.label);
    return file;
  }

  /** Hands the file to a reader, and releases it if the reader refuses it. */
  parse<T>(read: (file: WindowedFile) => T): T {
    try {
      return read(this);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** The window that holds `length` bytes, at most WINDOW_OVERLAP, at `offsetInWindow(offset)`. Never change it. */
  window(offset: number, length: number): Buffer {
    this.#checkBounds(offset, length);
    const start = offset - offsetInWindow(offset);
    const key = start / WINDOW_SIZE;
    const known = this.#windows.get(key);
    if (known) return known;
    const window = this.#fill(Buffer.allocUnsafeSlow(Math.min(WINDOW_SIZE + WINDOW_OVERLAP, this.size - start)), start);
    return this.#windows.set(key, window, window.length);
  }

  /**
   * For a lookup at a random place, and the next few near it: gives bytes that hold these, and where they start in the
   * file. Both change with the next call on any file. It keeps nothing in the cache until so much has been read that this
   * would have paid, and then only if there is room for all. `isAlone` says that nothing but these, at most 32 bytes, will
   * be wanted.
   */
  near(offset: number, length: number, isAlone = false): { readonly bytes: Buffer; readonly start: number } {
    if (recent.file === this && offset >= recent.start && offset + length <= recent.start + recent.bytes.length)
      return recent;
    recent.file = undefined;
    const { size } = this;
    this.#checkBounds(offset, length);
    recent.start = offset - offsetInWindow(offset);
    const readsAWindow = (this.#lookupReads * WINDOW_SIZE) / size;
    if (size < SMALLEST_GLIMPSED_FILE || (readsAWindow >= READS_A_WINDOW && size <= this.resources.windows.maxBytes)) {
      recent.bytes = this.window(offset, length);
    } else if (
      size <= LARGEST_FILE_IN_LOOKUP_WINDOWS &&
      (lookupWindows.hasMemory || readsAWindow >= READS_A_WINDOW / 3)
    ) {
      const { counters } = this.resources;
      const readsBefore = counters.fileReads;
      recent.bytes = lookupWindows.at(this.#source, recent.start) as Buffer;
      this.#lookupReads += counters.fileReads - readsBefore;
    } else {
      this.#lookupReads++;
      const glimpse = isAlone ? narrowGlimpse : wideGlimpse;
      recent.start = Math.max(0, Math.min(offset - glimpse.length / 2, size - glimpse.length));
      recent.bytes = this.#fill(glimpse, recent.start);
    }
    recent.file = this;
    return recent;
  }

  /** As `hex`, through `near`. */
  hexNear(offset: number, length: number): string {
    const { bytes, start } = this.near(offset, length, true);
    return bytes.toString('hex', offset - start, offset - start + length);
  }

  /** As `uint32`, through `near`. */
  uint32Near(offset: number, isAlone = false): number {
    const { bytes, start } = this.near(offset, 4, isAlone);
    return uint32At(bytes, offset - start);
  }

  uint8(offset: number): number {
    return this.window(offset, 1).readUInt8(offsetInWindow(offset));
  }

  uint32(offset: number): number {
    return uint32At(this.window(offset, 4), offsetInWindow(offset));
  }

  /** Inexact past 2^53, which no real offset reaches. */
  uint64(offset: number): number {
    return this.uint32(offset) * 2 ** 32 + this.uint32(offset + 4);
  }

  hex(offset: number, length: number): string {
    const start = offsetInWindow(offset);
    return this.window(offset, length).toString('hex', start, start + length);
  }

  /** May be a view of a cached window: do not change it, and copy it to keep it. */
  bytes(offset: number, length: number): Buffer {
    const start = offsetInWindow(offset);
    if (start + length > WINDOW_SIZE + WINDOW_OVERLAP) return this.readUncached(offset, length);
    return this.window(offset, length).subarray(start, start + length);
  }

  /** For bytes that are decoded at once: the view is overwritten by the next such read of any file. */
  passingBytes(offset: number, length: number): Buffer {
    if (length > LARGEST_PASSING_READ) return this.readUncached(offset, length);
    this.#checkBounds(offset, length);
    return passingWindows.read(this.#source, offset, length);
  }

  /** For sequential reads, which would only flush the cache. */
  readUncached(offset: number, length: number): Buffer {
    this.#checkBounds(offset, length);
    return this.#fill(Buffer.allocUnsafe(length), offset);
  }

  /** The same into a buffer that the caller uses again and again. */
  readInto(buffer: Buffer, offset: number): Buffer {
    this.#checkBounds(offset, buffer.length);
    return this.#fill(buffer, offset);
  }

  /** A descriptor of its own on this same file, for a long read. The caller closes it. */
  openDescriptor(): number {
    const opened = openRegularFile(this.path);
    if (opened && this.isSameFile(opened.stats)) return opened.fd;
    if (opened) closeSync(opened.fd);
    throw new FileVanishedError(this.path.label);
  }

  /** Git touches a pack to keep its objects from being pruned, so a pack's time says nothing about its content. */
  isSameFile(stats: Stats | undefined): boolean {
    if (stats?.ino !== this.stats.ino || stats.size !== this.size) return false;
    return stats.mtimeMs === this.stats.mtimeMs || this.path.absolute.endsWith('.pack');
  }

  corrupt(fault: string, reason: string): GitError {
    return corruptFile(this.path.label, fault, reason);
  }

  /** Gives back the descriptor and the windows. A later read takes them again. */
  release(): void {
    openFiles.close(this.#descriptor);
    this.#windows.clear();
    this.#passing = undefined;
    this.#lookupReads = 0;
    if (recent.file === this) recent.file = undefined;
  }

  get #source(): WindowSource {
    return (this.#passing ??= { serial: ++lastSerial, size: this.size, fill: (buffer, at) => this.#fill(buffer, at) });
  }

  #checkBounds(offset: number, length: number): void {
    if (offset >= 0 && length >= 0 && offset + length <= this.size) return;
    throw this.corrupt('TRUNCATED', `it has ${this.size} bytes, but ${length} are needed at offset ${offset}`);
  }

  #fill(buffer: Buffer, offset: number): Buffer {
    const descriptor = this.#descriptor;
    let { fd } = descriptor;
    if (fd === undefined) {
      fd = descriptor.fd = this.openDescriptor();
      openFiles.add(descriptor);
    }
    descriptor.wasUsed = true;
    this.resources.counters.fileReads++;
    if (ifPresent(this.path, () => readInto(fd, buffer, offset))?.length === buffer.length) return buffer;
    // It has shrunk in place, so it is no longer the file that was opened.
    throw new FileVanishedError(this.path.label);
  }
}

function openRegularFile(path: FilePath): { fd: number; stats: Stats } | undefined {
  const fd = openIfPresent(path);
  if (fd === undefined) return undefined;
  let stats: Stats | undefined;
  try {
    stats = ifPresent(path, () => fstatSync(fd));
    return stats?.isFile() ? { fd, stats } : undefined;
  } finally {
    if (!stats?.isFile()) closeSync(fd);
  }
}
