import { fstatSync, type Stats } from 'node:fs';
import type { RawObject } from '../../objects/object-type.js';
import { corruptFile, FileVanishedError, type GitError } from '../../support/errors.js';
import type { FilePath } from '../../support/file-path.js';
import { openIfPresent, readInto, withFile } from '../../support/files.js';
import type { Oid } from '../../support/hash.js';
import { inflate, inflateFile, inflateStart } from '../../support/inflate.js';
import { checkFitsInMemory } from '../memory-limit.js';
import type { ReadableCopy } from '../object-copy.js';
import type { LooseFolder } from './loose-folder.js';
import { LONGEST_LOOSE_HEADER, parseLooseHeader, type LooseHeader } from './loose-header.js';

/** The first is enough for what zlib writes. The second allows for a compressor that starts with empty blocks. */
const HEADER_READ_SIZES = [256, 1024, 16 * 1024];

export class LooseCopy implements ReadableCopy {
  readonly kind = 'loose';
  /** Hashing costs little beside opening a file, and nothing else ties a loose file to its name. */
  readonly needsHashCheck = true;

  constructor(
    readonly oid: Oid,
    readonly folder: LooseFolder,
    readonly path: FilePath,
    private readonly stats: Stats,
  ) {}

  get file(): string {
    return this.path.label;
  }

  header(): LooseHeader {
    return this.#withFile((fd) => this.#readHeader(fd));
  }

  read(): RawObject {
    return this.#withFile((fd) => {
      const { type, typeName, size, length } = this.#readHeader(fd);
      const fileSize = fstatSync(fd).size;
      checkFitsInMemory(Math.max(size, fileSize), this.file);
      this.folder.resources.counters.inflations++;
      const result = inflate(readInto(fd, Buffer.allocUnsafe(fileSize), 0), length + size);
      if (result === 'truncated' || result === 'invalid') throw this.#cannotInflate();
      if (result === 'too long' || result.output.length !== length + size) throw this.#wrongSize(size);
      if (result.inputUsed < fileSize) throw this.#trailingGarbage();
      return { type, typeName, size, content: result.output.subarray(length) };
    });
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

  #readHeader(fd: number): LooseHeader {
    for (const readSize of HEADER_READ_SIZES) {
      const start = inflateStart(readInto(fd, Buffer.allocUnsafe(readSize), 0));
      if (!start) break;
      if (start.length >= LONGEST_LOOSE_HEADER || start.includes(0)) return parseLooseHeader(start, this.file);
    }
    // A whole stream that ends inside the header is a bad header, not bad compression.
    const whole = inflate(readInto(fd, Buffer.allocUnsafe(1024), 0), LONGEST_LOOSE_HEADER);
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
