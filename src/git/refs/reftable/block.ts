import type { ByteString } from '../../text/bytes.js';
import type { GitError } from '../../runtime/errors.js';
import { firstIndexWhere } from '../../lists/search.js';

export const BLOCK_HEADER_SIZE = 4;

/** Reads the value that follows a record's key, given the three bits that say what kind it is. */
export type ValueDecoder<T> = (reader: RecordReader, key: ByteString, kind: number) => T;

export interface KeyedRecord<T> {
  readonly key: ByteString;
  readonly value: T;
}

/** Bounds-checked reads from the records of one block. */
export class RecordReader {
  constructor(
    private readonly data: Buffer,
    public position: number,
    private readonly end: number,
    readonly corrupt: () => GitError,
  ) {}

  /** The same encoding as the distance to a delta's base in a pack. */
  varint(): number {
    let value = -1;
    for (;;) {
      const byte = this.data.readUInt8(this.#take(1));
      value = (value + 1) * 128 + (byte & 0x7f);
      if (value > 2 ** 64) throw this.corrupt();
      if (byte < 0x80) return value;
    }
  }

  int16(): number {
    return this.data.readInt16BE(this.#take(2));
  }

  text(length: number, encoding: 'latin1' | 'hex' = 'latin1'): string {
    return this.data.toString(encoding, this.#take(length), this.position);
  }

  /** A length, then that many bytes. */
  countedText(): ByteString {
    return this.text(this.varint());
  }

  /** The bytes from `start` to where it has read. */
  textSince(start: number): ByteString {
    return this.data.toString('latin1', start, this.position);
  }

  #take(length: number): number {
    const start = this.position;
    if (start + length > this.end) throw this.corrupt();
    this.position += length;
    return start;
  }
}

/** Sorted, prefix-compressed records, followed by the offsets of those whose keys are stored whole. */
export class Block {
  readonly #restartCount: number;
  readonly #recordsEnd: number;

  /** Offsets count from the start of `data`, which in a file's first block includes the file header. */
  constructor(
    readonly type: string,
    private readonly data: Buffer,
    private readonly recordsStart: number,
    /** Where the next block starts in the file. */
    readonly end: number,
    private readonly corrupt: () => GitError,
  ) {
    if (data.length < recordsStart + 2) throw corrupt();
    this.#restartCount = data.readUInt16BE(data.length - 2);
    this.#recordsEnd = data.length - 2 - 3 * this.#restartCount;
    if (this.#recordsEnd < recordsStart) throw corrupt();
  }

  /** The records whose keys are not less than `from`. */
  *records<T>(decode: ValueDecoder<T>, from: ByteString): Generator<KeyedRecord<T>> {
    const restart = firstIndexWhere(0, this.#restartCount, (index) => this.#restartKey(index) > from) - 1;
    const reader = this.#readerAt(restart < 0 ? this.recordsStart : this.#restartOffset(restart));
    for (let previous = ''; reader.position < this.#recordsEnd;) {
      const { key, kind } = this.#readKey(reader, previous);
      if (key <= previous) throw this.corrupt();
      const value = decode(reader, key, kind);
      if (key >= from) yield { key, value };
      previous = key;
    }
  }

  firstKey(): ByteString {
    return this.#readKey(this.#readerAt(this.recordsStart), '').key;
  }

  #readKey(reader: RecordReader, previous: ByteString): { key: ByteString; kind: number } {
    const sharedLength = reader.varint();
    const lengthAndKind = reader.varint();
    if (sharedLength > previous.length) throw this.corrupt();
    return {
      key: previous.slice(0, sharedLength) + reader.text(Math.floor(lengthAndKind / 8)),
      kind: lengthAndKind % 8,
    };
  }

  #restartOffset(index: number): number {
    const offset = this.data.readUIntBE(this.#recordsEnd + 3 * index, 3);
    if (offset < this.recordsStart || offset >= this.#recordsEnd) throw this.corrupt();
    return offset;
  }

  #restartKey(index: number): ByteString {
    return this.#readKey(this.#readerAt(this.#restartOffset(index)), '').key;
  }

  #readerAt(position: number): RecordReader {
    return new RecordReader(this.data, position, this.#recordsEnd, this.corrupt);
  }
}
