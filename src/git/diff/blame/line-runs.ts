import type { Steps } from '../../runtime/pacer.js';
import { firstIndexWhere } from '../../lists/search.js';
import type { Edit } from '../lines/diff-lines.js';

const RUNS_PER_STEP = 4096;

/** Adjacent lines of the blamed file that are also adjacent in an older version. Both numbers count from 0. */
export interface LineRun {
  readonly finalLine: number;
  readonly line: number;
  readonly length: number;
}

/** Divides runs of a newer version into those that its edits made and those that the older one has, renumbered. */
export function* divideRuns(
  runs: readonly LineRun[],
  edits: readonly Edit[],
): Steps<{ own: LineRun[]; inherited: LineRun[] }> {
  const own: LineRun[] = [];
  const inherited: LineRun[] = [];
  let index = 0;
  let previous = 0;
  let steps = 0;
  for (const run of runs) {
    const end = run.line + run.length;
    // Runs are mostly in order, so the edit that mattered last is usually the one that matters now.
    if (run.line < previous || (edits[index]?.afterEnd ?? Infinity) <= run.line) index = firstEditPast(edits, run.line);
    for (let line = run.line; line < end;) {
      const edit = edits[index];
      const isOwn = edit !== undefined && edit.afterStart <= line;
      const stop = Math.min(end, isOwn ? edit.afterEnd : (edit?.afterStart ?? end));
      const finalLine = run.finalLine + line - run.line;
      const above = index > 0 ? edits[index - 1] : undefined;
      const shift = isOwn || !above ? 0 : above.beforeEnd - above.afterEnd;
      if (stop > line) (isOwn ? own : inherited).push({ finalLine, line: line + shift, length: stop - line });
      if (isOwn && stop === edit.afterEnd) index++;
      line = stop;
      if (++steps % RUNS_PER_STEP === 0) yield;
    }
    previous = end;
  }
  return { own, inherited };
}

/** The same by a map from lines of the newer version to those of the older, which has only some. */
export function* divideByGuesses(
  runs: readonly LineRun[],
  guesses: ReadonlyMap<number, number>,
): Steps<{ own: LineRun[]; inherited: LineRun[] }> {
  const own: LineRun[] = [];
  const inherited: LineRun[] = [];
  for (const { finalLine, line, length } of runs) {
    for (let index = 0; index < length; index++) {
      const older = guesses.get(line + index);
      (older === undefined ? own : inherited).push({
        finalLine: finalLine + index,
        line: older ?? line + index,
        length: 1,
      });
      if (index % RUNS_PER_STEP === 0) yield;
    }
  }
  return { own, inherited };
}

function firstEditPast(edits: readonly Edit[], line: number): number {
  return firstIndexWhere(0, edits.length, (index) => (edits[index]?.afterEnd ?? 0) > line);
}
