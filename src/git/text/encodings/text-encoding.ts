import { isUtf8 } from 'node:buffer';
import { findByteOrderMark } from './byte-order-marks.js';
import { fitsEncoding, guessEncoding } from './guess/guess-encoding.js';

/** Git looks this far for the NUL that makes a file binary. */
export const BINARY_PROBE_BYTES = 8000;

export interface TextEncoding {
  readonly name: string;
  readonly isGuessed: boolean;
}

/** What makes a file binary in a diff. */
export function hasEarlyNul(start: Buffer): boolean {
  return start.subarray(0, BINARY_PROBE_BYTES).includes(0);
}

/** Unlike Git, this takes UTF-16 for text. */
export function isBinaryBlob(start: Buffer): boolean {
  return hasEarlyNul(start) && (findByteOrderMark(start)?.encoding ?? 'utf-8') === 'utf-8';
}

/**
 * By a byte-order mark, else UTF-8, else `fallback` if the bytes fit it, else a guess. `isCut` says that the text goes
 * on, so that its last character may be incomplete. For a blob, ask `blobEncoding`.
 */
export function detectEncoding(bytes: Buffer, isCut = false, fallback?: string): TextEncoding {
  const marked = findByteOrderMark(bytes);
  if (marked) return { name: marked.encoding, isGuessed: false };
  if (isUtf8(isCut ? withoutCutCharacter(bytes) : bytes)) return { name: 'utf-8', isGuessed: false };
  const guess = guessEncoding(bytes);
  // UTF-8 with a stray byte would fit any code page, and be garbled by it.
  const isDeclared = fallback !== undefined && guess !== 'utf-8' && fitsEncoding(bytes, fallback);
  return isDeclared ? { name: fallback.toLowerCase(), isGuessed: false } : { name: guess, isGuessed: true };
}

/** Leaves out a last UTF-8 sequence that lacks some of its bytes. */
function withoutCutCharacter(bytes: Buffer): Buffer {
  for (let length = 1; length <= 3; length++) {
    const leadingOnes = Math.clz32(~((bytes[bytes.length - length] ?? 0) << 24));
    if (leadingOnes !== 1) return leadingOnes > length && leadingOnes <= 4 ? bytes.subarray(0, -length) : bytes;
  }
  return bytes;
}
