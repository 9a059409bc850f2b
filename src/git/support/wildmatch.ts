import type { ByteString } from './bytes.js';

export interface WildmatchOptions {
  readonly ignoreCase?: boolean;
  /** Whether `*`, `?` and classes stop at a slash, leaving that to `**`. The default. */
  readonly pathname?: boolean;
}

/** One step of a pattern: a set of bytes taken once or any number of times. */
interface Step {
  readonly accepts: Uint8Array;
  readonly repeats: boolean;
  /** Set on the two stars of a leading or inner "any folders" step, which may match nothing along with its slash. */
  readonly skipsSlash?: boolean;
}

const SLASH = 0x2f;
const NAMED_CLASSES: ReadonlyMap<string, RegExp> = new Map([
  ['alnum', /[0-9A-Za-z]/],
  ['alpha', /[A-Za-z]/],
  ['blank', /[ \t]/],
  ['cntrl', /[^ -~\x80-\xff]/],
  ['digit', /[0-9]/],
  ['graph', /[!-~]/],
  ['lower', /[a-z]/],
  ['print', /[ -~]/],
  ['punct', /[!-/:-@[-`{-~]/],
  ['space', /[ \t\n\r]/],
  ['upper', /[A-Z]/],
  ['xdigit', /[0-9A-Fa-f]/],
]);

export function hasWildcard(pattern: ByteString): boolean {
  return /[*?[\\]/.test(pattern);
}

/**
 * Compiles one of Git's glob patterns. All ways of matching advance together, so the time is at most the length of
 * the pattern times that of the text. A malformed pattern matches nothing.
 */
export function compileWildmatch(pattern: ByteString, options: WildmatchOptions = {}): (text: ByteString) => boolean {
  const steps = parseSteps(pattern, options);
  if (!steps) return () => false;
  let active = new Uint8Array(steps.length + 1);
  let next = new Uint8Array(steps.length + 1);
  const ENTERED = 1;
  const REPEATING = 2;

  const followEmptyMatches = (states: Uint8Array): void => {
    for (let index = 0; index < steps.length; index++) {
      const state = states[index] ?? 0;
      if (state === 0 || !steps[index]?.repeats) continue;
      states[index + 1] = (states[index + 1] ?? 0) | ENTERED;
      if (steps[index]?.skipsSlash && state & ENTERED) states[index + 2] = (states[index + 2] ?? 0) | ENTERED;
    }
  };

  return (text) => {
    active.fill(0)[0] = ENTERED;
    followEmptyMatches(active);
    for (let position = 0; position < text.length; position++) {
      const byte = text.charCodeAt(position);
      let isAlive = false;
      next.fill(0);
      for (let index = 0; index < steps.length; index++) {
        const step = steps[index];
        if (!active[index] || !step?.accepts[byte]) continue;
        if (step.repeats) next[index] = (next[index] ?? 0) | REPEATING;
        else next[index + 1] = ENTERED;
        isAlive = true;
      }
      if (!isAlive) return false;
      followEmptyMatches(next);
      [active, next] = [next, active];
    }
    return active[steps.length] !== 0;
  };
}

function parseSteps(
  pattern: ByteString,
  { ignoreCase = false, pathname = true }: WildmatchOptions,
): Step[] | undefined {
  const anyByte = new Uint8Array(256).fill(1);
  const withinComponent = anyByte.slice();
  if (pathname) withinComponent[SLASH] = 0;

  const steps: Step[] = [];
  for (let position = 0; position < pattern.length;) {
    const start = position;
    const character = pattern[position++];
    if (character === '*') {
      while (pattern[position] === '*') position++;
      const endsComponent = position === pattern.length || pattern[position] === '/';
      const crossesFolders = position - start > 1 && (start === 0 || pattern[start - 1] === '/') && endsComponent;
      const skipsSlash = pathname && crossesFolders && position < pattern.length;
      steps.push({ accepts: crossesFolders ? anyByte : withinComponent, repeats: true, skipsSlash });
    } else if (character === '?') {
      steps.push({ accepts: withinComponent, repeats: false });
    } else if (character === '[') {
      const parsed = parseClass(pattern, position, ignoreCase);
      if (!parsed) return undefined;
      if (pathname) parsed.accepts[SLASH] = 0;
      steps.push({ accepts: parsed.accepts, repeats: false });
      position = parsed.end;
    } else {
      if (character === '\\' && position++ === pattern.length) return undefined;
      const accepts = new Uint8Array(256);
      accepts[pattern.charCodeAt(position - 1)] = 1;
      steps.push({ accepts: ignoreCase ? withBothCases(accepts) : accepts, repeats: false });
    }
  }
  return steps;
}

/** Parses what follows a `[`. */
function parseClass(
  pattern: ByteString,
  start: number,
  ignoreCase: boolean,
): { accepts: Uint8Array; end: number } | undefined {
  const isNegated = pattern[start] === '!' || pattern[start] === '^';
  const first = isNegated ? start + 1 : start;
  const members = new Uint8Array(256);
  let position = first;
  const takeByte = (): number => {
    if (pattern[position] === '\\') position++;
    return pattern.charCodeAt(position++);
  };

  while (position === first || pattern[position] !== ']') {
    if (position >= pattern.length) return undefined;
    const name = /^\[:([^\]]*):\]/.exec(pattern.slice(position, position + 64))?.[1];
    if (name !== undefined) {
      const namedClass = NAMED_CLASSES.get(name);
      if (!namedClass) return undefined;
      for (let byte = 0; byte < 128; byte++) if (namedClass.test(String.fromCharCode(byte))) members[byte] = 1;
      position += name.length + 4;
      continue;
    }
    const low = takeByte();
    members[low] = 1;
    if (pattern[position] === '-' && position + 1 < pattern.length && pattern[position + 1] !== ']') {
      position++;
      members.fill(1, low, takeByte() + 1);
    }
  }
  if (ignoreCase) withBothCases(members);
  return { accepts: isNegated ? members.map((member) => 1 - member) : members, end: position + 1 };
}

function withBothCases(set: Uint8Array): Uint8Array {
  for (let upper = 0x41; upper <= 0x5a; upper++) {
    if (set[upper] || set[upper + 0x20]) set[upper] = set[upper + 0x20] = 1;
  }
  return set;
}
