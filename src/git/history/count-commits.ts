import { CommitMarks } from '../revisions/columns.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../revisions/commit-table.js';
import type { Steps } from '../support/pacer.js';

const REMEMBERED_BYTES = 16;

/** `git rev-list --count`: a commit and its ancestors. After a push of plain commits, only those are walked. */
export function* countAncestors(table: CommitTable, head: CommitId): Steps<number> {
  const keyOf = (id: CommitId): string => `count of ${id}`;
  for (let id = head, above = 0; above < COMMITS_PER_STEP; id = table.parent(id, 0), above++) {
    const known = table.recall(keyOf(id)) as number | undefined;
    if (known !== undefined) return table.remember(keyOf(head), known + above, REMEMBERED_BYTES);
    if (table.parentCount(id) !== 1) break;
  }
  const reached = new CommitMarks();
  const open = [head];
  reached.set(head, 1);
  let count = 0;
  for (let id = open.pop(); id !== undefined; id = open.pop()) {
    for (let index = 0, parents = table.parentCount(id); index < parents; index++) {
      const parent = table.parent(id, index);
      if (reached.get(parent) === 0) open.push(parent);
      reached.set(parent, 1);
    }
    if (++count % COMMITS_PER_STEP === 0) yield;
  }
  return table.remember(keyOf(head), count, REMEMBERED_BYTES);
}
