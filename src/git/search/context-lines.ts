import { textPieces } from '../content/line-pieces.js';
import { readSmallBlob } from '../diff/blob-content.js';
import type { Oid } from '../hash/hash.js';
import { badInput } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';
import { LONGEST_SHOWN_LINE, shownLine } from './shown-line.js';

const MOST_CONTEXT_LINES = 100;

/** The numbers of so many lines above (negative) or below a line. */
export function linesAround(lineNumber: number, count: number, side: -1 | 1, argument: string): number[] {
  if (!Number.isInteger(count) || count < 0 || count > MOST_CONTEXT_LINES)
    throw badInput(`${argument} is ${count}, but must be from 0 to ${MOST_CONTEXT_LINES}.`);
  const first = side < 0 ? Math.max(1, lineNumber - count) : lineNumber + 1;
  return Array.from({ length: side < 0 ? lineNumber - first : count }, (_, index) => first + index);
}

/** Those of the wanted lines that a blob has, by number, as a match shows its own. `onLine` may refuse one. */
export async function readLines(
  view: RepositoryView,
  oid: Oid,
  wanted: ReadonlySet<number>,
  pacer: Pacer,
  onLine?: (line: string) => void,
): Promise<Map<number, string>> {
  const lines = new Map<number, string>();
  if (wanted.size === 0) return lines;
  let number = 1;
  for await (const piece of textPieces(view, oid, pacer, readSmallBlob(view.objects, oid))) {
    for (let start = 0; start < piece.length && lines.size < wanted.size;) {
      const feed = piece.indexOf(0x0a, start);
      const end = feed < 0 ? piece.length : feed;
      if (wanted.has(number) && !lines.has(number)) {
        const line = shownLine(piece.toString('utf8', start, Math.min(end, start + 4 * LONGEST_SHOWN_LINE)));
        onLine?.(line);
        lines.set(number, line);
      }
      if (feed >= 0 && ++number % 1024 === 0 && pacer.isDue()) await pacer.pause();
      start = end + 1;
    }
    if (lines.size === wanted.size) break;
  }
  return lines;
}
