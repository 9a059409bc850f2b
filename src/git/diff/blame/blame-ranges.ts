import type { CommitTable } from '../../graph/commit-table.js';
import type { Oid } from '../../hash/hash.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';

const NEWEST = 1;
const OLDEST = 10;
const LINES_PER_STEP = 4096;

export interface BlameRange {
  /** From 1, both inclusive. */
  readonly startingLine: number;
  readonly endingLine: number;
  readonly commit: Oid;
  /** From 1 to 10. The commits' dates are spread evenly by rank, so that one ancient line does not flatten the rest. */
  readonly age: number;
}

/** `owners` holds the commit of each line. */
export function* blameRanges(table: CommitTable, owners: Int32Array): Steps<BlameRange[]> {
  const starts: number[] = [];
  const times = new Set<number>();
  for (let line = 0; line < owners.length; line++) {
    if (line === 0 || owners[line] !== owners[line - 1]) {
      starts.push(line);
      times.add(table.time(itemAt(owners, line)));
    }
    if (line % LINES_PER_STEP === 0) yield;
  }
  const ranks = new Map([...times].sort((a, b) => b - a).map((time, rank) => [time, rank]));
  const agePerRank = (OLDEST - NEWEST) / Math.max(1, ranks.size - 1);
  const ranges: BlameRange[] = [];
  for (const [index, start] of starts.entries()) {
    const owner = itemAt(owners, start);
    ranges.push({
      startingLine: start + 1,
      endingLine: starts[index + 1] ?? owners.length,
      commit: table.oid(owner),
      age: NEWEST + Math.round((ranks.get(table.time(owner)) ?? 0) * agePerRank),
    });
    if (index % LINES_PER_STEP === 0) yield;
  }
  return ranges;
}
