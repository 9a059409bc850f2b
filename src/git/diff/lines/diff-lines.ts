import type { Steps } from '../../runtime/pacer.js';
import { equalEnds, findCommonLines } from './edit-script.js';
import type { Lines } from './line-table.js';
import { slideChanges, type MarkedLines } from './slide-changes.js';
import { roughRoot, WorkMeter } from './work-limits.js';

const ALWAYS_FREQUENT = 1024;
const NEIGHBOURS_CONSIDERED = 100;
const LINES_PER_STEP = 4096;
const UNMATCHED = 0;
const RARE = 1;
const FREQUENT = 2;

/** Lines that gave way to others. They count from 0, ends are exclusive, and one side may be empty. */
export interface Edit {
  readonly beforeStart: number;
  readonly beforeEnd: number;
  readonly afterStart: number;
  readonly afterEnd: number;
}

/** The edits of Git's default diff, in order. Both texts must come from one table. */
export function* diffLines(before: Lines, after: Lines, meter = new WorkMeter()): Steps<Edit[]> {
  const [old, now] = yield* markChanges(before, after, meter);
  return yield* settleChanges(old, now, meter);
}

/** Moves each run of marked lines to its best place. */
export function* settleChanges(old: MarkedLines, now: MarkedLines, meter: WorkMeter): Steps<Edit[]> {
  yield* slideChanges(old, now, meter);
  yield* slideChanges(now, old, meter);
  return yield* collectEdits(old, now, meter);
}

/** Which lines differ by Myers's search, before any run of them has been moved to its best place. */
export function* markChanges(before: Lines, after: Lines, meter: WorkMeter): Steps<[MarkedLines, MarkedLines]> {
  const [a, b] = [before.ids, after.ids];
  const { head, tail } = equalEnds(a, b);
  const old = { lines: before, changed: meter.scratch.bytes(a.length).fill(1, head, a.length - tail) };
  const now = { lines: after, changed: meter.scratch.bytes(b.length).fill(1, head, b.length - tail) };
  if (head + tail < Math.min(a.length, b.length)) {
    const left = yield* linesWorthMatching(before, after, head, a.length - tail, meter);
    const right = yield* linesWorthMatching(after, before, head, b.length - tail, meter);
    yield* findCommonLines(left.ids, right.ids, meter, (leftStart, rightStart, length) => {
      unmark(old.changed, left.numbers, leftStart, length);
      unmark(now.changed, right.numbers, rightStart, length);
    });
  }
  return [old, now];
}

function unmark(changed: Uint8Array, numbers: Int32Array, start: number, length: number): void {
  const first = numbers[start] ?? 0;
  if (numbers[start + length - 1] === first + length - 1) changed.fill(0, first, first + length);
  else for (let index = start; index < start + length; index++) changed[numbers[index] ?? 0] = 0;
}

/**
 * Leaves out lines that the other side lacks, and frequent ones (blank lines, braces) that stand among such lines.
 * Matching those would shred a rewritten block, so Git counts them as changed, though the diff is then not minimal.
 */
function* linesWorthMatching(
  { ids, table }: Lines,
  other: Lines,
  start: number,
  end: number,
  meter: WorkMeter,
): Steps<{ ids: Int32Array; numbers: Int32Array }> {
  const { scratch } = meter;
  const occurrences = countIds(other.ids, scratch.ints(table.size));
  yield;
  const own = ids.subarray(start, end);
  const kinds = classify(own, occurrences, Math.min(roughRoot(ids.length), ALWAYS_FREQUENT), scratch.bytes(own.length));
  const kept = { ids: scratch.ints(own.length), numbers: scratch.ints(own.length), count: 0 };
  for (let from = 0; from < own.length; from += LINES_PER_STEP) {
    if (meter.spend(keepLines(own, start, kinds, from, kept))) yield;
  }
  return { ids: kept.ids.subarray(0, kept.count), numbers: kept.numbers };
}

/** Takes one step's lines, and returns the work that it was. */
function keepLines(
  own: Int32Array,
  firstNumber: number,
  kinds: Uint8Array,
  from: number,
  kept: { ids: Int32Array; numbers: Int32Array; count: number },
): number {
  const { ids, numbers } = kept;
  const to = Math.min(own.length, from + LINES_PER_STEP);
  let { count } = kept;
  let work = to - from;
  for (let index = from; index < to; index++) {
    const kind = kinds[index];
    if (kind === FREQUENT) work += 19;
    if (kind === RARE || (kind === FREQUENT && !standsAmongUnmatched(kinds, index))) {
      ids[count] = own[index] ?? 0;
      numbers[count++] = firstNumber + index;
    }
  }
  kept.count = count;
  return work;
}

function countIds(ids: Int32Array, counts: Int32Array): Int32Array {
  for (let index = 0; index < ids.length; index++) {
    const id = ids[index] ?? 0;
    counts[id] = (counts[id] ?? 0) + 1;
  }
  return counts;
}

function classify(ids: Int32Array, occurrences: Int32Array, frequentFrom: number, kinds: Uint8Array): Uint8Array {
  for (let index = 0; index < ids.length; index++) {
    const count = occurrences[ids[index] ?? 0] ?? 0;
    kinds[index] = count === 0 ? UNMATCHED : count < frequentFrom ? RARE : FREQUENT;
  }
  return kinds;
}

/** Between the nearest rare lines, unmatched ones lie on both sides and outnumber frequent ones by three to one. */
function standsAmongUnmatched(kinds: Uint8Array, index: number): boolean {
  let unmatched = 0;
  let frequent = 0;
  for (let step = -1; step <= 1; step += 2) {
    const unmatchedSoFar = unmatched;
    frequent++;
    for (let distance = 1; distance <= NEIGHBOURS_CONSIDERED; distance++) {
      const at = index + step * distance;
      if (at < 0 || at >= kinds.length || kinds[at] === RARE) break;
      if (kinds[at] === UNMATCHED) unmatched++;
      else frequent++;
    }
    if (unmatched === unmatchedSoFar) return false;
  }
  return unmatched > 3 * frequent;
}

export function* collectEdits(
  { changed: old }: MarkedLines,
  { changed: now }: MarkedLines,
  meter: WorkMeter,
): Steps<Edit[]> {
  const edits: Edit[] = [];
  let [nextOld, nextNow] = [old.indexOf(1), now.indexOf(1)];
  for (let beforeEnd = 0, afterEnd = 0; nextOld >= 0 || nextNow >= 0;) {
    const equal = Math.min(
      nextOld < 0 ? old.length : nextOld - beforeEnd,
      nextNow < 0 ? now.length : nextNow - afterEnd,
    );
    const beforeStart = (beforeEnd += equal);
    const afterStart = (afterEnd += equal);
    while (old[beforeEnd] === 1) beforeEnd++;
    while (now[afterEnd] === 1) afterEnd++;
    edits.push({ beforeStart, beforeEnd, afterStart, afterEnd });
    if (beforeEnd > beforeStart) nextOld = old.indexOf(1, beforeEnd);
    if (afterEnd > afterStart) nextNow = now.indexOf(1, afterEnd);
    if (meter.spend(10)) yield;
  }
  return edits;
}
