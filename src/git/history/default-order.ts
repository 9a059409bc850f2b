import { COMMITS_PER_STEP, type CommitId } from '../graph/commit-table.js';
import type { ExclusiveCommits } from '../graph/exclusive-commits.js';
import type { Steps } from '../runtime/pacer.js';
import { DateWalk } from './date-walk.js';
import type { HistoryOptions } from './history-query.js';
import { SHOWN, type Simplifier, type Verdict } from './simplify.js';

/** The commits of a history, in one of its orders. */
export interface CommitOrder {
  readonly byteLength: number;
  /** Whether the history of the last commit that was given is exactly the rest of this one. */
  readonly isNarrow: boolean;
  /** The next that simplification leaves; undefined at the end. */
  next(): Steps<CommitId | undefined>;
}

export interface Bounds {
  readonly heads: readonly CommitId[];
  readonly excluded: readonly CommitId[];
  readonly exclusive: ExclusiveCommits | undefined;
}

/** The newest of the commits reached so far is next. */
export class DefaultOrder implements CommitOrder {
  isNarrow = false;
  /** Of the last commit that was given. */
  verdict: Verdict = SHOWN;
  readonly #dates: DateWalk;
  readonly #isRelevant = (parent: CommitId): boolean => this.#dates.isRelevant(parent);
  /** With the full history, Git looks again at each commit that it would show once it knows all that is excluded. */
  readonly #isRelevantAtLast: ((parent: CommitId) => boolean) | undefined;
  /** While no line of history has ended, all that was passed descends from what waits, and cannot be met again. */
  #isUnbroken: boolean;
  #steps = 0;

  private constructor(
    private readonly simplifier: Simplifier,
    { excluded, exclusive }: Bounds,
    private readonly options: HistoryOptions,
    /** Whether the commits that are reached now will soon be read whole. */
    private readonly keepsObjects: () => boolean,
  ) {
    this.#dates = new DateWalk(simplifier.table, excluded, exclusive);
    this.#isUnbroken = excluded.length === 0;
    if (options.fullHistory && exclusive)
      this.#isRelevantAtLast = (parent) => exclusive.has(parent) || excluded.includes(parent);
  }

  static *open(
    simplifier: Simplifier,
    bounds: Bounds,
    options: HistoryOptions,
    keepsObjects: () => boolean,
  ): Steps<DefaultOrder> {
    const order = new DefaultOrder(simplifier, bounds, options, keepsObjects);
    yield* order.#dates.start(bounds.heads);
    return order;
  }

  get byteLength(): number {
    return this.#dates.byteLength;
  }

  *next(withHidden = false): Steps<CommitId | undefined> {
    const [dates, { simplifier }, { since = -Infinity }] = [this.#dates, this, this.options];
    const { table, limit } = simplifier;
    while (dates.waiting > 0) {
      if (++this.#steps % (limit ? 4 : COMMITS_PER_STEP) === 0) yield;
      this.isNarrow = this.#isUnbroken && dates.waiting === 1;
      const id = dates.take();
      if (id === undefined) continue;
      const isCutOff = table.time(id) < since;
      this.#isUnbroken &&= !isCutOff && table.parentCount(id) > 0;
      if (isCutOff) continue;
      let verdict = limit ? yield* simplifier.judge(id, this.#isRelevant) : SHOWN;
      if (verdict === SHOWN && this.#isRelevantAtLast) verdict = yield* simplifier.judge(id, this.#isRelevantAtLast);
      this.verdict = verdict;
      if (verdict >= 0) dates.reach(verdict);
      else this.#reachParents(id);
      if (verdict === SHOWN || withHidden) return id;
    }
    return undefined;
  }

  #reachParents(id: CommitId): void {
    const { table } = this.simplifier;
    const keepsObjects = this.keepsObjects();
    for (let index = 0, count = this.simplifier.parentCount(id); index < count; index++) {
      const parent = table.parent(id, index);
      if (keepsObjects) table.readToShow(parent);
      this.#dates.reach(parent);
    }
  }
}
