import { parseObjectType, type ObjectHeader } from '../../objects/object-type.js';
import { corruptFile } from '../../runtime/errors.js';

export const LONGEST_LOOSE_HEADER = 32;

export interface LooseHeader extends ObjectHeader {
  /** With its NUL. */
  readonly length: number;
}

/** Reads `type SP size NUL` from the first inflated bytes of a loose object. */
export function parseLooseHeader(start: Buffer, file: string): LooseHeader {
  const nul = start.subarray(0, LONGEST_LOOSE_HEADER).indexOf(0);
  if (nul < 0 && start.length >= LONGEST_LOOSE_HEADER) {
    throw corruptFile(file, 'HEADER_TOO_LONG', `its header is longer than ${LONGEST_LOOSE_HEADER} bytes`);
  }
  const [, typeName, digits] = /^([^ ]+) (0|[1-9]\d*)$/.exec(start.toString('latin1', 0, Math.max(nul, 0))) ?? [];
  const size = Number(digits);
  if (typeName === undefined || !Number.isSafeInteger(size)) {
    throw corruptFile(file, 'HEADER_MALFORMED', 'its header is not a type, a space and a size');
  }
  const type = parseObjectType(typeName);
  return { type: type ?? 'unknown', typeName: type ?? typeName, size, length: nul + 1 };
}
