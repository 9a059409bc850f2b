import { crc32 } from 'node:zlib';
import type { ByteString } from '../../text/bytes.js';
import type { GitError } from '../../runtime/errors.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { inflateAt } from '../../zlib/inflate-at.js';
import type { NameRange } from '../../text/name-range.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import { Block, BLOCK_HEADER_SIZE, type KeyedRecord, type ValueDecoder } from './block.js';

export const REFTABLE_SIGNATURE = 0x52454654;
const FOOTER_FIELDS_SIZE = 5 * 8 + 4;
export const HASH_IDS: Readonly<Record<HashAlgorithm['name'], string>> = { sha1: 'sha1', sha256: 's256' };

/** Each level at least halves the number of blocks, so no sound index comes near this. */
const DEEPEST_INDEX = 64;

/** A run of blocks of one type, with the top level of its index if it has one. */
export interface Section {
  readonly type: 'r' | 'g';
  readonly start: number;
  readonly indexStart: number | undefined;
}

const decodeBlockPosition: ValueDecoder<number> = (reader) => reader.varint();

/** One file of a reftable stack (technical/reftable). Its object blocks only speed up a search that we never make. */
export class Table {
  readonly refs: Section;
  readonly logs: Section;
  readonly blockSize: number;
  readonly minUpdateIndex: number;
  readonly maxUpdateIndex: number;
  readonly #headerSize: number;
  readonly #footerStart: number;

  constructor(
    readonly file: WindowedFile,
    hash: HashAlgorithm,
  ) {
    const version = file.uint8(4);
    const hashId = version === 2 ? file.bytes(24, 4).toString('latin1') : HASH_IDS.sha1;
    if (file.uint32(0) !== REFTABLE_SIGNATURE || ![1, 2].includes(version) || hashId !== HASH_IDS[hash.name]) {
      throw file.corrupt('BAD_HEADER', 'its signature, version or hash is wrong');
    }
    this.#headerSize = version === 1 ? 24 : 28;
    this.blockSize = file.uint32(4) & 0xffffff;
    this.minUpdateIndex = file.uint64(8);
    this.maxUpdateIndex = file.uint64(16);
    this.#footerStart = file.size - this.#headerSize - FOOTER_FIELDS_SIZE;
    const footer = file.bytes(this.#footerStart, file.size - this.#footerStart - 4);
    const repeatsHeader = footer.subarray(0, this.#headerSize).equals(file.bytes(0, this.#headerSize));
    if (!repeatsHeader || crc32(footer) !== file.uint32(file.size - 4)) {
      throw file.corrupt('BAD_CHECKSUM', 'its footer does not match its header or its CRC');
    }
    const footerField = (index: number): number => file.uint64(this.#footerStart + this.#headerSize + index * 8);
    this.refs = { type: 'r', start: 0, indexStart: footerField(0) || undefined };
    // A position of 0 means no logs, unless the first block is itself a log block.
    this.logs = { type: 'g', start: footerField(3), indexStart: footerField(4) || undefined };
  }

  *scan<T>(section: Section, decode: ValueDecoder<T>, range: NameRange, reverse: boolean): Generator<KeyedRecord<T>> {
    if (reverse) {
      for (const block of this.#blocksBackFrom(section, range.to)) {
        for (const record of [...block.records(decode, '')].reverse()) {
          if (record.key < range.from) return;
          if (record.key < range.to) yield record;
        }
      }
      return;
    }
    const start = section.indexStart === undefined ? section.start : this.#seekInIndex(section.indexStart, range.from);
    for (const { block } of this.#run(start, section.type)) {
      for (const record of block.records(decode, range.from)) {
        if (record.key >= range.to) return;
        yield record;
      }
    }
  }

  /** The position of the first block whose last key is not less than `key`. */
  #seekInIndex(indexStart: number, key: ByteString, depth = 0): number {
    for (const { block, position } of this.#run(indexStart, 'i')) {
      for (const { value } of block.records(decodeBlockPosition, key)) {
        // Lower levels are written first, so a sound index only ever points backwards.
        if (value >= position || depth > DEEPEST_INDEX) throw this.#badBlock(position);
        return this.#typeAt(value) === 'i' ? this.#seekInIndex(value, key, depth + 1) : value;
      }
    }
    return this.#footerStart;
  }

  /** The blocks that may hold keys below `to`, last first. Blocks only link forwards, so this goes by the index. */
  *#blocksBackFrom(section: Section, to: ByteString): Generator<Block> {
    const top =
      section.indexStart === undefined ? this.#run(section.start, section.type) : this.#run(section.indexStart, 'i');
    for (const position of Array.from(top, (found) => found.position).reverse())
      yield* this.#leavesBackFrom(position, section, to);
  }

  *#leavesBackFrom(position: number, section: Section, to: ByteString, depth = 0): Generator<Block> {
    const block = this.#blockAt(position);
    if (block.type === section.type) {
      if (block.firstKey() < to) yield block;
      return;
    }
    if (block.type !== 'i' || depth > DEEPEST_INDEX) throw this.#badBlock(position);
    const children: number[] = [];
    for (const { key, value } of block.records(decodeBlockPosition, '')) {
      if (value >= position || value <= (children.at(-1) ?? -1)) throw this.#badBlock(position);
      children.push(value);
      if (key >= to) break;
    }
    for (const child of children.reverse()) yield* this.#leavesBackFrom(child, section, to, depth + 1);
  }

  /** Consecutive blocks, for as long as they have the given type. */
  *#run(start: number, type: string): Generator<{ block: Block; position: number }> {
    for (let position = start; this.#typeAt(position) === type;) {
      const block = this.#blockAt(position);
      yield { block, position };
      position = block.end;
    }
  }

  #typeAt(position: number): string | undefined {
    const headerStart = position === 0 ? this.#headerSize : position;
    if (headerStart === this.#footerStart) return undefined;
    const type = headerStart < this.#footerStart ? String.fromCharCode(this.file.uint8(headerStart)) : '';
    if (!/^[riog]$/.test(type)) throw this.#badBlock(position);
    return type;
  }

  #blockAt(position: number): Block {
    const { file } = this;
    const corrupt = (): GitError => this.#badBlock(position);
    const type = this.#typeAt(position) ?? '';
    const recordsStart = (position === 0 ? this.#headerSize : 0) + BLOCK_HEADER_SIZE;
    const length = file.uint32(position + recordsStart - BLOCK_HEADER_SIZE) & 0xffffff;
    if (length <= recordsStart) throw corrupt();
    if (type === 'g') {
      const { output, inputUsed } = inflateAt(file, position + recordsStart, length - recordsStart);
      const data = Buffer.concat([Buffer.alloc(recordsStart), output]);
      return new Block(type, data, recordsStart, position + recordsStart + inputUsed, corrupt);
    }
    const end = position + length;
    if (end > this.#footerStart) throw corrupt();
    // No block type is NUL, so a NUL after a block is padding up to the block size.
    const isPadded = end < this.#footerStart && file.uint8(end) === 0 && length < this.blockSize;
    return new Block(
      type,
      file.bytes(position, length),
      recordsStart,
      isPadded ? position + this.blockSize : end,
      corrupt,
    );
  }

  #badBlock(position: number): GitError {
    return this.file.corrupt('BAD_REFTABLE', `the block at offset ${position} is malformed`);
  }
}
