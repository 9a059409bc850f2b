import type { ObjectType } from '../../objects/object-type.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import { canInflateTo } from '../../zlib/inflate.js';
import type { WindowedFile } from '../../files/windowed-file.js';

export const PACK_SIGNATURE = 0x5041434b;
export const PACK_HEADER_SIZE = 12;
export const OFS_DELTA = 6;
export const REF_DELTA = 7;
export const TYPE_BY_CODE: readonly (ObjectType | undefined)[] = [undefined, 'commit', 'tree', 'blob', 'tag'];

/** A size of up to ten bytes, then the longest oid. */
const LONGEST_ENTRY_HEADER = 42;

/** The header of one entry of a pack. */
export interface PackEntry {
  readonly offset: number;
  /** Undefined for a delta, which has one of the two kinds of base instead. */
  readonly type: ObjectType | undefined;
  /** Of the inflated data: for a delta, of its instructions. */
  readonly size: number;
  readonly dataOffset: number;
  readonly baseOffset: number | undefined;
  readonly baseOid: Oid | undefined;
}

export function readPackEntry(file: WindowedFile, hash: HashAlgorithm, offset: number): PackEntry {
  if (offset < PACK_HEADER_SIZE || offset >= file.size) {
    throw file.corrupt('BAD_OFFSET', `it has no entry at offset ${offset}`);
  }
  // Past the end of the file a byte reads as 0, which ends any number; the check below then catches it.
  const window = file.passingBytes(offset, Math.min(LONGEST_ENTRY_HEADER, file.size - offset));
  let position = 0;

  let byte = window[position++] ?? 0;
  const code = (byte >> 4) & 7;
  let size = byte & 0x0f;
  for (let weight = 16; byte & 0x80 && weight <= Number.MAX_SAFE_INTEGER; weight *= 128) {
    byte = window[position++] ?? 0;
    size += (byte & 0x7f) * weight;
  }
  let isValid = byte < 0x80 && size <= Number.MAX_SAFE_INTEGER;

  const type = code < TYPE_BY_CODE.length ? TYPE_BY_CODE[code] : undefined;
  let baseOffset: number | undefined;
  let baseOid: Oid | undefined;
  if (code === OFS_DELTA) {
    byte = window[position++] ?? 0;
    let distance = byte & 0x7f;
    while (byte & 0x80 && distance < offset) {
      byte = window[position++] ?? 0;
      distance = (distance + 1) * 128 + (byte & 0x7f);
    }
    baseOffset = offset - distance;
    isValid &&= distance > 0 && baseOffset >= PACK_HEADER_SIZE;
  } else if (code === REF_DELTA) {
    baseOid = window.toString('hex', position, (position += hash.byteLength));
  } else {
    isValid &&= type !== undefined;
  }

  const dataOffset = offset + position;
  if (!isValid || dataOffset >= file.size) {
    throw file.corrupt('BAD_ENTRY', `the entry at offset ${offset} has a malformed header`);
  }
  if (!canInflateTo(size, file.size - dataOffset)) {
    throw file.corrupt('WRONG_SIZE', `the entry at offset ${offset} claims more bytes than the pack can hold`);
  }
  return { offset, type, size, dataOffset, baseOffset, baseOid };
}
