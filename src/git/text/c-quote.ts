import type { ByteString } from './bytes.js';

const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '"': '"',
  '\\': '\\',
};

/** Reads a path that Git wrote in double quotes with C escapes; undefined if it is not one. */
export function unquoteC(text: ByteString): ByteString | undefined {
  const body = /^"((?:[^"\\]|\\[abfnrtv"\\]|\\[0-3][0-7]{2})*)"$/.exec(text)?.[1];
  return body?.replace(
    /\\([0-3][0-7]{2}|.)/g,
    (_, escape: string) => ESCAPES[escape] ?? String.fromCharCode(parseInt(escape, 8)),
  );
}

const LETTERS = new Map(Object.entries(ESCAPES).map(([letter, character]) => [character, letter]));

/** A path as Git writes it with `core.quotePath`: as it is, or in double quotes if any byte needs an escape. */
export function quoteC(path: ByteString): string {
  const escaped = path.replace(
    /[^ -~]|["\\]/g,
    (byte) => `\\${LETTERS.get(byte) ?? byte.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  return escaped === path ? path : `"${escaped}"`;
}
