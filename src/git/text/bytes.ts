/**
 * Bytes held one to a character (Latin-1). Ref names and paths take this form throughout the core:
 * `<` then compares bytewise as Git does, and names that are not UTF-8 survive.
 */
export type ByteString = string;

const NON_ASCII = /[\u0080-\uffff]/;

export function isAscii(text: string): boolean {
  return !NON_ASCII.test(text);
}

export function encodeUtf8(text: string): ByteString {
  return isAscii(text) ? text : Buffer.from(text, 'utf8').toString('latin1');
}

/** Invalid sequences become U+FFFD. */
export function decodeUtf8(bytes: ByteString): string {
  return isAscii(bytes) ? bytes : toBuffer(bytes).toString('utf8');
}

export function toBuffer(bytes: ByteString): Buffer {
  return Buffer.from(bytes, 'latin1');
}

export function compareBytes(a: ByteString, b: ByteString): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** `toLowerCase` would also change the bytes of multi-byte characters. */
export function lowerAscii(bytes: ByteString): ByteString {
  return isAscii(bytes) ? bytes.toLowerCase() : bytes.replace(/[A-Z]+/g, (run) => run.toLowerCase());
}

/** Git's white space. `trim` would also take 0xA0, which ends characters such as "à". */
export function isSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x09 || byte === 0x0d;
}

export function trimEnd(bytes: ByteString): ByteString {
  let end = bytes.length;
  while (end > 0 && isSpace(bytes.charCodeAt(end - 1))) end--;
  return bytes.slice(0, end);
}

export function trimStart(bytes: ByteString): ByteString {
  let start = 0;
  while (isSpace(bytes.charCodeAt(start))) start++;
  return bytes.slice(start);
}

export function trim(bytes: ByteString): ByteString {
  return trimStart(trimEnd(bytes));
}

const UTF8_BYTE_ORDER_MARK = '\xef\xbb\xbf';

export function withoutByteOrderMark(bytes: ByteString): ByteString {
  return bytes.startsWith(UTF8_BYTE_ORDER_MARK) ? bytes.slice(UTF8_BYTE_ORDER_MARK.length) : bytes;
}

/** The non-empty lines of a small text file, whichever line ends it was saved with. */
export function linesOf(bytes: ByteString): ByteString[] {
  return withoutByteOrderMark(bytes)
    .split(/\r?\n/)
    .filter((line) => line !== '');
}

/** Where the line that holds `position` ends: at its line feed, or at the end of the text. */
export function lineEnd(bytes: ByteString, position: number): number {
  const end = bytes.indexOf('\n', position);
  return end < 0 ? bytes.length : end;
}

/** A native comparison costs as much as looking at this many bytes one by one. */
const SHORTEST_NATIVE_RUN = 48;

/** How many bytes are equal from these places on. */
export function commonLength(a: Buffer, aStart: number, b: Buffer, bStart: number): number {
  let most = Math.min(a.length - aStart, b.length - bStart);
  let length = 0;
  for (let run = most; run >= SHORTEST_NATIVE_RUN; run = (most - length) >>> 1) {
    const [aAt, bAt] = [aStart + length, bStart + length];
    if (a.compare(b, bAt, bAt + run, aAt, aAt + run) === 0) length += run;
    else most = length + run;
  }
  while (length < most && a[aStart + length] === b[bStart + length]) length++;
  return length;
}
