import type { ByteString } from '../text/bytes.js';
import { prefixRange, type NameRange } from '../text/name-range.js';
import { compileWildmatch, hasWildcard } from '../text/wildmatch.js';
import { isRootRefName, isValidRefName } from './ref-name.js';

interface Rule {
  readonly hides: boolean;
  readonly matches: (name: ByteString) => boolean;
  /** The folder that it covers whole; undefined for a glob other than `folder/*`. */
  readonly folder: ByteString | undefined;
}

/**
 * Patterns as `transfer.hideRefs` takes them: a name covers everything below it, `!` uncovers, and the last pattern
 * that matches decides. A pattern with a wildcard is a glob whose `*` also matches slashes.
 */
export class HiddenRefs {
  static readonly NONE = new HiddenRefs([]);
  readonly #rules: readonly Rule[];

  constructor(readonly patterns: readonly ByteString[]) {
    this.#rules = patterns.map(parseRule);
  }

  has(name: ByteString): boolean {
    return this.#rules.length > 0 && (this.#rules.findLast((rule) => rule.matches(name))?.hides ?? false);
  }

  /** A range around a hidden name in which every name is hidden, so that a scan can jump over it. */
  rangeAround(name: ByteString): NameRange | undefined {
    const index = this.#rules.findLastIndex((rule) => rule.matches(name));
    const folder = this.#rules[index]?.folder;
    if (folder === undefined || !name.startsWith(folder)) return undefined;
    const mayUncover = (rule: Rule): boolean => !rule.hides && (rule.folder?.startsWith(folder) ?? true);
    return this.#rules.slice(index + 1).some(mayUncover) ? undefined : prefixRange(folder);
  }
}

/** A ref's name may have a comma, so only one that comes before the start of a pattern divides. */
export function splitHidePatterns(text: string): string[] {
  return text.split(/\s*,\s*(?=[!^*]|refs\b|[A-Z_]*HEAD\b|$)/).filter((pattern) => pattern !== '');
}

/** Why a pattern is unlikely to do what was meant, as the end of a sentence about it. */
export function doubtAbout(pattern: ByteString): string | undefined {
  const body = bodyOf(pattern);
  const start = body.replace(/[*?[\\].*/s, '');
  const isGlob = start !== body;
  const isUnderRefs = `${start}/`.startsWith('refs/') || (isGlob && 'refs/'.startsWith(start));
  if (!isUnderRefs && !isRootRefName(isGlob ? `${start}HEAD` : body) && !/^(?:main-worktree|worktrees)\b/.test(start))
    return `can match no ref: give a full name, such as refs/heads/${body.replace(/^\/?(?:refs\/)?(?:heads\/)?/, '')}`;
  const sample = body.replace(/\[.+?\]|[*?]/gs, 'x').replaceAll('\\', '');
  if (!isValidRefName(`${sample}/x`)) return 'can match no ref, as Git allows no such name';
  return body.includes(',') ? 'is taken as one name with a comma: start each pattern with refs/' : undefined;
}

/** `^` asks for a match before a namespace is stripped, and none is. */
function bodyOf(pattern: ByteString): ByteString {
  return pattern.replace(/^!?\^?/, '').replace(/\/+$/, '');
}

function parseRule(pattern: ByteString): Rule {
  const hides = !pattern.startsWith('!');
  const body = bodyOf(pattern);
  const parent = body.slice(0, -1);
  if (body.endsWith('/*') && !hasWildcard(parent))
    return { hides, folder: parent, matches: (name) => name.startsWith(parent) };
  if (hasWildcard(body)) return { hides, folder: undefined, matches: compileWildmatch(body, { pathname: false }) };
  const folder = `${body}/`;
  return { hides, folder, matches: (name) => name === body || name.startsWith(folder) };
}
