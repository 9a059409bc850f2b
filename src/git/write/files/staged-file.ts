import { createHash, type Hash } from 'node:crypto';
import * as fs from 'node:fs';
import type { FilePath } from '../../files/file-path.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { inSteps } from '../../runtime/steps.js';
import { bestEffort, flushToDisk, moveUnlessTaken, removeIfPresent, writing } from './system.js';

const BUFFER_SIZE = 256 * 1024;

/** A file that is written under a temporary name, and gets its real one only when it is whole and on the disk. */
export class StagedFile {
  /** The bytes written so far. */
  size = 0;
  #buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  readonly #digest: Hash | undefined;
  #buffered = 0;
  #fd: number | undefined;
  #isPublished = false;

  /** `hash` is for a file that ends in its checksum. */
  constructor(
    readonly path: FilePath,
    fd: number,
    hash?: HashAlgorithm,
  ) {
    this.#fd = fd;
    this.#digest = hash && createHash(hash.name);
  }

  get isPublished(): boolean {
    return this.#isPublished;
  }

  write(bytes: Uint8Array): void {
    if (this.#buffered + bytes.length > BUFFER_SIZE) this.flush();
    if (bytes.length > BUFFER_SIZE) {
      this.#writeThrough(bytes);
    } else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
    this.size += bytes.length;
  }

  /** A part of `source`. For a few bytes this beats making a view of them. */
  writeRange(source: Uint8Array, start: number, length: number): void {
    if (this.#buffered + length > BUFFER_SIZE) this.flush();
    const buffer = this.#buffer;
    const at = this.#buffered;
    for (let index = 0; index < length; index++) buffer[at + index] = source[start + index] ?? 0;
    this.#buffered += length;
    this.size += length;
  }

  /** All of another file. */
  writeCopyOf(source: WindowedFile): Steps<void> {
    return inSteps(source.size, (start, end) => this.write(source.readUncached(start, end - start)), BUFFER_SIZE);
  }

  writeUint32(value: number): void {
    if (this.#buffered + 4 > BUFFER_SIZE) this.flush();
    this.#buffered = this.#buffer.writeUInt32BE(value, this.#buffered);
    this.size += 4;
  }

  writeUint64(value: number): void {
    this.writeUint32(Math.floor(value / 2 ** 32));
    this.writeUint32(value % 2 ** 32);
  }

  /** Ends the file with the hash of all that came before, and returns that in hex. */
  writeTrailer(): string {
    this.flush();
    if (!this.#digest) throw new Error(`${this.path.label} has no checksum.`);
    const checksum = this.#digest.copy().digest();
    this.write(checksum);
    return checksum.toString('hex');
  }

  /** Puts the content on the disk and closes the file. */
  async finish(): Promise<void> {
    this.flush();
    await flushToDisk(this.path, this.#descriptor());
    writing(this.path, () => this.close());
  }

  /** Replaces whatever has that name, in one step. */
  publishAs(target: FilePath): void {
    this.#requireFinished();
    writing(target, () => fs.renameSync(this.path.absolute, target.absolute));
    this.#isPublished = true;
  }

  /** Leaves a file that already has that name alone. */
  publishUnlessTaken(target: FilePath): void {
    this.#requireFinished();
    moveUnlessTaken(this.path, target);
    this.#isPublished = true;
  }

  /** Without a flush, for a lock that is only held. */
  close(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    // A transaction may hold thousands of closed files.
    this.#buffer = Buffer.alloc(0);
    if (fd !== undefined) fs.closeSync(fd);
  }

  /** Removes the file unless it was published. */
  discard(): void {
    bestEffort(() => this.close());
    if (!this.#isPublished) removeIfPresent(this.path);
  }

  /** Hands what is buffered to the system, so that it can be read back. */
  flush(): void {
    this.#writeThrough(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  #writeThrough(bytes: Uint8Array): void {
    this.#digest?.update(bytes);
    writing(this.path, () => {
      for (let done = 0; done < bytes.length;) done += fs.writeSync(this.#descriptor(), bytes, done);
    });
  }

  #descriptor(): number {
    if (this.#fd === undefined) throw new Error(`${this.path.label} is closed.`);
    return this.#fd;
  }

  #requireFinished(): void {
    if (this.#fd !== undefined) throw new Error(`${this.path.label} is not on the disk yet.`);
  }
}
