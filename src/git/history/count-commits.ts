import { CommitMarks } from '../lists/columns.js';
import { withCommitBitmaps } from '../graph/commit-bitmaps.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../graph/commit-table.js';
import type { Steps } from '../runtime/pacer.js';

const REMEMBERED_BYTES = 100;

/** `git rev-list --count`: a commit and its ancestors. After a push of plain commits, only those are walked. */
export function* countAncestors(table: CommitTable, head: CommitId): Steps<number> {
  // Kept by oid, so that a count outlives a table that is too large to cache.
  const { derived } = table.objects;
  const keyOf = (id: CommitId): string => `count of ${table.oid(id)}`;
  const remember = (count: number): number =>
    table.isCurrent ? (derived.set(keyOf(head), count, REMEMBERED_BYTES) as number) : count;
  for (let id = head, above = 0; above < COMMITS_PER_STEP; id = table.parent(id, 0), above++) {
    const known = derived.get(keyOf(id)) as number | undefined;
    if (known !== undefined) return remember(known + above);
    if (table.parentCount(id) !== 1) break;
  }
  return remember(
    yield* withCommitBitmaps(table, function* (bitmaps) {
      return bitmaps ? (yield* bitmaps.ancestorsOf([table.oid(head)])).count : yield* countByWalk(table, head);
    }),
  );
}

function* countByWalk(table: CommitTable, head: CommitId): Steps<number> {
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
  return count;
}
