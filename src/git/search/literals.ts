import { encodeUtf8 } from '../text/bytes.js';

/** With more to look for, trying the pattern on each line is no slower. */
const MOST_NEEDLES = 32;
/** A native search for several texts takes at worst their length times that of the haystack. */
const LONGEST_NEEDLE = 24;

/** The plain text that every match has. All of none is no condition. */
export type Literals = string | { readonly kind: 'all' | 'any'; readonly parts: readonly Literals[] };

export const NO_LITERALS: Literals = { kind: 'all', parts: [] };

/** Makes a search of one UTF-8 text, which gives the next place from an offset on that may be in a match, or -1. */
export type CandidateFinder = (text: Buffer) => (from: number) => number;

export function candidateFinder(literals: Literals, ignoreCase: boolean): CandidateFinder {
  const needles = needlesOf(literals);
  if (!needles) return (text) => (from) => (from < text.length ? from : -1);
  if (needles.length === 1 && !ignoreCase) {
    const needle = Buffer.from(needles.join(''));
    return (text) => (from) => text.indexOf(needle, from);
  }
  const sources = needles.map((needle) =>
    bytePattern(Array.from(needle).slice(0, LONGEST_NEEDLE).join(''), ignoreCase),
  );
  const expression = new RegExp(sources.join('|'), 'g');
  return (text) => {
    const bytes = text.toString('latin1');
    return (from) => {
      expression.lastIndex = from;
      return expression.exec(bytes)?.index ?? -1;
    };
  };
}

/** The source of a native expression that finds a text in UTF-8 bytes, held one to a character. */
export function bytePattern(text: string, ignoreCase: boolean): string {
  const escape = (character: string): string =>
    encodeUtf8(character).replace(/./gs, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return Array.from(text, (character) => {
    const cases = (ignoreCase ? casesOf(character) : [character]).map(escape);
    return cases.length === 1 ? cases[0] : character < '\x80' ? `[${cases.join('')}]` : `(?:${cases.join('|')})`;
  }).join('');
}

/** Texts of which every match has one: the choice whose shortest is longest. */
function needlesOf(literals: Literals): string[] | undefined {
  if (typeof literals === 'string') return literals === '' ? undefined : [literals];
  const choices = literals.parts.map(needlesOf).filter((choice) => choice !== undefined);
  if (literals.kind === 'any') {
    const needles = choices.flat();
    return choices.length === literals.parts.length && needles.length <= MOST_NEEDLES ? needles : undefined;
  }
  const shortest = (needles: readonly string[]): number => Math.min(...needles.map(({ length }) => length));
  return choices.sort((a, b) => shortest(b) - shortest(a))[0];
}

let letters: string | undefined;

/** A letter can have three cases, as sigma has, and JavaScript tells of the third only by a search. */
function casesOf(character: string): string[] {
  const near = [character, character.toLowerCase(), character.toUpperCase()];
  if (character < '\x80' || new Set(near).size === 1) return [...new Set(near)];
  const same = new RegExp(character, 'giu');
  letters ??= Array.from({ length: 0x2e00 }, (_, code) => String.fromCharCode(code)).join('');
  return [...new Set((near.join('') + letters).match(same))];
}
