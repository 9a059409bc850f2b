import { crc32 } from 'node:zlib';
import type { HashAlgorithm } from '../../../hash/hash.js';
import { HASH_IDS, REFTABLE_SIGNATURE } from '../../../refs/reftable/table.js';
import { badInput } from '../../../runtime/errors.js';
import type { Steps } from '../../../runtime/pacer.js';
import type { StagedFile } from '../../files/staged-file.js';
import { quotedName } from '../ref-edit.js';
import { BlockWriter, varint, type TableRecord } from './block-writer.js';

/** With fewer blocks, a search reads no more without an index than with one. A log must have one from two blocks. */
const FEWEST_INDEXED = { r: 4, g: 2 };
const NO_HEADER = Buffer.alloc(0);

export interface TableShape {
  readonly blockSize: number;
  readonly minUpdateIndex: number;
  readonly maxUpdateIndex: number;
}

/** Each in the order of its keys. An undefined item is a chance to pause. */
export interface TableContent {
  readonly refs: Iterable<TableRecord | undefined>;
  readonly logs: Iterable<TableRecord | undefined>;
}

/** An aligned table. It has no object blocks, which are optional. */
export function* writeTable(
  file: StagedFile,
  hash: HashAlgorithm,
  shape: TableShape,
  { refs, logs }: TableContent,
): Steps<void> {
  const header = headerOf(hash, shape);
  const writer = new SectionWriter(file, shape.blockSize, header);
  const refSection = yield* writer.write('r', refs);
  const logSection = yield* writer.write('g', logs);
  if (file.size === 0) file.write(header);
  const footer = Buffer.concat([header, ...[refSection.index, 0, 0, logSection.start, logSection.index].map(uint64)]);
  file.write(footer);
  file.writeUint32(crc32(footer));
}

/** Version 1 where it will do, since more programs read it. */
function headerOf({ name }: HashAlgorithm, { blockSize, minUpdateIndex, maxUpdateIndex }: TableShape): Buffer {
  const start = Buffer.alloc(8);
  start.writeUInt32BE(REFTABLE_SIGNATURE);
  start.writeUInt8(name === 'sha1' ? 1 : 2, 4);
  start.writeUIntBE(blockSize, 5, 3);
  const hashId = Buffer.from(name === 'sha1' ? '' : HASH_IDS[name]);
  return Buffer.concat([start, uint64(minUpdateIndex), uint64(maxUpdateIndex), hashId]);
}

function uint64(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return bytes;
}

class SectionWriter {
  /** Owed by the last block. It is not written before a log block or the footer. */
  #padding = 0;

  constructor(
    private readonly file: StagedFile,
    private readonly blockSize: number,
    private readonly header: Buffer,
  ) {}

  /** Returns where the section and the top of its index start, or 0 for one that is absent. */
  *write(type: 'r' | 'g', records: Iterable<TableRecord | undefined>): Steps<{ start: number; index: number }> {
    let level = yield* this.#writeBlocks(type, records);
    const start = level[0]?.position ?? 0;
    if (level.length < FEWEST_INDEXED[type]) return { start, index: 0 };
    for (let below = Infinity; level.length > 1 && level.length < below;) {
      below = level.length;
      level = yield* this.#writeBlocks(
        'i',
        level.map(({ key, position }) => ({ key, kind: 0, value: varint(position) })),
      );
    }
    return { start, index: level[0]?.position ?? 0 };
  }

  /** Returns each block's last key and position. */
  *#writeBlocks(
    type: BlockWriter['type'],
    records: Iterable<TableRecord | undefined>,
  ): Steps<{ key: string; position: number }[]> {
    const { file, blockSize } = this;
    const written: { key: string; position: number }[] = [];
    const startBlock = (): BlockWriter => new BlockWriter(type, blockSize, file.size === 0 ? this.header : NO_HEADER);
    const endBlock = (block: BlockWriter): void => {
      if (block.count === 0) return;
      if (type !== 'g') file.write(Buffer.alloc(this.#padding));
      written.push({ key: block.lastKey, position: file.size });
      const bytes = block.finish();
      file.write(bytes);
      this.#padding = type === 'g' ? 0 : blockSize - bytes.length;
    };
    let block = startBlock();
    for (const record of records) {
      if (record && block.add(record)) continue;
      yield;
      if (!record) continue;
      endBlock(block);
      block = startBlock();
      if (block.add(record)) continue;
      const name = quotedName(record.key.replace(/\0.*/s, ''));
      throw badInput(`A record of ${name} does not fit in a block of ${blockSize} bytes. Raise reftable.blockSize.`);
    }
    endBlock(block);
    return written;
  }
}
