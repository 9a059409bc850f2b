import { failsQuickCheck } from '../../tables/checksum.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import type { WindowedFile } from '../../files/windowed-file.js';
import type { PackIndex } from './pack-index.js';

export const REVERSE_INDEX_SIGNATURE = 0x52494458;
export const MTIMES_SIGNATURE = 0x4d544d45;
const HEADER_SIZE = 12;

/** A `.rev` or `.mtimes` file: one 32-bit number for each object of a pack. */
export class PositionTable {
  constructor(
    readonly file: WindowedFile,
    signature: number,
    index: Pick<PackIndex, 'count' | 'packChecksum'>,
    hash: HashAlgorithm,
  ) {
    if (file.size !== HEADER_SIZE + index.count * 4 + 2 * hash.byteLength) {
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
    return this.file.uint32(HEADER_SIZE + row * 4);
  }
}
