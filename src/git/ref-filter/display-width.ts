import { isUtf8 } from 'node:buffer';
import { eastAsianWidth } from 'get-east-asian-width';
import { toBuffer, type ByteString } from '../text/bytes.js';

/** Controls, marks, format characters other than the soft hyphen, and the Hangul letters that join a syllable. */
const TAKES_NO_ROOM = /(?!\u00ad)[\p{Cc}\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/gu;

/** The columns that text takes in a terminal. What is not UTF-8 takes one for each byte. */
export function displayWidth(text: ByteString): number {
  if (!/[^ -~]/.test(text)) return text.length;
  const bytes = toBuffer(text);
  if (!isUtf8(bytes)) return text.length;
  let width = 0;
  for (const character of bytes.toString().replace(TAKES_NO_ROOM, '')) {
    const code = character.codePointAt(0) ?? 0;
    width += code < 0x80 ? 1 : eastAsianWidth(code);
  }
  return width;
}
