import { diffWordsWithSpace } from 'diff';
import { LONGEST_COLOURED_LINE, type Range } from '../code/line-text';
import type { DiffHunkFragment } from '../generated/operations';

/** Two lines that share less than this are not one line that was changed. */
const LEAST_SHARED = 0.4;

export interface DiffLine {
  readonly sign: ' ' | '-' | '+';
  readonly text: string;
  readonly oldNumber: number | undefined;
  readonly newNumber: number | undefined;
  /** Where it starts in the text of its side: the old for a deletion, and else the new. */
  readonly offset: number;
  lacksLineEnd: boolean;
  marks?: Range[];
}

/** A line of context, or deleted lines and those that took their place. */
export interface Block {
  readonly deleted: DiffLine[];
  readonly added: DiffLine[];
  readonly kept?: DiffLine;
}

export interface ParsedDiff {
  readonly hunks: readonly { readonly header: string; readonly blocks: readonly Block[] }[];
  /** All lines of each side that the hunks have, for colouring. */
  readonly oldText: string;
  readonly newText: string;
}

export function parseHunks(given: readonly DiffHunkFragment[]): ParsedDiff {
  let [oldText, newText] = ['', ''];
  const hunks = given.map(({ oldStart, oldLines, newStart, newLines, heading, body }) => {
    const blocks: Block[] = [];
    let [oldNumber, newNumber] = [oldStart, newStart];
    let last: DiffLine | undefined;
    for (const row of body.split('\n').slice(0, -1)) {
      if (row.startsWith('\\')) {
        if (last) last.lacksLineEnd = true;
        continue;
      }
      const [sign, text] = [row.charAt(0) as DiffLine['sign'], row.slice(1).replace(/\r$/, '')];
      const offset = (sign === '-' ? oldText : newText).length;
      last = {
        sign,
        text,
        offset,
        lacksLineEnd: false,
        oldNumber: sign === '+' ? undefined : oldNumber++,
        newNumber: sign === '-' ? undefined : newNumber++,
      };
      if (sign !== '+') oldText += `${text}\n`;
      if (sign !== '-') newText += `${text}\n`;
      if (sign === ' ' || blocks.length === 0 || blocks.at(-1)?.kept)
        blocks.push({ deleted: [], added: [], ...(sign === ' ' && { kept: last }) });
      if (sign !== ' ') blocks.at(-1)?.[sign === '-' ? 'deleted' : 'added'].push(last);
    }
    for (const { deleted, added } of blocks)
      for (const [index, line] of deleted.entries()) markChangedWords(line, added[index]);
    return { header: `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@ ${heading}`, blocks };
  });
  return { hunks, oldText, newText };
}

function markChangedWords(before: DiffLine, after: DiffLine | undefined): void {
  const longer = Math.max(before.text.length, after?.text.length ?? 0);
  if (!after || longer > LONGEST_COLOURED_LINE) return;
  const [deleted, added]: [Range[], Range[]] = [[], []];
  let [oldAt, newAt, shared] = [0, 0, 0];
  for (const { value, added: isAdded, removed } of diffWordsWithSpace(before.text, after.text, { maxEditLength: 60 }) ??
    []) {
    if (removed) deleted.push({ start: oldAt, end: oldAt + value.length });
    else if (isAdded) added.push({ start: newAt, end: newAt + value.length });
    else shared += value.length;
    if (!isAdded) oldAt += value.length;
    if (!removed) newAt += value.length;
  }
  if (shared >= LEAST_SHARED * longer) [before.marks, after.marks] = [deleted, added];
}
