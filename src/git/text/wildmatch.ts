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

/** Where a match may stand after some text, and where each byte that has followed so far led. */
interface State {
  /** For each step, and for the end: zero, or how it was reached. */
  readonly places: Uint8Array;
  readonly isDead: boolean;
  readonly next: (State | undefined)[];
}

const ENTERED = 1;
const REPEATING = 2;
/** An everyday pattern has about one state for each step. A contrived one has far more, and they are forgotten. */
const MOST_STATES = 128;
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
 * the pattern times that of the text, and one look-up a byte where a text goes the way of an earlier one. A malformed
 * pattern matches nothing.
 */
export function compileWildmatch(pattern: ByteString, options: WildmatchOptions = {}): (text: ByteString) => boolean {
  const steps = parseSteps(pattern, options);
  if (!steps) return () => false;
  let known = new Map<string, State>();
  const stateOf = (places: Uint8Array): State => {
    const key = Buffer.from(places.buffer).toString('latin1');
    const state = known.get(key) ?? { places, isDead: !places.some(Boolean), next: [] };
    known.set(key, state);
    return state;
  };
  const newStart = (): State => stateOf(withEmptyMatches(steps, new Uint8Array(steps.length + 1).fill(ENTERED, 0, 1)));
  let start = newStart();

  return (text) => {
    let state = start;
    for (let position = 0; position < text.length && !state.isDead; position++) {
      const byte = text.charCodeAt(position);
      const next: State | undefined = state.next[byte];
      if (!next && known.size >= MOST_STATES) {
        known = new Map();
        start = newStart();
      }
      state = next ?? (state.next[byte] = stateOf(advance(steps, state.places, byte)));
    }
    return state.places[steps.length] !== 0;
  };
}

function advance(steps: readonly Step[], places: Uint8Array, byte: number): Uint8Array {
  const next = new Uint8Array(places.length);
  for (let index = 0; index < steps.length; index++) {
    const step = steps[index];
    if (!places[index] || !step?.accepts[byte]) continue;
    if (step.repeats) next[index] = (next[index] ?? 0) | REPEATING;
    else next[index + 1] = ENTERED;
  }
  return withEmptyMatches(steps, next);
}

function withEmptyMatches(steps: readonly Step[], places: Uint8Array): Uint8Array {
  for (let index = 0; index < steps.length; index++) {
    const place = places[index] ?? 0;
    if (place === 0 || !steps[index]?.repeats) continue;
    places[index + 1] = (places[index + 1] ?? 0) | ENTERED;
    if (steps[index]?.skipsSlash && place & ENTERED) places[index + 2] = (places[index + 2] ?? 0) | ENTERED;
  }
  return places;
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
