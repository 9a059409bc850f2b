import type { Oid } from '../hash/hash.js';
import { MODE_SUBMODULE } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { findEntry } from '../revisions/tree-path.js';
import { decodeUtf8, lowerAscii, type ByteString } from '../text/bytes.js';
import { badInput, limitExceeded, quoted } from '../runtime/errors.js';
import { compileWildmatch, hasWildcard } from '../text/wildmatch.js';
import type { PathFilter } from './tree-diff.js';

/** Each changed path is tried against every pathspec in one step. */
const MOST_PATHSPEC_BYTES = 64 * 1024;
const MAGIC_WORDS = new Set(['top', 'literal', 'glob', 'icase', 'exclude', '']);

interface Pathspec {
  readonly isExcluding: boolean;
  /** A path that ends in a slash is a folder or a submodule. */
  matches(path: ByteString): boolean;
  couldMatchBelow(folder: ByteString): boolean;
}

/** Pathspecs as gitglossary describes them, relative to the root, with all magic but `attr`. Undefined for none. */
export function parsePathspecs(texts: readonly ByteString[]): PathFilter | undefined {
  if (texts.length === 0) return undefined;
  if (texts.reduce((bytes, text) => bytes + text.length + 1, 0) > MOST_PATHSPEC_BYTES) {
    throw limitExceeded(`The paths have more than ${MOST_PATHSPEC_BYTES} bytes together.`);
  }
  const specs = texts.map(parsePathspec);
  const including = specs.filter(({ isExcluding }) => !isExcluding);
  const excluding = specs.filter(({ isExcluding }) => isExcluding);
  return {
    enters: (folder) => including.length === 0 || including.some((spec) => spec.couldMatchBelow(`${folder}/`)),
    keeps({ path, mode }) {
      const matches = (spec: Pathspec): boolean =>
        spec.matches(path) || (mode === MODE_SUBMODULE && spec.matches(`${path}/`));
      return (including.length === 0 || including.some(matches)) && !excluding.some(matches);
    },
  };
}

export function literalPathspec(path: ByteString): ByteString {
  return `:(literal)${path}`;
}

/** A path that one of the trees has means that file or folder alone, though it looks like a pattern or like magic. */
export function literalIfPresent(objects: ObjectReader, trees: readonly Oid[], text: ByteString): ByteString {
  if (!mayBePattern(text)) return text;
  const path = normalizePath(text);
  return trees.some((tree) => findEntry(objects, tree, path)) ? literalPathspec(path) : text;
}

export function mayBePattern(text: ByteString): boolean {
  return hasWildcard(text) || text.startsWith(':');
}

/** Resolves `.`, `..` and doubled slashes, and keeps a final slash. The root is the empty path. */
export function normalizePath(path: ByteString): ByteString {
  const names: ByteString[] = [];
  for (const name of path.split('/')) {
    if (name === '..' && names.pop() === undefined) {
      throw badInput(`The path ${quoted(decodeUtf8(path))} leads outside the repository.`);
    }
    if (name !== '' && name !== '.' && name !== '..') names.push(name);
  }
  return names.join('/') + (names.length > 0 && path.endsWith('/') ? '/' : '');
}

function parsePathspec(text: ByteString): Pathspec {
  const { magic, rest } = splitMagic(text);
  const ignoreCase = magic.includes('icase');
  const fold = (path: ByteString): ByteString => (ignoreCase ? lowerAscii(path) : path);
  const pattern = normalizePath(rest);
  const literal = fold(pattern);
  const asFolder = literal === '' || literal.endsWith('/') ? literal : `${literal}/`;
  const isGlob = !magic.includes('literal') && hasWildcard(pattern);
  const matchesGlob = isGlob ? compileWildmatch(pattern, { ignoreCase, pathname: magic.includes('glob') }) : undefined;
  const fixedStart = isGlob ? literal.slice(0, literal.search(/[*?[\\]/)) : asFolder;
  return {
    isExcluding: magic.includes('exclude'),
    matches: (path) =>
      fold(path) === literal || fold(path).startsWith(asFolder) || (!path.endsWith('/') && !!matchesGlob?.(path)),
    couldMatchBelow: (folder) => fixedStart.startsWith(fold(folder)) || fold(folder).startsWith(fixedStart),
  };
}

export function splitMagic(text: ByteString): { magic: string[]; rest: ByteString } {
  if (!text.startsWith(':(')) {
    const signature = /^(?::[/!^]*:?)?/.exec(text)?.[0] ?? '';
    return { magic: /[!^]/.test(signature) ? ['exclude'] : [], rest: text.slice(signature.length) };
  }
  const fail = (reason: string): Error => badInput(`The pathspec ${quoted(decodeUtf8(text))} ${reason}.`);
  const end = text.indexOf(')');
  if (end < 0) throw fail('lacks the ")" that ends its magic');
  const magic = text.slice(2, end).split(',');
  const unknown = magic.find((word) => !MAGIC_WORDS.has(word));
  if (unknown !== undefined) throw fail(`has the unsupported magic ${quoted(decodeUtf8(unknown))}`);
  if (magic.includes('literal') && magic.includes('glob')) throw fail('cannot be both literal and a glob');
  return { magic, rest: text.slice(end + 1) };
}
