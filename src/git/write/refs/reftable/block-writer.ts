import { deflateSync } from 'node:zlib';
import { BLOCK_HEADER_SIZE } from '../../../refs/reftable/block.js';
import type { ByteString } from '../../../text/bytes.js';
import { offsetVarint } from '../../offset-varint.js';

const RESTART_INTERVAL = 16;
const MOST_RESTARTS = 0xffff;

/** `value` is encoded, and `kind` is the three bits that say how. */
export interface TableRecord {
  readonly key: ByteString;
  readonly kind: number;
  readonly value: ByteString;
}

export function varint(value: number): ByteString {
  return value < 0x80 ? String.fromCharCode(value) : String.fromCharCode(...offsetVarint(value));
}

/** One block of a reftable (technical/reftable), filled with records in order. */
export class BlockWriter {
  lastKey: ByteString = '';
  count = 0;
  readonly #data: Buffer;
  readonly #restarts: number[] = [];
  #end: number;

  /** The first block of a file starts with the file's header. */
  constructor(
    readonly type: 'r' | 'i' | 'g',
    size: number,
    private readonly fileHeader: Buffer,
  ) {
    this.#data = Buffer.alloc(size);
    this.#end = fileHeader.copy(this.#data) + BLOCK_HEADER_SIZE;
  }

  /** False if it does not fit. */
  add({ key, kind, value }: TableRecord): boolean {
    const isRestart = this.count % RESTART_INTERVAL === 0 && this.#restarts.length < MOST_RESTARTS;
    let shared = 0;
    if (!isRestart) while (shared < key.length && key[shared] === this.lastKey[shared]) shared++;
    const record = varint(shared) + varint((key.length - shared) * 8 + kind) + key.slice(shared) + value;
    const tableSize = 3 * (this.#restarts.length + Number(isRestart)) + 2;
    if (this.#end + record.length + tableSize > this.#data.length) return false;
    if (isRestart) this.#restarts.push(this.#end);
    this.#end += this.#data.write(record, this.#end, 'latin1');
    this.lastKey = key;
    this.count++;
    return true;
  }

  /** Without padding. */
  finish(): Buffer {
    const [data, start] = [this.#data, this.fileHeader.length];
    let end = this.#end;
    for (const offset of this.#restarts) end = data.writeUIntBE(offset, end, 3);
    end = data.writeUInt16BE(this.#restarts.length, end);
    data.write(this.type, start, 'latin1');
    const recordsStart = data.writeUIntBE(end, start + 1, 3);
    if (this.type !== 'g') return data.subarray(0, end);
    return Buffer.concat([data.subarray(0, recordsStart), deflateSync(data.subarray(recordsStart, end))]);
  }
}
