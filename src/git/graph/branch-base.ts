import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { CommitMarks } from '../lists/columns.js';
import { COMMITS_PER_STEP, commitTable, type CommitId, type CommitTable } from './commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';

/**
 * `%(is-base)`: the index of the candidate whose first-parent history meets that of `tip` soonest, the first such
 * among equals; -1 if none meets it. All are commit oids.
 */
export function findBranchBase(
  view: RepositoryView,
  tip: Oid,
  candidates: readonly Oid[],
  pacer: Pacer,
): Promise<number> {
  return pacer.run(search(commitTable(view), tip, candidates));
}

function* search(table: CommitTable, tip: Oid, candidates: readonly Oid[]): Steps<number> {
  const depths = new Map<CommitId, number>();
  for (let id = table.idOf(tip); id >= 0 && !depths.has(id); id = firstParent(table, id)) {
    depths.set(id, depths.size);
    if (depths.size % COMMITS_PER_STEP === 0) yield;
  }
  // A candidate that runs into the history of an earlier one can at best tie with it.
  const passed = new CommitMarks();
  let best = { index: -1, depth: Infinity };
  let steps = 0;
  for (const [index, candidate] of candidates.entries()) {
    let id = table.idOf(candidate);
    for (; id >= 0 && !depths.has(id) && passed.get(id) === 0; id = firstParent(table, id)) {
      passed.set(id, 1);
      if (++steps % COMMITS_PER_STEP === 0) yield;
    }
    const depth = depths.get(id) ?? Infinity;
    if (depth < best.depth) best = { index, depth };
    if (++steps % COMMITS_PER_STEP === 0) yield;
  }
  return best.index;
}

function firstParent(table: CommitTable, id: CommitId): CommitId {
  return table.parentCount(id) > 0 ? table.parent(id, 0) : -1;
}
