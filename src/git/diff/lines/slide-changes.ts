import type { Steps } from '../../runtime/pacer.js';
import { mostReadableEnd } from './indent-heuristic.js';
import type { Lines } from './line-table.js';
import type { WorkMeter } from './work-limits.js';

export interface MarkedLines {
  readonly lines: Lines;
  /** 1 for each line that the other side does not share. */
  readonly changed: Uint8Array;
}

/** Lines from `start` up to, and without, `end`. */
export interface LineRange {
  readonly start: number;
  readonly end: number;
}

export interface SlideOptions {
  /** False leaves a run that faces no change in its lowest place. */
  readonly byIndent?: boolean;
  /** Called for a run that has moved and now faces another. It may unmark lines that the two have in common. */
  readonly rematch?: (own: LineRange, facing: LineRange) => Steps<void>;
}

/**
 * A run of changed lines can move by a line wherever the line that it frees equals the one that it takes. Of its
 * possible places, Git prefers one that joins other runs, then the last that faces a change on the other side, then
 * the one that indentation suggests.
 */
export function* slideChanges(
  side: MarkedLines,
  other: MarkedLines,
  meter: WorkMeter,
  { byIndent = true, rematch }: SlideOptions = {},
): Steps<void> {
  let facesChange = changedGaps(other.changed, meter);
  const run = new Run(side);
  while (run.moveToNext()) {
    const { start, end } = run;
    let highestEnd: number;
    for (;;) {
      const length = run.length;
      while (run.slideUp());
      highestEnd = run.end;
      while (run.slideDown());
      if (meter.spend(run.length + run.end - highestEnd)) yield;
      if (run.length === length) break;
    }
    const freedom = run.end - highestEnd;
    if (freedom > 0) {
      let rise = facesChange.subarray(run.gap - freedom, run.gap + 1).lastIndexOf(1);
      if (rise >= 0) rise = freedom - rise;
      else if (byIndent) rise = run.end - (yield* mostReadableEnd(side.lines, run.length, highestEnd, run.end, meter));
      while (rise-- > 0) run.slideUp();
    }
    if (!rematch || facesChange[run.gap] !== 1 || (run.start === start && run.end === end)) continue;
    yield* rematch(run, changesInGap(other.changed, run.gap));
    const matched = side.changed.subarray(run.start, run.end).filter((mark) => mark === 0).length;
    run.gap += matched;
    if (matched > 0) facesChange = changedGaps(other.changed, meter);
    if (meter.spend(run.end)) yield;
  }
}

function changesInGap(changed: Uint8Array, gap: number): LineRange {
  let start = 0;
  for (let passed = 0; passed < gap; start++) if (changed[start] === 0) passed++;
  const end = changed.indexOf(0, start);
  return { start, end: end < 0 ? changed.length : end };
}

/** Both sides have the same unchanged lines, so the gaps between them are numbered alike. 1 where a gap has changes. */
function changedGaps(changed: Uint8Array, { scratch }: WorkMeter): Uint8Array {
  const gaps = scratch.bytes(changed.length + 1);
  for (let line = changed.indexOf(1), passed = 0; line >= 0; line = changed.indexOf(1, line)) {
    gaps[line - passed] = 1;
    for (; changed[line] === 1; line++) passed++;
  }
  return gaps;
}

class Run {
  start = 0;
  end = 0;
  /** The number of unchanged lines above it. */
  gap = 0;
  readonly #ids: Int32Array;
  readonly #changed: Uint8Array;

  constructor({ lines, changed }: MarkedLines) {
    this.#ids = lines.ids;
    this.#changed = changed;
  }

  get length(): number {
    return this.end - this.start;
  }

  moveToNext(): boolean {
    const start = this.#changed.indexOf(1, this.end);
    if (start < 0) return false;
    this.gap += start - this.end;
    this.start = this.end = start;
    this.#absorbNeighbours();
    return true;
  }

  slideUp(): boolean {
    if (this.start === 0 || this.#ids[this.start - 1] !== this.#ids[this.end - 1]) return false;
    this.#changed[--this.start] = 1;
    this.#changed[--this.end] = 0;
    this.gap--;
    this.#absorbNeighbours();
    return true;
  }

  slideDown(): boolean {
    if (this.end === this.#ids.length || this.#ids[this.start] !== this.#ids[this.end]) return false;
    this.#changed[this.start++] = 0;
    this.#changed[this.end++] = 1;
    this.gap++;
    this.#absorbNeighbours();
    return true;
  }

  #absorbNeighbours(): void {
    const changed = this.#changed;
    while (this.start > 0 && changed[this.start - 1] === 1) this.start--;
    while (this.end < changed.length && changed[this.end] === 1) this.end++;
  }
}
