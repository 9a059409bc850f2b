import type { ByteString } from '../support/bytes.js';

/** What git-check-ref-format(1) forbids. The class is every control character, space, and `~^:?*[\`. */
const FORBIDDEN = /[^!-~\x80-\xff]|[~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(?:\/|$)|^[/.]|[/.]$|^@?$/;

/** A name that passes cannot leave the folder that it is looked up in. */
export function isValidRefName(name: ByteString): boolean {
  return !FORBIDDEN.test(name);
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
