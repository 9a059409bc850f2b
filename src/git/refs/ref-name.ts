import type { ByteString } from '../text/bytes.js';

/** What git-check-ref-format(1) forbids. The class is every control character, space, and `~^:?*[\`. */
const FORBIDDEN = /[^!-~\x80-\xff]|[~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(?:\/|$)|^[/.]|[/.]$|^@?$/;

/** A name that passes cannot leave the folder that it is looked up in. */
export function isValidRefName(name: ByteString): boolean {
  return !FORBIDDEN.test(name);
}

const UNUSUAL = 1;
const SEPARATOR = 2;
const START_OF_LOCK = 4;

/** What each byte is, and what may not follow it in a plain name. */
const KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if ('/.'.includes(character)) return SEPARATOR;
  return character === 'l' ? START_OF_LOCK : /[\w-]/.test(character) ? 0 : UNUSUAL;
});
const NOT_AFTER = KINDS.map((kind, byte) => UNUSUAL | (kind & SEPARATOR) | (byte === 0x2e ? START_OF_LOCK : 0));

/**
 * Where a plain name that starts at `start` ends: one that is sure to be valid, as nearly all are. It is -1 if the
 * bytes before the first unusual one are no such name. For long lists, where `isValidRefName` would be the bottleneck.
 */
export function plainNameEnd(bytes: Buffer, start: number): number {
  let barred = UNUSUAL | SEPARATOR;
  let end = start;
  for (let byte = bytes[end] ?? 0; ((KINDS[byte] ?? UNUSUAL) & barred) === 0; byte = bytes[++end] ?? 0) {
    barred = NOT_AFTER[byte] ?? UNUSUAL;
  }
  return barred === UNUSUAL ? end : -1;
}

/** HEAD, ORIG_HEAD and the like: the only refs outside `refs/`. Other files there, such as `config`, are not refs. */
export function isRootRefName(name: ByteString): boolean {
  return /^[A-Z_-]+$/.test(name);
}

/** Git keeps these two in files whatever the ref format, and never lists them. */
export function isPseudoRefName(name: ByteString): boolean {
  return name === 'FETCH_HEAD' || name === 'MERGE_HEAD';
}

const IRREGULAR_ROOT_REFS = new Set([
  'HEAD',
  'AUTO_MERGE',
  'BISECT_EXPECTED_REV',
  'NOTES_MERGE_PARTIAL',
  'NOTES_MERGE_REF',
  'MERGE_AUTOSTASH',
]);

/** The root refs that `--include-root-refs` lists (gitglossary, "ref"). */
export function isListedRootRefName(name: ByteString): boolean {
  return isRootRefName(name) && !isPseudoRefName(name) && (name.endsWith('_HEAD') || IRREGULAR_ROOT_REFS.has(name));
}

/** Where a short name is looked for, in order (gitrevisions). */
export const SHORT_NAME_RULES: readonly (readonly [prefix: string, suffix: string])[] = [
  ['', ''],
  ['refs/', ''],
  ['refs/tags/', ''],
  ['refs/heads/', ''],
  ['refs/remotes/', ''],
  ['refs/remotes/', '/HEAD'],
];
