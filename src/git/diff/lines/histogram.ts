import type { Steps } from '../../runtime/pacer.js';
import { collectEdits, markChanges, type Edit } from './diff-lines.js';
import type { Lines } from './line-table.js';
import { slideChanges, type LineRange, type MarkedLines } from './slide-changes.js';
import { WorkMeter } from './work-limits.js';

/** A line that occurs more often than this says too little about where it belongs. */
const MOST_OCCURRENCES = 64;
const NONE = -1;

/** A run of lines that both texts have. */
interface Anchor {
  readonly beforeStart: number;
  readonly afterStart: number;
  readonly length: number;
}

/**
 * The edits of `git diff --histogram`, in order. It matches the run of common lines that holds the rarest one, and goes
 * on with what lies above and below. Both texts must come from one table. A merge does without the indent heuristic.
 */
export function* diffByHistogram(before: Lines, after: Lines, { byIndent = true } = {}): Steps<Edit[]> {
  const meter = new WorkMeter();
  const old = { lines: before, changed: new Uint8Array(before.ids.length).fill(1) };
  const now = { lines: after, changed: new Uint8Array(after.ids.length).fill(1) };
  const histogram = new Histogram(before, after, meter);
  const parts: [LineRange, LineRange][] = [
    [
      { start: 0, end: before.ids.length },
      { start: 0, end: after.ids.length },
    ],
  ];
  for (let part = parts.pop(); part; part = parts.pop()) {
    const [a, b] = part;
    if (a.start === a.end || b.start === b.end) continue;
    const anchor = yield* histogram.findAnchor(a, b);
    if (anchor === 'too frequent') {
      yield* matchByMyers(old, a, now, b, meter);
    } else if (anchor) {
      const { beforeStart, afterStart, length } = anchor;
      old.changed.fill(0, beforeStart, beforeStart + length);
      now.changed.fill(0, afterStart, afterStart + length);
      parts.push(
        [
          { start: a.start, end: beforeStart },
          { start: b.start, end: afterStart },
        ],
        [
          { start: beforeStart + length, end: a.end },
          { start: afterStart + length, end: b.end },
        ],
      );
    }
  }
  // Sliding can bring equal lines face to face that an anchor had kept apart.
  for (const [side, other] of [
    [old, now],
    [now, old],
  ] as const) {
    const rematch = (own: LineRange, facing: LineRange): Steps<void> => matchByMyers(side, own, other, facing, meter);
    yield* slideChanges(side, other, meter, { byIndent, rematch });
  }
  return yield* collectEdits(old, now, meter);
}

/** Some lines of a text, as a text of their own. */
export function linesIn({ content, ids, starts, table }: Lines, { start, end }: LineRange): Lines {
  return { content, ids: ids.subarray(start, end), starts: starts.subarray(start, end + 1), table };
}

export function* matchByMyers(
  one: MarkedLines,
  a: LineRange,
  other: MarkedLines,
  b: LineRange,
  meter: WorkMeter,
): Steps<void> {
  const [left, right] = yield* markChanges(linesIn(one.lines, a), linesIn(other.lines, b), meter);
  one.changed.set(left.changed, a.start);
  other.changed.set(right.changed, b.start);
  if (meter.spend(one.lines.table.size >> 4)) yield;
}

/** Where each line occurs in a part of the old text. */
class Histogram {
  readonly #a: Int32Array;
  readonly #b: Int32Array;
  /** By id. All zeros between uses. */
  readonly #counts: Int32Array;
  /** By id, its first line; and by line, the next one that is equal. */
  readonly #first: Int32Array;
  readonly #next: Int32Array;
  #best: Anchor | undefined;
  /** How often the rarest line of the best run occurs. */
  #bestCount = 0;
  #hasCommonLine = false;
  #work = 0;

  constructor(
    before: Lines,
    after: Lines,
    private readonly meter: WorkMeter,
  ) {
    this.#a = before.ids;
    this.#b = after.ids;
    this.#counts = new Int32Array(before.table.size);
    this.#first = new Int32Array(before.table.size);
    this.#next = new Int32Array(before.ids.length);
  }

  /** Undefined if the two parts have no line in common. */
  *findAnchor(a: LineRange, b: LineRange): Steps<Anchor | 'too frequent' | undefined> {
    this.#count(a);
    for (let line = b.start; line < b.end;) {
      line = this.#tryRunsThrough(line, a, b);
      if (this.meter.spend(this.#work)) yield;
      this.#work = 0;
    }
    this.#forget(a);
    return this.#hasCommonLine && this.#bestCount > MOST_OCCURRENCES ? 'too frequent' : this.#best;
  }

  #count({ start, end }: LineRange): void {
    const counts = this.#counts;
    for (let line = end - 1; line >= start; line--) {
      const id = this.#a[line] ?? 0;
      const count = counts[id] ?? 0;
      this.#next[line] = count === 0 ? NONE : (this.#first[id] ?? NONE);
      this.#first[id] = line;
      counts[id] = count + 1;
    }
    this.#best = undefined;
    this.#bestCount = MOST_OCCURRENCES + 1;
    this.#hasCommonLine = false;
    this.#work = end - start;
  }

  #forget({ start, end }: LineRange): void {
    for (let line = start; line < end; line++) this.#counts[this.#a[line] ?? 0] = 0;
  }

  /** Tries each place that a line of the new text has in the old one. Returns the first line that no run covered. */
  #tryRunsThrough(line: number, aRange: LineRange, bRange: LineRange): number {
    const [a, b, counts] = [this.#a, this.#b, this.#counts];
    const id = b[line] ?? 0;
    const count = counts[id] ?? 0;
    let uncovered = line + 1;
    this.#work++;
    if (count > 0) this.#hasCommonLine = true;
    if (count === 0 || count > this.#bestCount) return uncovered;

    for (let place = this.#first[id] ?? NONE; place !== NONE;) {
      const shift = line - place;
      const top = Math.max(aRange.start, bRange.start - shift);
      const bottom = Math.min(aRange.end, bRange.end - shift);
      let rarest = count;
      let start = place;
      let end = place + 1;
      while (start > top && a[start - 1] === b[start - 1 + shift])
        rarest = Math.min(rarest, counts[a[--start] ?? 0] ?? 0);
      while (end < bottom && a[end] === b[end + shift]) rarest = Math.min(rarest, counts[a[end++] ?? 0] ?? 0);
      if (end - start > (this.#best?.length ?? 1) || rarest < this.#bestCount) {
        this.#best = { beforeStart: start, afterStart: start + shift, length: end - start };
        this.#bestCount = rarest;
      }
      uncovered = Math.max(uncovered, end + shift);
      this.#work += end - start;
      while (place !== NONE && place < end) place = this.#next[place] ?? NONE;
    }
    return uncovered;
  }
}
