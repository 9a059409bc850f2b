import { firstIndexWhere } from '../../lists/search.js';
import type { Steps } from '../../runtime/pacer.js';
import { settleChanges, type Edit } from './diff-lines.js';
import { matchByMyers } from './histogram.js';
import type { Lines } from './line-table.js';
import type { LineRange, MarkedLines } from './slide-changes.js';
import { WorkMeter } from './work-limits.js';

const ABSENT = -1;
const REPEATED = -2;

/** A line of the old text and an equal one of the new. */
type Pair = readonly [before: number, after: number];
type Part = readonly [before: LineRange, after: LineRange];

/**
 * The edits of `git diff --patience`, in order. It matches the longest rising sequence of the lines that occur once on
 * each side, and goes on in the gaps between them. Both texts must come from one table.
 */
export function* diffByPatience(before: Lines, after: Lines): Steps<Edit[]> {
  const meter = new WorkMeter();
  const old = { lines: before, changed: new Uint8Array(before.ids.length).fill(1) };
  const now = { lines: after, changed: new Uint8Array(after.ids.length).fill(1) };
  const places = [0, 1].map(() => new Int32Array(before.table.size).fill(ABSENT)) as [Int32Array, Int32Array];
  const parts: Part[] = [
    [
      { start: 0, end: before.ids.length },
      { start: 0, end: after.ids.length },
    ],
  ];
  for (let part = parts.pop(); part; part = parts.pop()) {
    const [a, b] = part;
    if (a.start === a.end || b.start === b.end) continue;
    const pairs = uniquePairs(before.ids, after.ids, part, places);
    if (meter.spend(3 * (a.end - a.start + b.end - b.start))) yield;
    if (pairs?.length === 0) yield* matchByMyers(old, a, now, b, meter);
    else if (pairs) yield* matchAround(yield* longestRising(pairs, meter), old, now, part, parts, meter);
  }
  return yield* settleChanges(old, now, meter);
}

/** In the order of the old text; undefined if the sides share no line at all. `places` are by id, and left as they were. */
function uniquePairs(
  a: Int32Array,
  b: Int32Array,
  [aRange, bRange]: Part,
  [inA, inB]: readonly [Int32Array, Int32Array],
): Pair[] | undefined {
  const sides = [
    [a, aRange, inA],
    [b, bRange, inB],
  ] as const;
  for (const [ids, { start, end }, places] of sides) {
    for (let line = start; line < end; line++) {
      const id = ids[line] ?? 0;
      places[id] = places[id] === ABSENT ? line : REPEATED;
    }
  }
  let pairs: Pair[] | undefined;
  for (let line = aRange.start; line < aRange.end; line++) {
    const id = a[line] ?? 0;
    const other = inB[id] ?? ABSENT;
    if (other !== ABSENT) pairs ??= [];
    if (other >= 0 && inA[id] === line) pairs?.push([line, other]);
  }
  for (const [ids, { start, end }, places] of sides)
    for (let line = start; line < end; line++) places[ids[line] ?? 0] = ABSENT;
  return pairs;
}

/** Patience sorting: each pair goes on the first pile whose top is greater, and remembers the top of the pile before. */
function* longestRising(pairs: readonly Pair[], meter: WorkMeter): Steps<Pair[]> {
  const tops: number[] = [];
  const previous = new Int32Array(pairs.length);
  for (const [index, [, after]] of pairs.entries()) {
    const pile = firstIndexWhere(0, tops.length, (place) => (pairs[tops[place] ?? 0]?.[1] ?? 0) > after);
    previous[index] = pile === 0 ? ABSENT : (tops[pile - 1] ?? ABSENT);
    tops[pile] = index;
    if (meter.spend(20)) yield;
  }
  const sequence: Pair[] = [];
  for (let index = tops.at(-1) ?? ABSENT; index !== ABSENT; index = previous[index] ?? ABSENT)
    sequence.push(pairs[index] as Pair);
  return sequence.reverse();
}

/** Matches each anchor with the equal lines above it, then those below the one before, and leaves the gaps to `parts`. */
function* matchAround(
  anchors: readonly Pair[],
  old: MarkedLines,
  now: MarkedLines,
  [aRange, bRange]: Part,
  parts: Part[],
  meter: WorkMeter,
): Steps<void> {
  const matches = (before: number, after: number): boolean => {
    if (old.lines.ids[before] !== now.lines.ids[after]) return false;
    old.changed[before] = now.changed[after] = 0;
    return true;
  };
  let [aStart, bStart] = [aRange.start, bRange.start];
  for (const [before, after] of [...anchors, [aRange.end, bRange.end] as const]) {
    let [aEnd, bEnd] = [before, after];
    if (before < aRange.end) {
      matches(before, after);
      while (aEnd > aStart && bEnd > bStart && matches(aEnd - 1, bEnd - 1)) [aEnd, bEnd] = [aEnd - 1, bEnd - 1];
    }
    while (aStart < aEnd && bStart < bEnd && matches(aStart, bStart)) [aStart, bStart] = [aStart + 1, bStart + 1];
    if (aStart < aEnd && bStart < bEnd) {
      parts.push([
        { start: aStart, end: aEnd },
        { start: bStart, end: bEnd },
      ]);
    }
    [aStart, bStart] = [before + 1, after + 1];
    if (meter.spend(10)) yield;
  }
}
