import { decodeUtf8, encodeUtf8, toBuffer, type ByteString } from '../bytes.js';
import { runNow } from '../../runtime/pacer.js';
import { findByteOrderMark } from './byte-order-marks.js';
import { knownCharset } from './charset.js';

/** Joining files leaves a mark at the start of a later line. */
const UTF8_MARKS = /^(?:\xef\xbb\xbf)+/gm;

/**
 * A small file that people edit, as if it had been saved plainly: UTF-16 and UTF-32 become UTF-8, byte-order marks go,
 * and lines end in a line feed. Other bytes stay as they are, since Git's formats give them no encoding.
 */
export function normalizeSavedText(bytes: ByteString): ByteString {
  const wide = wideEncodingOf(bytes);
  const narrow = wide ? encodeUtf8(runNow(knownCharset(wide).decode(toBuffer(bytes)))) : bytes;
  const text = narrow.replace(UTF8_MARKS, '').replaceAll('\r\n', '\n');
  // Where line feeds divide the lines, a lone carriage return is data, as it is to Git.
  return text.trimEnd().includes('\n') ? text : text.replaceAll('\r', '\n');
}

/** The same as a string. Bytes that are not UTF-8 become U+FFFD. */
export function decodeSavedText(content: Buffer): string {
  return decodeUtf8(normalizeSavedText(content.toString('latin1')));
}

/** UTF-16 or UTF-32 by its mark, or UTF-16 by the NULs beside its first two characters. */
export function wideEncodingOf(bytes: ByteString): string | undefined {
  const start = bytes.slice(0, 4);
  const marked = findByteOrderMark(toBuffer(start))?.encoding;
  if (marked) return marked === 'utf-8' ? undefined : marked;
  if (/^(?:[^\0]\0){2}/.test(start)) return 'utf-16le';
  return /^(?:\0[^\0]){2}/.test(start) ? 'utf-16be' : undefined;
}
