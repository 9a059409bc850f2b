import type { Steps } from '../runtime/pacer.js';
import { CommitMarks, IntList } from '../lists/columns.js';
import { CommitQueue } from './commit-queue.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from './commit-table.js';

const WANTED = 1;
const EXCLUDED = 2;
const WAITING = 4;
/** With more, following each one's ancestors would cost more than a walk to the roots. */
const MOST_LOWEST_COMMITS = 512;
/** A long walk over commits that were read before is likely to come again, and generations would spare it for good. */
const MOST_STEPS_REPEATED = 4096;

interface Painting {
  readonly marks: CommitMarks;
  /** Every commit that was wanted when it was passed. */
  readonly wanted: IntList;
  /** The excluded commits that were still waiting. */
  readonly frontier: readonly CommitId[];
}

/** `head ^excluded…` as a set. */
export interface ExclusiveCommits {
  readonly count: number;
  has(id: CommitId): boolean;
}

/** The commits that `heads` reach and none of `excluded` does. Exact whatever the clocks said. */
export function* exclusiveCommits(
  table: CommitTable,
  heads: readonly CommitId[],
  excluded: readonly CommitId[],
): Steps<ExclusiveCommits> {
  const key = `exclusive to ${heads.join()} from ${excluded.join()}`;
  const known = table.recall(key) as ExclusiveCommits | undefined;
  if (known) return known;
  const tips = [...heads, ...excluded];
  const hasGenerations = table.hasGraph || tips.every((tip) => table.generation(tip) > 0);
  let painting = hasGenerations ? undefined : yield* paint(table, heads, excluded, false);
  if (!painting || !(yield* excludeWhatClocksHid(table, painting))) {
    for (const tip of tips) {
      yield* table.computeGeneration(tip);
      yield;
    }
    painting = yield* paint(table, heads, excluded, true);
  }
  const { marks, wanted } = painting;
  let count = 0;
  for (let index = 0; index < wanted.length; index++) if (marks.get(wanted.at(index)) === WANTED) count++;
  return table.remember(key, { count, has: (id) => marks.get(id) === WANTED }, marks.byteLength);
}

/** The same, and quicker: where clocks were wrong, it also has some that `excluded` do reach. */
export function* possiblyExclusive(
  table: CommitTable,
  heads: readonly CommitId[],
  excluded: readonly CommitId[],
): Steps<CommitId[]> {
  const { marks, wanted } = yield* paint(table, heads, excluded, false);
  return Array.from({ length: wanted.length }, (_, index) => wanted.at(index)).filter((id) => marks.get(id) === WANTED);
}

/** Walks down from both sides until only excluded commits wait. In order of generation, that is all there is to do. */
function* paint(
  table: CommitTable,
  heads: readonly CommitId[],
  excluded: readonly CommitId[],
  byGeneration: boolean,
): Steps<Painting> {
  const marks = new CommitMarks();
  const queue = new CommitQueue();
  const wanted = new IntList();
  let waitingWanted = 0;
  const reach = (id: CommitId, side: number): void => {
    const state = marks.get(id);
    if ((state & (side | EXCLUDED)) !== 0) return;
    if ((state & WAITING) === 0) queue.push(id, byGeneration ? table.generation(id) : table.time(id));
    waitingWanted += Number(side === WANTED) - Number(state === (WANTED | WAITING));
    marks.set(id, side | WAITING);
  };

  for (const id of excluded) {
    reach(id, EXCLUDED);
    yield;
  }
  for (const id of heads) reach(id, WANTED);
  for (let steps = 1; waitingWanted > 0; steps++) {
    const id = queue.pop() as CommitId;
    const side = marks.get(id) & ~WAITING;
    marks.set(id, side);
    if (side === WANTED) {
      waitingWanted--;
      wanted.push(id);
    }
    for (let index = 0, count = table.parentCount(id); index < count; index++) {
      const parent = table.parent(id, index);
      if (byGeneration && table.generation(parent) === 0) yield* table.computeGeneration(parent);
      reach(parent, side);
    }
    if (steps % COMMITS_PER_STEP === 0) yield;
  }
  return { marks, wanted, frontier: queue.ids() };
}

/**
 * A waiting commit with a wrong date may yet lead to a wanted one. It cannot if it is an ancestor of each of the
 * lowest wanted commits. So the walk goes on, with a bit for each of those, until all that waits has every bit.
 * False where generations are the cheaper way.
 */
function* excludeWhatClocksHid(table: CommitTable, { marks, wanted, frontier }: Painting): Steps<boolean> {
  const lowest: CommitId[] = [];
  for (let index = 0; index < wanted.length; index++) {
    const id = wanted.at(index);
    if (marks.get(id) === WANTED && table.parents(id).every((parent) => marks.get(parent) !== WANTED)) lowest.push(id);
    if (index % 1024 === 0) yield;
  }
  if (lowest.length === 0) return true;
  if (lowest.length > MOST_LOWEST_COMMITS || lowest.some((id) => table.parentCount(id) === 0)) return false;

  const allBits = (1n << BigInt(lowest.length)) - 1n;
  const waiting = new Map<CommitId, bigint>();
  const passes = new CommitMarks();
  const queue = new CommitQueue();
  let doubtful = 0;
  const isDoubtful = (bits: bigint | undefined): number => Number(bits !== undefined && bits !== allBits);
  const reach = (id: CommitId, bits: bigint): void => {
    const before = waiting.get(id);
    // A commit that was passed has handed on its exclusion. Bits that come late are only a proof that is lost.
    if (before === undefined && passes.get(id) !== 0) return;
    const after = before === undefined ? bits : before | bits;
    if (before === undefined) queue.push(id, table.time(id));
    doubtful += isDoubtful(after) - isDoubtful(before);
    waiting.set(id, after);
  };
  for (const id of frontier) reach(id, 0n);
  for (const [index, id] of lowest.entries())
    for (const parent of table.parents(id)) reach(parent, 1n << BigInt(index));
  const knownBefore = table.size;
  for (let steps = 1; doubtful > 0; steps++) {
    if (steps - (table.size - knownBefore) > MOST_STEPS_REPEATED) return false;
    const id = queue.pop() as CommitId;
    const bits = waiting.get(id) as bigint;
    waiting.delete(id);
    doubtful -= isDoubtful(bits);
    passes.set(id, 1);
    marks.set(id, EXCLUDED);
    for (let index = 0, count = table.parentCount(id); index < count; index++) reach(table.parent(id, index), bits);
    if (steps % COMMITS_PER_STEP === 0) yield;
  }
  return true;
}
