import type { RE2JS } from 're2js';
import { badInput, limitExceeded, quoted } from '../runtime/errors.js';
import { NO_LITERALS, type Literals } from './literals.js';

const LONGEST_PATTERN = 1000;
const LARGEST_PROGRAM = 5000;

export interface PatternSource {
  readonly pattern: string;
  /** RE2's syntax. Otherwise the pattern is plain text. */
  readonly regex?: boolean | undefined;
  readonly ignoreCase?: boolean | undefined;
  readonly wholeWord?: boolean | undefined;
}

export interface TextRange {
  readonly start: number;
  readonly end: number;
}

/** A pattern, for one line at a time. */
export interface LineMatcher {
  readonly literals: Literals;
  readonly ignoreCase: boolean;
  /** One search takes at worst this many steps for each character. */
  readonly cost: number;
  /** The first match that starts at `from` or later. */
  find(line: string, from: number): TextRange | undefined;
}

/** As in Git, each line of the pattern is an alternative. `argument` names the pattern in an error. */
export async function compileLineMatcher(source: PatternSource, argument: string): Promise<LineMatcher> {
  const { pattern, regex = false, ignoreCase = false, wholeWord = false } = source;
  if (pattern.length > LONGEST_PATTERN) throw limitExceeded(`${argument} has more than ${LONGEST_PATTERN} characters.`);
  const alternatives = pattern.split('\n');
  if (regex && /[\\^$.[|()*+?{]/.test(pattern)) return compileRegex(alternatives, source, argument);
  const escaped = alternatives
    .toSorted((a, b) => b.length - a.length)
    .map((text) => text.replace(/[\\^$.[\]|()*+?{}/]/g, '\\$&'))
    .join('|');
  const expression = new RegExp(wholeWord ? `(?<!\\w)(?:${escaped})(?!\\w)` : escaped, ignoreCase ? 'giu' : 'gu');
  return {
    literals: { kind: 'any', parts: alternatives },
    ignoreCase,
    // A native comparison is that much quicker than a step of RE2.
    cost: pattern.length / 32,
    find(line, from) {
      expression.lastIndex = from;
      const found = expression.exec(line);
      return found ? { start: found.index, end: expression.lastIndex } : undefined;
    },
  };
}

async function compileRegex(alternatives: string[], source: PatternSource, argument: string): Promise<LineMatcher> {
  // Loaded on first use, which most servers never come to.
  const { RE2JS, RE2JSException } = await import('re2js');
  const compile = (text: string, flags = 0): RE2JS => {
    try {
      const compiled = RE2JS.compile(text, flags);
      if (compiled.programSize() <= LARGEST_PROGRAM) return compiled;
      throw limitExceeded(`${argument}: the regular expression ${quoted(source.pattern)} is too large.`);
    } catch (error) {
      if (!(error instanceof RE2JSException)) throw error;
      const reason = /^(?:error parsing regexp: )?([^:]*)/.exec(error.message)?.[1] ?? '';
      throw badInput(`${argument}: ${quoted(source.pattern)} is no regular expression in RE2's syntax: ${reason}.`);
    }
  };
  // Each is checked alone, since a stray bracket would pair with one of ours. RE2 finds no literals where it folds case.
  const literals = alternatives.map((text) => literalsOf(compile(text.replace(/^\(\?i\)/, '')).re2().prefilter));
  const whole = alternatives.map((text) => `(?:${text}${hasOpenQuote(text) ? '\\E' : ''})`).join('|');
  const group = source.wholeWord ? 1 : 0;
  const expression = compile(
    group ? `(?:^|\\W)(${whole})(?:\\W|$)` : whole,
    source.ignoreCase ? RE2JS.CASE_INSENSITIVE : 0,
  );
  return {
    literals: { kind: 'any', parts: literals },
    ignoreCase: (source.ignoreCase ?? false) || alternatives.some((text) => text.startsWith('(?i)')),
    cost: expression.programSize(),
    find(line, from) {
      // Telling whether is many times quicker than telling where.
      if (from === 0 && !expression.test(line)) return undefined;
      const matcher = expression.matcher(line);
      return matcher.find(from) ? { start: matcher.start(group), end: matcher.end(group) } : undefined;
    },
  };
}

function hasOpenQuote(text: string): boolean {
  return /^\\Q(?!.*\\E$)/s.test(text.match(/\\Q.*?(?:\\E|$)|\\./gs)?.at(-1) ?? '');
}

/** What re2js has worked out for itself. It does not document this, which is why its version is pinned. */
interface Prefilter {
  readonly type: number;
  readonly str: string;
  readonly subs: readonly Prefilter[];
}

const [EXACT, AND, OR] = [1, 2, 3];

function literalsOf(found: unknown): Literals {
  const prefilter = found as Prefilter | null | undefined;
  if (prefilter?.type === EXACT) return prefilter.str;
  if (prefilter?.type !== AND && prefilter?.type !== OR) return NO_LITERALS;
  return { kind: prefilter.type === AND ? 'all' : 'any', parts: prefilter.subs.map(literalsOf) };
}
