import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { AncestorSet } from './ancestor-set.js';
import { commitTable, type CommitId, type CommitTable } from './commit-table.js';
import { DescendantSet } from './descendant-set.js';
import type { RepositoryView } from '../view/repository-view.js';

/** Commit oids. As with Git's repeated options, any one of a list is enough to keep a commit, or to drop it. */
export interface ReachabilityConditions {
  readonly contains?: readonly Oid[] | undefined;
  readonly noContains?: readonly Oid[] | undefined;
  readonly merged?: readonly Oid[] | undefined;
  readonly noMerged?: readonly Oid[] | undefined;
}

type CommitSet = AncestorSet | DescendantSet;

/** `--contains`, `--merged` and their negations. All the commits that one filter is asked about share its walks. */
export class ReachabilityFilter {
  private constructor(
    private readonly table: CommitTable,
    private readonly tests: readonly { set: CommitSet; wanted: boolean }[],
  ) {}

  static async create(view: RepositoryView, given: ReachabilityConditions, pacer: Pacer): Promise<ReachabilityFilter> {
    const table = commitTable(view);
    const tests: { set: CommitSet; wanted: boolean }[] = [];
    for (const [oids, kind, wanted] of [
      [given.merged, 'ancestors', true],
      [given.noMerged, 'ancestors', false],
      [given.contains, 'descendants', true],
      [given.noContains, 'descendants', false],
    ] as const) {
      if (oids?.length) tests.push({ set: await pacer.run(sharedSet(table, kind, oids)), wanted });
    }
    return new ReachabilityFilter(table, tests);
  }

  /** One answer for each oid, which must name a commit. */
  keepsEach(commits: readonly Oid[], pacer: Pacer): Promise<boolean[]> {
    return pacer.run(this.#keepsEach(commits));
  }

  *#keepsEach(commits: readonly Oid[]): Steps<boolean[]> {
    const answers: boolean[] = [];
    for (const oid of commits) {
      const id = this.table.idOf(oid);
      let isKept = true;
      for (const { set, wanted } of this.tests) isKept &&= (set.knownToHave(id) ?? (yield* set.has(id))) === wanted;
      if (answers.push(isKept) % 16 === 0) yield;
    }
    return answers;
  }
}

/** Later pages and other requests go on with the same walk. */
function* sharedSet(table: CommitTable, kind: 'ancestors' | 'descendants', oids: readonly Oid[]): Steps<CommitSet> {
  const key = `${kind} of ${oids.join()}`;
  const ids: CommitId[] = oids.map((oid) => table.idOf(oid));
  const known = table.recall(key) as CommitSet | undefined;
  const set = known ?? (yield* kind === 'ancestors' ? AncestorSet.of(table, ids) : DescendantSet.of(table, ids));
  return table.remember(key, set, 4096 + table.size);
}
