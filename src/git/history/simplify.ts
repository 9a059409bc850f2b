import type { CommitId, CommitTable } from '../graph/commit-table.js';
import type { Steps } from '../runtime/pacer.js';
import type { HistoryOptions } from './history-query.js';
import type { PathLimit } from './path-limit.js';

export const SHOWN = -1;
export const HIDDEN = -2;

/** With `SHOWN` or `HIDDEN`, all parents are followed. Otherwise the commit is hidden, and this is the only one to follow. */
export type Verdict = CommitId;

/** Git's history simplification: which commits a path leaves, and which parents. */
export class Simplifier {
  constructor(
    readonly table: CommitTable,
    readonly limit: PathLimit | undefined,
    private readonly options: HistoryOptions,
  ) {}

  /** How many of a commit's parents count. */
  parentCount(id: CommitId): number {
    return Math.min(this.table.parentCount(id), this.options.firstParent ? 1 : Infinity);
  }

  /**
   * By default a commit that has the path as one of its parents has is hidden, and only that parent is followed. In the
   * full history it must be like all of them. A parent outside the range is not relevant, unless there is no other.
   */
  *judge(id: CommitId, isRelevant: (parent: CommitId) => boolean): Steps<Verdict> {
    const { table, limit } = this;
    if (!limit) return SHOWN;
    const count = this.parentCount(id);
    if (count === 0) return (yield* limit(id, 0)) ? SHOWN : HIDDEN;
    let [hasRelevant, differsFromOther] = [false, false];
    for (let index = 0; index < count; index++) {
      const parent = table.parent(id, index);
      const counts = isRelevant(parent);
      const differs = yield* limit(id, index);
      if (counts && differs && this.options.fullHistory) return SHOWN;
      if (counts && !differs && !this.options.fullHistory) return parent;
      hasRelevant ||= counts;
      differsFromOther ||= differs;
    }
    return differsFromOther && !(hasRelevant && this.options.fullHistory) ? SHOWN : HIDDEN;
  }
}
