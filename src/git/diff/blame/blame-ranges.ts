import type { ByteString } from '../../text/bytes.js';
import type { CommitId, CommitTable } from '../../graph/commit-table.js';
import type { Oid } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { sortIndexes } from '../../lists/sort-indexes.js';
import type { LineRun } from './line-runs.js';

const NEWEST = 1;
const OLDEST = 10;
const RUNS_PER_STEP = 1024;

export interface BlameRange {
  /** From 1, both inclusive. */
  readonly startingLine: number;
  readonly endingLine: number;
  readonly commit: Oid;
  /** From 1 to 10. The commits' dates are spread evenly by rank, so that one ancient line does not flatten the rest. */
  readonly age: number;
  /** Where the first line is in the commit. */
  readonly originalPath: ByteString;
  readonly originalStartingLine: number;
}

/** Lines that one commit made, and where they are in it. Both numbers count from 0. */
export interface BlamedRun extends LineRun {
  readonly commit: CommitId;
  readonly path: ByteString;
}

/** `runs` cover the blamed lines, in any order. */
export function* blameRanges(table: CommitTable, runs: readonly BlamedRun[]): Steps<BlameRange[]> {
  const joined: { first: BlamedRun; end: number }[] = [];
  const times = new Set<number>();
  const order = yield* sortIndexes(runs.length, (a, b) => itemAt(runs, a).finalLine - itemAt(runs, b).finalLine);
  for (const index of order) {
    const run = itemAt(runs, index);
    const last = joined.at(-1);
    if (last?.first.commit === run.commit) last.end += run.length;
    else joined.push({ first: run, end: run.finalLine + run.length });
    times.add(table.time(run.commit));
    if (index % RUNS_PER_STEP === 0) yield;
  }
  const ranks = new Map([...times].sort((a, b) => b - a).map((time, rank) => [time, rank]));
  const agePerRank = (OLDEST - NEWEST) / Math.max(1, ranks.size - 1);
  const ranges: BlameRange[] = [];
  for (const { first, end } of joined) {
    const range = {
      startingLine: first.finalLine + 1,
      endingLine: end,
      commit: table.oid(first.commit),
      age: NEWEST + Math.round((ranks.get(table.time(first.commit)) ?? 0) * agePerRank),
      originalPath: first.path,
      originalStartingLine: first.line + 1,
    };
    if (ranges.push(range) % RUNS_PER_STEP === 0) yield;
  }
  return ranges;
}
