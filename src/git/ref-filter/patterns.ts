import { compareBytes, type ByteString } from '../text/bytes.js';
import { limitExceeded } from '../runtime/errors.js';
import { EVERY_NAME, intersect, isEmptyRange, justAfter, prefixRange, type NameRange } from '../text/name-range.js';
import { compileWildmatch, hasWildcard } from '../text/wildmatch.js';

/** Every glob is tried on every name that is read, so together they may be only so long. */
const MOST_GLOB_BYTES = 16 * 1024;
/** A few milliseconds of matching at worst, as the bytes of the globs times the number of names. */
const GLOB_BYTES_PER_TURN = 4 * 1024;

export interface NamePatterns {
  readonly patterns?: readonly ByteString[] | undefined;
  readonly exclude?: readonly ByteString[] | undefined;
  /** As in Git, for globs but not for matches of whole components. */
  readonly ignoreCase?: boolean | undefined;
}

export interface NameSelection {
  /** Sorted and disjoint. No name outside them matches. */
  readonly ranges: readonly NameRange[];
  readonly matches: (name: ByteString) => boolean;
  /** Without globs, every name in the ranges matches. */
  readonly isExact: boolean;
  /** How many names may be tested between two chances to pause. */
  readonly testsPerTurn: number;
}

/** The patterns and `--exclude` options of `git for-each-ref`, as a test and the parts of `within` worth reading. */
export function compileRefPatterns(
  { patterns = [], exclude = [], ignoreCase = false }: NamePatterns,
  within: NameRange = EVERY_NAME,
): NameSelection {
  const globs = [...patterns, ...exclude].filter((pattern) => ignoreCase || hasWildcard(pattern));
  const globBytes = globs.reduce((sum, glob) => sum + glob.length, 0);
  if (globBytes > MOST_GLOB_BYTES) {
    throw limitExceeded(`The patterns hold more than ${MOST_GLOB_BYTES} bytes of globs.`);
  }
  const isIncluded = patterns.length === 0 ? undefined : matcher(patterns, ignoreCase);
  const isExcluded = exclude.length === 0 ? undefined : matcher(exclude, ignoreCase);
  const included = isIncluded ? patterns.flatMap((pattern) => rangesAround(pattern, ignoreCase)) : [within];
  const excluded = exclude.filter((pattern) => !hasWildcard(pattern)).flatMap(literalRanges);
  return {
    ranges: subtract(union(included.map((range) => intersect(range, within))), union(excluded)),
    matches: (name) => (!isIncluded || isIncluded(name)) && !isExcluded?.(name),
    isExact: globs.length === 0,
    testsPerTurn: Math.ceil(GLOB_BYTES_PER_TURN / (globBytes + 1)),
  };
}

/** A pattern matches as the name, as its leading components, or as a glob. */
function matcher(patterns: readonly ByteString[], ignoreCase: boolean): (name: ByteString) => boolean {
  const literals = new Set(patterns);
  const globs = [...literals]
    .filter((pattern) => ignoreCase || hasWildcard(pattern))
    .map((pattern) => compileWildmatch(pattern, { ignoreCase }));
  const hasLiterals = patterns.some((pattern) => !hasWildcard(pattern));
  return (name) => (hasLiterals && startsWithOneOf(name, literals)) || globs.some((matches) => matches(name));
}

function startsWithOneOf(name: ByteString, literals: ReadonlySet<ByteString>): boolean {
  for (let slash = name.indexOf('/'); slash >= 0; slash = name.indexOf('/', slash + 1)) {
    if (literals.has(name.slice(0, slash)) || literals.has(name.slice(0, slash + 1))) return true;
  }
  return literals.has(name);
}

function rangesAround(pattern: ByteString, ignoreCase: boolean): NameRange[] {
  const fixedLength = pattern.search(ignoreCase ? /[*?[\\A-Za-z]/ : /[*?[\\]/);
  return fixedLength < 0 ? literalRanges(pattern) : [prefixRange(pattern.slice(0, fixedLength))];
}

function literalRanges(pattern: ByteString): NameRange[] {
  if (pattern.endsWith('/')) return [prefixRange(pattern)];
  return [{ from: pattern, to: justAfter(pattern) }, prefixRange(`${pattern}/`)];
}

function union(ranges: readonly NameRange[]): NameRange[] {
  const merged: NameRange[] = [];
  for (const range of ranges.filter((one) => !isEmptyRange(one)).sort((a, b) => compareBytes(a.from, b.from))) {
    const last = merged.at(-1);
    if (!last || range.from > last.to) merged.push(range);
    else if (range.to > last.to) merged[merged.length - 1] = { from: last.from, to: range.to };
  }
  return merged;
}

/** Both lists are sorted and disjoint. */
function subtract(ranges: readonly NameRange[], holes: readonly NameRange[]): NameRange[] {
  const parts: NameRange[] = [];
  let next = 0;
  for (const range of ranges) {
    let { from } = range;
    for (let hole = holes[next]; hole && hole.from < range.to; hole = holes[++next]) {
      parts.push({ from, to: hole.from });
      if (hole.to > from) from = hole.to;
      if (hole.to > range.to) break;
    }
    parts.push({ from, to: range.to });
  }
  return parts.filter((part) => !isEmptyRange(part));
}
