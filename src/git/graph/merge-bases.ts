import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { AncestorSet } from './ancestor-set.js';
import { CommitMarks } from '../lists/columns.js';
import { CommitQueue } from './commit-queue.js';
import { COMMITS_PER_STEP, commitTable, type CommitId, type CommitTable } from './commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';

const FROM_ONE = 1;
const FROM_OTHER = 2;
const FROM_BOTH = FROM_ONE | FROM_OTHER;
/** An ancestor of a common commit, and so no best one. */
const SURPASSED = 4;
const WAITING = 8;
const MOST_SEARCHED_APART = 8;

/**
 * `git merge-base --all` of two commits: their common ancestors that no other one descends from, newest first. A list
 * stands for a merge of its commits.
 */
export async function mergeBases(
  view: RepositoryView,
  one: Oid | readonly Oid[],
  other: Oid,
  pacer: Pacer,
): Promise<Oid[]> {
  const table = commitTable(view);
  const ones = [one].flat().map((oid) => table.idOf(oid));
  const candidates = await pacer.run(findCommon(table, ones, table.idOf(other)));
  const best = candidates.length > 1 ? await pacer.run(withoutAncestors(table, candidates)) : candidates;
  return best.sort((a, b) => table.time(b) - table.time(a)).map((id) => table.oid(id));
}

/** Finds every best common ancestor in any order of walking. Where clocks were wrong, it finds some others too. */
function* findCommon(table: CommitTable, ones: readonly CommitId[], other: CommitId): Steps<CommitId[]> {
  const marks = new CommitMarks();
  const queue = new CommitQueue();
  const found: CommitId[] = [];
  let hopeful = 0;
  const isHopeful = (state: number): number => Number((state & (WAITING | SURPASSED)) === WAITING);
  const setState = (id: CommitId, state: number): void => {
    hopeful += isHopeful(state) - isHopeful(marks.get(id));
    marks.set(id, state);
  };
  const reach = (id: CommitId, added: number): void => {
    const state = marks.get(id);
    if ((state & added) === added) return;
    if ((state & WAITING) === 0) queue.push(id, table.time(id));
    setState(id, state | added | WAITING);
  };

  for (const one of ones) reach(one, FROM_ONE);
  reach(other, FROM_OTHER);
  for (let steps = 1; hopeful > 0; steps++) {
    const id = queue.pop() as CommitId;
    const state = marks.get(id) & ~WAITING;
    setState(id, state);
    if (state === FROM_BOTH) found.push(id);
    for (const parent of table.parents(id)) reach(parent, state === FROM_BOTH ? state | SURPASSED : state);
    if (steps % COMMITS_PER_STEP === 0) yield;
  }
  return found.filter((id) => (marks.get(id) & SURPASSED) === 0);
}

function* withoutAncestors(table: CommitTable, commits: readonly CommitId[]): Steps<CommitId[]> {
  const kept: CommitId[] = [];
  // Without generations, one walk from all of them would go on to the roots. A search stops where their lines meet.
  if (!table.hasGraph && commits.length <= MOST_SEARCHED_APART) {
    for (const id of commits) {
      const others = commits.filter((other) => other !== id);
      if (!(yield* findCommon(table, others, id)).includes(id)) kept.push(id);
    }
    return kept;
  }
  const parents = commits.flatMap((id) => table.parents(id));
  const below = yield* AncestorSet.of(table, parents);
  for (const id of commits) if (!(yield* below.has(id))) kept.push(id);
  return kept;
}
