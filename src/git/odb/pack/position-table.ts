import { endianness } from 'node:os';
import { failsQuickCheck } from '../../tables/checksum.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import type { Steps } from '../../runtime/pacer.js';
import { inSteps } from '../../runtime/steps.js';
import type { PackIndex } from './pack-index.js';

export const REVERSE_INDEX_SIGNATURE = 0x52494458;
export const MTIMES_SIGNATURE = 0x4d544d45;
export const POSITION_TABLE_HEADER_SIZE = 12;
const WORDS_PER_READ = 64 * 1024;

/** A `.rev` or `.mtimes` file: one 32-bit number for each object of a pack. */
export class PositionTable {
  constructor(
    readonly file: WindowedFile,
    signature: number,
    index: Pick<PackIndex, 'count' | 'packChecksum'>,
    hash: HashAlgorithm,
  ) {
    if (file.size !== POSITION_TABLE_HEADER_SIZE + index.count * 4 + 2 * hash.byteLength) {
      throw file.corrupt('WRONG_FILE_SIZE', `its size does not fit the pack's ${index.count} objects`);
    }
    if (file.uint32(0) !== signature || file.uint32(4) !== 1 || file.uint32(8) !== hash.formatId) {
      throw file.corrupt('BAD_HEADER', 'its signature, version or hash is wrong');
    }
    if (file.hex(file.size - 2 * hash.byteLength, hash.byteLength) !== index.packChecksum) {
      throw file.corrupt('WRONG_PACK', 'it was made for another pack');
    }
    if (failsQuickCheck(file, hash)) throw file.corrupt('BAD_CHECKSUM', 'its checksum does not match its content');
  }

  at(row: number): number {
    return this.file.uint32(POSITION_TABLE_HEADER_SIZE + row * 4);
  }
}

/** Fills `target` with the 32-bit numbers that a file has from `offset` on. */
export function readWords(file: WindowedFile, offset: number, target: Uint32Array): Steps<void> {
  const readRun = (start: number, end: number): void => {
    const bytes = Buffer.from(target.buffer, target.byteOffset + start * 4, (end - start) * 4);
    file.readInto(bytes, offset + start * 4);
    if (endianness() === 'LE') bytes.swap32();
  };
  return inSteps(target.length, readRun, WORDS_PER_READ);
}
