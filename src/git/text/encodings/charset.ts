import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { decodeUtf8, isAscii, toBuffer, type ByteString } from '../bytes.js';
import { runNow, type Steps } from '../../runtime/pacer.js';
import { decodeIso2022 } from './iso-2022.js';

export const REPLACEMENT_CHARACTER = '\ufffd';
const LONGEST_NAME = 64;
const BYTES_PER_STEP = 128 * 1024;

/** Names that the C library's iconv knows, and so Git, but iconv-lite does not. Without their punctuation. */
const ALIASES: readonly (readonly [RegExp, string])[] = [
  [/^(?:ujis|xeucjp|eucjp(?:ms|open|win)|eucjisx0213|eucjis2004|cp51932|cseucpkdfmtjapanese)$/, 'eucjp'],
  [/^(?:sjis(?:open|win)|shiftjisx0213|shiftjis2004|cswindows31j|(?:cp|ibm)943)$/, 'shiftjis'],
  [/^(?:uhc|mscp949)$/, 'cp949'],
  [/^(?:cngb|gb13000)$/, 'gbk'],
  [/^bigfive$/, 'big5'],
  [/^(?:utf8mac|utf8bom|cp65001)$/, 'utf8'],
  [/^(utf(?:16|32)[lb]e)bom$/, '$1'],
  [/^(?:iso)?8859(\d+)[ie]?$/, 'iso8859$1'],
];
/** iconv-lite offers these too, but they are no character sets. */
const NOT_CHARSETS = /^(?:hex|base64|binary|\d{0,2})$/;

export interface Charset {
  /** UTF-16 or UTF-32, in which plain text is full of NULs. */
  readonly isWide: boolean;
  /** Drops a byte-order mark. Bad bytes become U+FFFD, but a character that was cut off at the end is left out. */
  decode(bytes: Buffer, isCut?: boolean): Steps<string>;
}

const UTF8: Charset = {
  isWide: false,
  *decode(bytes, isCut) {
    yield;
    return new TextDecoder().decode(bytes, { stream: isCut });
  },
};

let loaded: typeof Iconv | undefined;

/** Most repositories never need it, and its tables take time and memory to load. */
function iconv(): typeof Iconv {
  return (loaded ??= createRequire(import.meta.url)('iconv-lite') as typeof Iconv);
}

/** By any usual spelling of its name; undefined if it is unknown. */
export function findCharset(spelling: string): Charset | undefined {
  if (spelling.length > LONGEST_NAME) return undefined;
  const bare = spelling.toLowerCase().replace(/\/\/.*|:\d{4}$|[^a-z0-9]/g, '');
  const name = ALIASES.reduce((found, [pattern, known]) => found.replace(pattern, known), bare);
  if (name === 'utf8') return UTF8;
  if (/^(?:(?:cs)?iso2022(?:jp|kr|cn)|jis$|cp5022[01]$)/.test(name)) {
    return { isWide: false, decode: (bytes, isCut) => decodeIso2022(bytes, decodeAs, isCut) };
  }
  if (NOT_CHARSETS.test(name) || !iconv().encodingExists(name)) return undefined;
  return { isWide: /^(?:utf16|utf32|ucs)/.test(name), decode: (bytes, isCut) => decodeAs(name, bytes, isCut) };
}

/**
 * For `working-tree-encoding`; undefined for UTF-8 or an unknown name. UTF-16 and UTF-32 with no byte order get a mark,
 * as from the C library, and so do Git's own names that end in `-BOM`.
 */
export function encoderOf(spelling: string): ((text: string, isStart: boolean) => Buffer) | undefined {
  const [, name = '', mark] = /^(.*?)(-bom)?$/is.exec(spelling) ?? [];
  if (findCharset(name) === UTF8 || !findCharset(name) || !iconv().encodingExists(name)) return undefined;
  const lacksOrder = /^utf-?(?:16|32)$/i.test(name);
  return (text, isStart) =>
    iconv().encode(text, lacksOrder ? `${name}le` : name, { addBOM: isStart && (lacksOrder || mark !== undefined) });
}

/** For a name that is known to have a decoder, such as a detected one. */
export function knownCharset(name: string): Charset {
  const charset = findCharset(name);
  if (charset) return charset;
  throw new Error(`The encoding ${name} has no decoder.`);
}

/**
 * Text of a commit or a tag, by its `encoding` header. Where Git cannot convert, it shows the bytes as they are, so an
 * unknown encoding, or one that the bytes contradict, reads as UTF-8.
 */
export function decodeText(bytes: ByteString, encoding: ByteString | undefined): string {
  if (encoding === undefined || isPlainAscii(bytes)) return decodeUtf8(bytes);
  const charset = findCharset(encoding);
  if (!charset || charset === UTF8 || charset.isWide) return decodeUtf8(bytes);
  const buffer = toBuffer(bytes);
  const text = runNow(charset.decode(buffer));
  return text.includes(REPLACEMENT_CHARACTER) && isUtf8(buffer) ? decodeUtf8(bytes) : text;
}

/** ISO 2022 writes other scripts in seven bits, after an escape or a shift. */
function isPlainAscii(bytes: ByteString): boolean {
  return isAscii(bytes) && !bytes.includes('\x1b') && !bytes.includes('\x0e');
}

function* decodeAs(name: string, bytes: Buffer, isCut = false): Steps<string> {
  const decoder = iconv().getDecoder(name);
  let text = '';
  for (let start = 0; start < bytes.length; start += BYTES_PER_STEP) {
    text += decoder.write(bytes.subarray(start, start + BYTES_PER_STEP));
    yield;
  }
  // A decoder holds back the start of a character until `end`, though not always the first half of a surrogate pair.
  return isCut ? text.replace(/[\ud800-\udbff]$/, '') : text + (decoder.end() ?? '');
}
