import { isSpace } from '../../text/bytes.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Lines } from './line-table.js';
import type { WorkMeter } from './work-limits.js';

const FARTHEST_RISE = 100;
const DEEPEST_INDENT = 200;
const MOST_BLANKS = 20;
const TAB_WIDTH = 8;
/** The indent of a line that has only white space, or that does not exist. */
const NONE = -1;

/** The weights of Git's `--indent-heuristic`. With others, a hunk would start on another line than in Git. */
const PENALTY = {
  startOfFile: 1,
  endOfFile: 21,
  blankAbove: -30,
  blankBelow: -24,
  deeperIndent: 60,
  entersBlock: { tight: -4, spaced: 10 },
  betweenBlocks: { tight: 24, spaced: 17 },
  leavesBlock: { tight: 23, spaced: 17 },
} as const;

interface Badness {
  readonly indent: number;
  readonly penalty: number;
}

/** Where a run of changed lines that may end anywhere in a range should end, so that it cuts the text least badly. */
export function* mostReadableEnd(
  lines: Lines,
  length: number,
  highestEnd: number,
  lowestEnd: number,
  meter: WorkMeter,
): Steps<number> {
  const indents = new Map<number, number>();
  let bytesRead = 0;
  const indentAt = (line: number): number => {
    let indent = indents.get(line);
    if (indent === undefined) {
      indents.set(line, (indent = indentOf(lines, line)));
      if (indent === NONE) bytesRead += (lines.starts[line + 1] ?? 0) - (lines.starts[line] ?? 0);
    }
    return indent;
  };

  let best: (Badness & { end: number }) | undefined;
  for (let end = Math.max(highestEnd, lowestEnd - length - 1, lowestEnd - FARTHEST_RISE); end <= lowestEnd; end++) {
    const top = badnessOfCut(end - length, lines.ids.length, indentAt);
    const bottom = badnessOfCut(end, lines.ids.length, indentAt);
    const indent = top.indent + bottom.indent;
    const penalty = top.penalty + bottom.penalty;
    if (!best || PENALTY.deeperIndent * Math.sign(indent - best.indent) + penalty <= best.penalty) {
      best = { indent, penalty, end };
    }
    if (meter.spend(2 * MOST_BLANKS + bytesRead)) yield;
    bytesRead = 0;
  }
  return best?.end ?? lowestEnd;
}

/** Of a cut just above `line`. */
function badnessOfCut(line: number, lineCount: number, indentAt: (line: number) => number): Badness {
  const nearestText = (step: number): { blanks: number; indent: number } => {
    let blanks = 0;
    for (let at = line + step; at >= 0 && at < lineCount; at += step) {
      if (indentAt(at) !== NONE) return { blanks, indent: indentAt(at) };
      if (++blanks === MOST_BLANKS) return { blanks, indent: 0 };
    }
    return { blanks, indent: NONE };
  };
  const above = nearestText(-1);
  const below = nearestText(1);
  const own = line < lineCount ? indentAt(line) : NONE;
  const indent = own === NONE ? below.indent : own;
  const blanksBelow = own === NONE ? 1 + below.blanks : 0;

  let penalty = PENALTY.blankAbove * above.blanks + PENALTY.blankBelow * blanksBelow;
  if (line === 0) penalty += PENALTY.startOfFile;
  if (line === lineCount) penalty += PENALTY.endOfFile;
  if (indent !== NONE && above.indent !== NONE && indent !== above.indent) {
    const kind = indent > above.indent ? 'entersBlock' : below.indent > indent ? 'betweenBlocks' : 'leavesBlock';
    penalty += PENALTY[kind][above.blanks + blanksBelow > 0 ? 'spaced' : 'tight'];
  }
  return { indent, penalty };
}

function indentOf({ content, starts }: Lines, line: number): number {
  const end = starts[line + 1] ?? 0;
  let indent = 0;
  for (let position = starts[line] ?? 0; position < end; position++) {
    const byte = content[position] ?? 0;
    if (!isSpace(byte)) return indent;
    if (byte === 0x20) indent++;
    else if (byte === 0x09) indent += TAB_WIDTH - (indent % TAB_WIDTH);
    if (indent >= DEEPEST_INDENT) return DEEPEST_INDENT;
  }
  return NONE;
}
