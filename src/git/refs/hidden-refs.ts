import type { ByteString } from '../text/bytes.js';
import { prefixRange, type NameRange } from '../text/name-range.js';
import { compileWildmatch, hasWildcard } from '../text/wildmatch.js';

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

function parseRule(pattern: ByteString): Rule {
  const hides = !pattern.startsWith('!');
  // `^` asks for a match before a namespace is stripped, and none is.
  const body = pattern.replace(/^!?\^?/, '').replace(/\/+$/, '');
  const parent = body.slice(0, -1);
  if (body.endsWith('/*') && !hasWildcard(parent))
    return { hides, folder: parent, matches: (name) => name.startsWith(parent) };
  if (hasWildcard(body)) return { hides, folder: undefined, matches: compileWildmatch(body, { pathname: false }) };
  const folder = `${body}/`;
  return { hides, folder, matches: (name) => name === body || name.startsWith(folder) };
}
