import type { Steps } from '../../runtime/pacer.js';
import { findCommonLines } from './edit-script.js';
import type { Lines } from './line-table.js';
import { slideChanges, type MarkedLines } from './slide-changes.js';
import { roughRoot, WorkMeter } from './work-limits.js';

const ALWAYS_FREQUENT = 1024;
const NEIGHBOURS_CONSIDERED = 100;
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
export function* diffLines(before: Lines, after: Lines): Steps<Edit[]> {
  const meter = new WorkMeter();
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
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  while (head < shorter && a[head] === b[head]) head++;
  let tail = 0;
  while (head + tail < shorter && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;

  const old = { lines: before, changed: new Uint8Array(a.length).fill(1, head, a.length - tail) };
  const now = { lines: after, changed: new Uint8Array(b.length).fill(1, head, b.length - tail) };
  if (head + tail < shorter) {
    const left = yield* linesWorthMatching(before, after, head, a.length - tail, meter);
    const right = yield* linesWorthMatching(after, before, head, b.length - tail, meter);
    yield* findCommonLines(left.ids, right.ids, meter, (leftIndex, rightIndex) => {
      old.changed[left.numbers[leftIndex] ?? 0] = now.changed[right.numbers[rightIndex] ?? 0] = 0;
    });
  }
  return [old, now];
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
  const occurrences = countIds(other.ids, table.size);
  yield;
  const kinds = classify(ids.subarray(start, end), occurrences, Math.min(roughRoot(ids.length), ALWAYS_FREQUENT));
  const kept = new Int32Array(kinds.length);
  const numbers = new Int32Array(kinds.length);
  let count = 0;
  for (let index = 0; index < kinds.length; index++) {
    const kind = kinds[index];
    if (kind === RARE || (kind === FREQUENT && !standsAmongUnmatched(kinds, index))) {
      kept[count] = ids[start + index] ?? 0;
      numbers[count++] = start + index;
    }
    if (meter.spend(kind === FREQUENT ? 20 : 1)) yield;
  }
  return { ids: kept.subarray(0, count), numbers };
}

function countIds(ids: Int32Array, idCount: number): Int32Array {
  const counts = new Int32Array(idCount);
  for (let index = 0; index < ids.length; index++) {
    const id = ids[index] ?? 0;
    counts[id] = (counts[id] ?? 0) + 1;
  }
  return counts;
}

function classify(ids: Int32Array, occurrences: Int32Array, frequentFrom: number): Uint8Array {
  const kinds = new Uint8Array(ids.length);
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
