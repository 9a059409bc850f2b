import { isUtf8 } from 'node:buffer';
import { findCharset, type Charset } from './charset.js';
import { guessEncoding } from './guess-encoding.js';

/** Git looks this far for the NUL that makes a file binary. */
export const BINARY_PROBE_BYTES = 8000;

/** UTF-32's comes first, since it starts with UTF-16's. */
const BYTE_ORDER_MARKS = [
  { encoding: 'utf-32le', mark: Buffer.from([0xff, 0xfe, 0, 0]), lineFeed: Buffer.from([0x0a, 0, 0, 0]) },
  { encoding: 'utf-16le', mark: Buffer.from([0xff, 0xfe]), lineFeed: Buffer.from([0x0a, 0]) },
  { encoding: 'utf-16be', mark: Buffer.from([0xfe, 0xff]), lineFeed: Buffer.from([0, 0x0a]) },
  { encoding: 'utf-8', mark: Buffer.from([0xef, 0xbb, 0xbf]), lineFeed: Buffer.from([0x0a]) },
] as const;

export interface TextEncoding {
  readonly name: string;
  readonly isGuessed: boolean;
}

export function findByteOrderMark(start: Buffer): (typeof BYTE_ORDER_MARKS)[number] | undefined {
  return BYTE_ORDER_MARKS.find(({ mark }) => mark.equals(start.subarray(0, mark.length)));
}

/** What makes a file binary in a diff. */
export function hasEarlyNul(start: Buffer): boolean {
  return start.subarray(0, BINARY_PROBE_BYTES).includes(0);
}

/** Unlike Git, this takes UTF-16 for text. */
export function isBinaryBlob(start: Buffer): boolean {
  return hasEarlyNul(start) && (findByteOrderMark(start)?.encoding ?? 'utf-8') === 'utf-8';
}

/** `isCut` says that the text goes on, so that its last character may be incomplete. */
export function detectEncoding(bytes: Buffer, isCut = false): TextEncoding {
  const marked = findByteOrderMark(bytes);
  if (marked) return { name: marked.encoding, isGuessed: false };
  if (isUtf8(isCut ? withoutCutCharacter(bytes) : bytes)) return { name: 'utf-8', isGuessed: false };
  return { name: guessEncoding(bytes), isGuessed: true };
}

/** For a name that `detectEncoding` or `guessEncoding` gave. */
export function detectedCharset(name: string): Charset {
  const charset = findCharset(name);
  if (charset) return charset;
  throw new Error(`The detected encoding ${name} has no decoder.`);
}

/** Leaves out a last UTF-8 sequence that lacks some of its bytes. */
function withoutCutCharacter(bytes: Buffer): Buffer {
  for (let length = 1; length <= 3; length++) {
    const leadingOnes = Math.clz32(~((bytes[bytes.length - length] ?? 0) << 24));
    if (leadingOnes !== 1) return leadingOnes > length && leadingOnes <= 4 ? bytes.subarray(0, -length) : bytes;
  }
  return bytes;
}
