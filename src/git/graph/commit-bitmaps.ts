import type { Oid } from '../hash/hash.js';
import type { Bitmaps } from '../odb/bitmap/bitmap-index.js';
import { withBitmaps } from '../odb/bitmap/find-bitmaps.js';
import type { Steps } from '../runtime/pacer.js';
import type { CommitId, CommitTable } from './commit-table.js';
import type { LookUp } from './descendant-set.js';
import { ObjectNumbers } from './objects/object-numbers.js';
import { ObjectWalk } from './objects/object-walk.js';

/** Shallow boundaries, grafts and replacements change what a commit reaches, which a bitmap cannot know. */
export function withCommitBitmaps<T>(
  table: CommitTable,
  work: (bitmaps: CommitBitmaps | undefined) => Steps<T>,
): Steps<T> {
  const { odb, overrides } = table.objects;
  if (overrides.grafts.size > 0 || overrides.replacements.size > 0) return work(undefined);
  return withBitmaps(odb, (stored) => work(stored && new CommitBitmaps(table, stored)));
}

/** What reachability bitmaps say about the commits of a table. */
export class CommitBitmaps {
  constructor(
    private readonly table: CommitTable,
    readonly stored: Bitmaps,
  ) {}

  /** These commits and all below them. The walk ends at the first commits that have a bitmap. */
  *ancestorsOf(oids: readonly Oid[]): Steps<{ readonly count: number; readonly has: (id: CommitId) => boolean }> {
    const { table, stored } = this;
    const numbers = new ObjectNumbers(table.objects.odb.hash, stored.order);
    const reached = yield* new ObjectWalk(table, numbers, { shortcuts: stored, commitsOnly: true }).reach(oids);
    return {
      count: reached.clone().keepOnly(stored.types.commit).count + numbers.others.count,
      has: (id) => reached.has(numbers.find(table.oid(id))),
    };
  }

  /** For each commit that has a bitmap: whether it is one of these, or above one. */
  *descendantsOf(oids: readonly Oid[]): Steps<LookUp> {
    const { table, stored } = this;
    const roots = oids.map((oid) => stored.order.bitOf(oid));
    const bits = new Map<CommitId, number>();
    for (const bit of stored.commits.keys()) {
      bits.set(table.idOf(stored.order.oidOf(bit)), bit);
      yield;
    }
    return (id) => {
      const reached = stored.reachedBy(bits.get(id) ?? -1);
      return reached && roots.some((root) => reached.has(root));
    };
  }
}
