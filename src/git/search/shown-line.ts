import type { Steps } from '../runtime/pacer.js';
import type { LineMatcher, TextRange } from './line-matcher.js';

/** In UTF-16 units. */
export const LONGEST_SHOWN_LINE = 1000;
const SHOWN_BEFORE_MATCH = 200;

export interface MatchingLine {
  /** Without its line end. */
  readonly line: string;
  readonly ranges: readonly TextRange[];
  readonly isTruncated: boolean;
}

/** `text` has no line feed. As in Git, a carriage return at its end is there to be matched, though it is not shown. */
export function* matchLine(matcher: LineMatcher, text: string): Steps<MatchingLine | undefined> {
  let range = matcher.find(text, 0);
  if (!range) return undefined;
  const length = shownLength(text);
  const latest = Math.min(range.start - SHOWN_BEFORE_MATCH, length - LONGEST_SHOWN_LINE);
  const lineOffset = characterStart(text, Math.max(0, latest));
  const line = shownLine(text, lineOffset);
  const ranges: TextRange[] = [];
  const shownEnd = lineOffset + line.length;
  while (range && range.start < shownEnd) {
    const { start, end } = range;
    if (end > start) ranges.push({ start: start - lineOffset, end: Math.min(end, shownEnd) - lineOffset });
    const next: number = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
    range = next < shownEnd ? matcher.find(text, next) : undefined;
    yield;
  }
  return { line, ranges, isTruncated: line.length < length };
}

export function shownLine(text: string, start = 0): string {
  const end = Math.min(shownLength(text), characterStart(text, start + LONGEST_SHOWN_LINE));
  // A slice would keep all of a long line alive.
  return text.length > LONGEST_SHOWN_LINE ? Buffer.from(text.slice(start, end)).toString() : text.slice(start, end);
}

function shownLength(text: string): number {
  return text.length - Number(text.endsWith('\r'));
}

/** Not between the halves of a surrogate pair. */
function characterStart(text: string, index: number): number {
  return (text.charCodeAt(index) & 0xfc00) === 0xdc00 ? index - 1 : index;
}
