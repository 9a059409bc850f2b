import { badInput, limitExceeded, quoted } from '../runtime/errors.js';

export type TextTest = (text: string) => boolean;

const LONGEST_PATTERN = 1000;
/** One match cannot be paused, and takes at worst the size of the program times the length of the text. */
const LARGEST_PROGRAM = 2000;
const MOST_STEPS_A_MATCH = 8_000_000;

/** A bracket expression, an escape, a repetition, or any one character. */
const TOKEN = /\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|\\.|\{\d*(?:,\d*)?\}|./gsu;
const REPETITION = /^[*+?{]/;
const GNU_ESCAPES: Readonly<Record<string, string>> = { '<': '\\b', '>': '\\b', '`': '\\A', "'": '\\z' };

/**
 * A POSIX extended regular expression with GNU's escapes, as Git takes them, matched in linear time. `^` and `$` are
 * the ends of the whole text. Undefined if it is malformed.
 */
export async function compileExtendedRegex(pattern: string): Promise<TextTest | undefined> {
  if (!/[\\^$.[|()*+?{]/.test(pattern)) return (text) => text.includes(pattern);
  const tooLarge = (): Error => limitExceeded(`The regular expression ${quoted(pattern)} is too large.`);
  if (pattern.length > LONGEST_PATTERN) throw tooLarge();
  const translated = translate(pattern);
  if (translated === undefined) return undefined;
  // Loaded on first use, which most servers never come to.
  const { RE2JS, RE2JSException } = await import('re2js');
  try {
    const regex = RE2JS.compile(translated, RE2JS.DOTALL);
    const size = regex.programSize();
    if (size > LARGEST_PROGRAM) throw tooLarge();
    return (text) => {
      if (size * text.length <= MOST_STEPS_A_MATCH) return regex.test(text);
      throw limitExceeded(`A message of ${text.length} characters is too long to search for ${quoted(pattern)}.`);
    };
  } catch (error) {
    if (error instanceof RE2JSException) return undefined;
    throw error;
  }
}

/** Into RE2's syntax, where `a+?`, `(?i)` and `\d` would mean other things. */
function translate(pattern: string): string | undefined {
  let output = '';
  /** Where the last thing that can be repeated starts, and the open groups do. */
  let atomStart: number | undefined;
  const groupStarts: number[] = [];
  for (const [token] of pattern.matchAll(TOKEN)) {
    if (token === '[' || token === '{' || token === '{}' || token === '\\') return undefined;
    if (REPETITION.test(token)) {
      if (atomStart === undefined) return undefined;
      output = `${output.slice(0, atomStart)}(?:${output.slice(atomStart)})${token.replace('{,', '{0,')}`;
    } else if (token === ')' && groupStarts.length > 0) {
      atomStart = groupStarts.pop();
      output += token;
    } else {
      if (token === '(') groupStarts.push(output.length);
      atomStart = '(|^$'.includes(token) ? undefined : output.length;
      output += translateToken(token, pattern);
    }
  }
  return output;
}

function translateToken(token: string, pattern: string): string {
  if (token.startsWith('[')) return token.replaceAll('\\', '\\\\');
  if (!token.startsWith('\\')) return token === ')' ? '\\)' : token;
  const escaped = token.slice(1);
  if (/[1-9]/.test(escaped)) {
    throw badInput(`The regular expression ${quoted(pattern)} has a back-reference, which is not supported.`);
  }
  if (/[wWsSbB]/.test(escaped)) return token;
  return GNU_ESCAPES[escaped] ?? `\\x{${(escaped.codePointAt(0) ?? 0).toString(16)}}`;
}
