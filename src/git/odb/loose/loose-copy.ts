import { fstatSync, type Stats } from 'node:fs';
import type { RawObject } from '../../objects/object-type.js';
import { corruptFile, FileVanishedError, type GitError } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { openIfPresent, readInto, withFile } from '../../files/files.js';
import type { Oid } from '../../hash/hash.js';
import { canInflateTo, inflate, inflateFile, inflateStart } from '../../zlib/inflate.js';
import { checkFitsInMemory } from '../memory-limit.js';
import type { ObjectFolder } from '../object-folder.js';
import type { ObjectCopy, ObjectSource } from '../object-source.js';
import { LONGEST_LOOSE_HEADER, parseLooseHeader, type LooseHeader } from './loose-header.js';
import { leadingWord } from '../../tables/fanout-table.js';

/** The first is enough for what zlib writes. The second allows for a compressor that starts with empty blocks. */
const HEADER_READ_SIZES = [256, 1024, 16 * 1024];

export class LooseCopy implements ObjectCopy {
  /** Hashing costs little beside opening a file, and nothing else ties a loose file to its name. */
  readonly needsHashCheck = true;
  readonly isSuspect = false;

  constructor(
    readonly oid: Oid,
    readonly folder: ObjectFolder,
    readonly recheckIn: ObjectSource,
    readonly path: FilePath,
    readonly stats: Stats,
  ) {}

  get file(): string {
    return this.path.label;
  }

  get container(): ObjectFolder {
    return this.folder;
  }

  /** By name, which brings duplicates in a batch together. */
  get offset(): number {
    return leadingWord(this.oid);
  }

  type(): LooseHeader['type'] {
    return this.header().type;
  }

  header(): LooseHeader {
    return this.#withFile((fd) => this.#readHeader((length) => readInto(fd, Buffer.allocUnsafe(length), 0)));
  }

  read(): RawObject {
    const stored = this.#withFile((fd) => {
      const fileSize = fstatSync(fd).size;
      checkFitsInMemory(fileSize, this.file);
      return readInto(fd, Buffer.allocUnsafe(fileSize), 0);
    });
    const { type, typeName, size, length } = this.#readHeader((wanted) => stored.subarray(0, wanted));
    checkFitsInMemory(size, this.file);
    this.folder.resources.counters.inflations++;
    const result = inflate(stored, length + size);
    if (result === 'truncated' || result === 'invalid') throw this.#cannotInflate();
    if (result === 'too long' || result.output.length !== length + size) throw this.#wrongSize(size);
    if (result.inputUsed < stored.length) throw this.#trailingGarbage();
    return { type, typeName, size, content: result.output.subarray(length) };
  }

  stream(): AsyncGenerator<Buffer, void> {
    return this.#stream(this.header());
  }

  diskSize(): number {
    return this.stats.size;
  }

  modifiedAt(): number {
    return Math.floor(this.stats.mtimeMs / 1000);
  }

  async *#stream({ length, size }: LooseHeader): AsyncGenerator<Buffer, void> {
    const fd = openIfPresent(this.path);
    if (fd === undefined) throw new FileVanishedError(this.file);
    const fileSize = fstatSync(fd).size;
    let inputUsed = 0;
    let position = -length;
    for await (const chunk of inflateFile(fd, 0, this.file, (used) => (inputUsed = used))) {
      const content = chunk.subarray(Math.max(0, -position));
      position += chunk.length;
      if (position > size) throw this.#wrongSize(size);
      if (content.length > 0) yield content;
    }
    if (position < size) throw this.#wrongSize(size);
    if (inputUsed < fileSize) throw this.#trailingGarbage();
  }

  #readHeader(firstBytes: (length: number) => Buffer): LooseHeader {
    for (const readSize of HEADER_READ_SIZES) {
      const start = inflateStart(firstBytes(readSize), LONGEST_LOOSE_HEADER);
      if (!start) break;
      if (start.length < LONGEST_LOOSE_HEADER && !start.includes(0)) continue;
      const header = parseLooseHeader(start, this.file);
      if (canInflateTo(header.size, this.stats.size)) return header;
      throw this.#wrongSize(header.size);
    }
    // A whole stream that ends inside the header is a bad header, not bad compression.
    const whole = inflate(firstBytes(1024), LONGEST_LOOSE_HEADER);
    if (typeof whole === 'string') throw this.#cannotInflate();
    return parseLooseHeader(whole.output, this.file);
  }

  #withFile<T>(read: (fd: number) => T): T {
    const result = withFile(this.path, read);
    if (result === undefined) throw new FileVanishedError(this.file);
    return result;
  }

  #cannotInflate(): GitError {
    return corruptFile(this.file, 'CANNOT_INFLATE', 'it does not inflate');
  }

  #wrongSize(size: number): GitError {
    return corruptFile(this.file, 'WRONG_SIZE', `it does not have the ${size} bytes that its header claims`);
  }

  #trailingGarbage(): GitError {
    return corruptFile(this.file, 'TRAILING_GARBAGE', 'it has garbage after its compressed data');
  }
}
