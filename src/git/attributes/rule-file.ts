import type { Steps } from '../runtime/pacer.js';
import { linesOf, lowerAscii, type ByteString } from '../text/bytes.js';
import { unquoteC } from '../text/c-quote.js';
import { compileWildmatch, hasWildcard } from '../text/wildmatch.js';

const MACRO_PREFIX = '[attr]';
const RESERVED_PREFIX = 'builtin_';
/** Git skips a line of this length. */
const LONGEST_LINE = 2048;
const LINE = /^[ \t\r]*("(?:[^"\\]|\\.)*"|[^ \t\r]+)(.*)$/s;
const ASSIGNMENT = /^([-!]?)([\w.][-\w.]*)(?:=(.*))?$/s;
/** A compiled glob takes far more memory than its text, so the others are compiled for each use. */
const MOST_KEPT_GLOBS = 1000;
const GLOB_BYTES = 16 * 1024;
const RULE_BYTES = 400;

/** True is "set", false "unset", and undefined "unspecified". */
export type AttributeValue = ByteString | boolean | undefined;
export type Assignments = readonly (readonly [name: string, value: AttributeValue])[];

export interface Rule {
  readonly isForFolders: boolean;
  /** Whether it is for the path from the file's folder on, and not for the last name. */
  readonly isAnchored: boolean;
  readonly assignments: Assignments;
  readonly matches: (text: ByteString) => boolean;
}

/** A file in the syntax of gitattributes(5). Rules and assignments are last first, which is the order of precedence. */
export interface RuleFile {
  readonly rules: readonly Rule[];
  readonly macros: ReadonlyMap<string, Assignments>;
  readonly byteLength: number;
}

export function* parseRuleFile(text: ByteString, ignoreCase: boolean): Steps<RuleFile> {
  const rules: Rule[] = [];
  const macros = new Map<string, Assignments>();
  let globs = 0;
  const globMatcher = (glob: ByteString): Rule['matches'] => {
    if (++globs > MOST_KEPT_GLOBS) return (name) => compileWildmatch(glob, { ignoreCase })(name);
    let matches: Rule['matches'] | undefined;
    return (name) => (matches ??= compileWildmatch(glob, { ignoreCase }))(name);
  };
  for (const line of linesOf(text)) {
    const [, first = '#', rest = ''] = (line.length < LONGEST_LINE && LINE.exec(line.replace(/\0.*/s, ''))) || [];
    const written = unquoteC(first) ?? first;
    const assignments = first.startsWith('#') || written.startsWith('!') ? undefined : parseAssignments(rest);
    if (assignments && written.startsWith(MACRO_PREFIX)) {
      macros.set(written.slice(MACRO_PREFIX.length), assignments);
    } else if (assignments) {
      const path = written.replace(/\/$/, '');
      const [pattern, isAnchored] = [path.replace(/^\//, ''), path.includes('/')];
      const matches = plainMatcher(pattern, isAnchored, ignoreCase) ?? globMatcher(pattern);
      rules.push({ isForFolders: path !== written, isAnchored, assignments, matches });
    }
    yield;
  }
  const byteLength = 2 * text.length + rules.length * RULE_BYTES + Math.min(globs, MOST_KEPT_GLOBS) * GLOB_BYTES;
  return { rules: rules.reverse(), macros, byteLength };
}

/** Most patterns are a name or `*.suffix`. */
function plainMatcher(pattern: ByteString, isAnchored: boolean, ignoreCase: boolean): Rule['matches'] | undefined {
  const isSuffix = !isAnchored && pattern.startsWith('*');
  const fold = ignoreCase ? lowerAscii : (text: ByteString): ByteString => text;
  const plain = fold(pattern.slice(Number(isSuffix)));
  if (hasWildcard(plain)) return undefined;
  return isSuffix ? (text) => fold(text).endsWith(plain) : (text) => fold(text) === plain;
}

/** Undefined if one of them is malformed, for which Git skips the whole line. */
function parseAssignments(text: ByteString): Assignments | undefined {
  const assignments: [string, AttributeValue][] = [];
  for (const word of text.split(/[ \t\r]+/).filter(Boolean)) {
    const [, sign, name, value] = ASSIGNMENT.exec(word) ?? [];
    if (name === undefined || name.startsWith(RESERVED_PREFIX)) return undefined;
    assignments.push([name, sign === '!' ? undefined : sign === '-' ? false : (value ?? true)]);
  }
  return assignments.reverse();
}
