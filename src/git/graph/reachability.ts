import type { Oid } from '../hash/hash.js';
import { itemAt } from '../lists/search.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { AncestorSet } from './ancestor-set.js';
import { withCommitBitmaps, type CommitBitmaps } from './commit-bitmaps.js';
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

interface Test {
  readonly oids: readonly Oid[];
  readonly set: CommitSet;
  readonly wanted: boolean;
}

/** Whether a set has a commit, at once or after a walk. */
type Judge = (id: CommitId) => boolean | Steps<boolean>;

/** `--contains`, `--merged` and their negations. All the commits that one filter is asked about share its walks. */
export class ReachabilityFilter {
  #prepared: { bitmaps: CommitBitmaps | undefined; judges: readonly Judge[] } | undefined;

  private constructor(
    private readonly table: CommitTable,
    private readonly tests: readonly Test[],
  ) {}

  static async create(view: RepositoryView, given: ReachabilityConditions, pacer: Pacer): Promise<ReachabilityFilter> {
    const table = commitTable(view);
    const tests: Test[] = [];
    for (const [oids, kind, wanted] of [
      [given.merged, 'ancestors', true],
      [given.noMerged, 'ancestors', false],
      [given.contains, 'descendants', true],
      [given.noContains, 'descendants', false],
    ] as const) {
      if (oids?.length) tests.push({ oids, set: await pacer.run(sharedSet(table, kind, oids)), wanted });
    }
    return new ReachabilityFilter(table, tests);
  }

  /** One answer for each oid, which must name a commit. */
  keepsEach(commits: readonly Oid[], pacer: Pacer): Promise<boolean[]> {
    // Generations end a search for descendants sooner than bitmaps can be loaded.
    if (this.table.hasGraph && this.tests.every(({ set }) => set instanceof DescendantSet))
      return pacer.run(this.#keepsEach(commits, undefined));
    return pacer.run(withCommitBitmaps(this.table, (bitmaps) => this.#keepsEach(commits, bitmaps)));
  }

  *#keepsEach(commits: readonly Oid[], bitmaps: CommitBitmaps | undefined): Steps<boolean[]> {
    const judges = yield* this.#judgesWith(bitmaps);
    const answers: boolean[] = [];
    for (const oid of commits) {
      const id = this.table.idOf(oid);
      let isKept = true;
      for (let index = 0; isKept && index < judges.length; index++) {
        const verdict = itemAt(judges, index)(id);
        isKept = (typeof verdict === 'boolean' ? verdict : yield* verdict) === itemAt(this.tests, index).wanted;
      }
      if (answers.push(isKept) % 16 === 0) yield;
    }
    return answers;
  }

  *#judgesWith(bitmaps: CommitBitmaps | undefined): Steps<readonly Judge[]> {
    if (this.#prepared && this.#prepared.bitmaps?.stored === bitmaps?.stored) return this.#prepared.judges;
    const judges: Judge[] = [];
    for (const { oids, set } of this.tests) {
      if (bitmaps && set instanceof AncestorSet) {
        judges.push((yield* bitmaps.ancestorsOf(oids)).has);
      } else {
        const lookUp = bitmaps && (yield* bitmaps.descendantsOf(oids));
        judges.push((id) => set.knownToHave(id) ?? set.has(id, lookUp));
      }
    }
    this.#prepared = { bitmaps, judges };
    return judges;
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
