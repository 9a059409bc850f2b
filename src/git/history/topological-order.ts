import { CommitQueue } from '../graph/commit-queue.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../graph/commit-table.js';
import { Column } from '../lists/column.js';
import { IntList } from '../lists/columns.js';
import { sortTimeOfLine } from '../objects/dates/sort-time.js';
import type { Steps } from '../runtime/pacer.js';
import { DefaultOrder, type Bounds, type CommitOrder } from './default-order.js';
import type { HistoryOptions } from './history-query.js';
import { SHOWN, type Simplifier, type Verdict } from './simplify.js';

/** Added to a verdict, so that zero is left for a commit that has none. */
const JUDGED = 3;

/** The commits that may come next. A start stands there as `~id` until it is known to be nobody's parent. */
interface Ready {
  readonly size: number;
  push(entry: number): void;
  pop(): number | undefined;
}

/**
 * `--topo-order`, `--date-order` and `--author-date-order`: a commit waits for all its children. With generations, the
 * children are counted only as far down as the next commit needs. Without, the whole history is walked first.
 */
export class TopologicalOrder implements CommitOrder {
  readonly isNarrow = false;
  readonly #table: CommitTable;
  readonly #verdicts = new Column();
  /** One more than the children that are still to come; zero for a commit that has had none. */
  readonly #children = new Column();
  readonly #ready: Ready;
  /** What has been reached and not yet judged, highest generation first. */
  readonly #frontier = new CommitQueue();
  readonly #starts = new Set<CommitId>();
  #isByGeneration = false;
  #steps = 0;

  private constructor(
    private readonly simplifier: Simplifier,
    private readonly options: HistoryOptions,
  ) {
    this.#table = simplifier.table;
    this.#ready = readyCommits(this.#table, options.order);
  }

  static *open(simplifier: Simplifier, bounds: Bounds, options: HistoryOptions): Steps<TopologicalOrder> {
    const order = new TopologicalOrder(simplifier, options);
    order.#isByGeneration = simplifier.table.hasGraph && bounds.excluded.length === 0 && options.since === undefined;
    const starts = yield* order.#isByGeneration ? order.#startFrontier(bounds.heads) : order.#judgeAll(bounds);
    for (const id of options.order === 'TOPOLOGICAL' ? starts.reverse() : starts) {
      order.#ready.push(~id);
      yield;
    }
    return order;
  }

  get byteLength(): number {
    return (
      8 * (this.#verdicts.length + this.#children.length) +
      64 * (this.#ready.size + this.#frontier.size + this.#starts.size)
    );
  }

  *next(): Steps<CommitId | undefined> {
    for (let entry = this.#ready.pop(); entry !== undefined; entry = this.#ready.pop()) {
      if (++this.#steps % COMMITS_PER_STEP === 0) yield;
      const id = entry < 0 ? ~entry : entry;
      if (entry < 0 && this.#isByGeneration) yield* this.#judgeDownTo(id);
      if (entry < 0 && this.#children.at(id) !== 0) continue;
      for (const parent of this.#parentsOf(id)) {
        if (this.#isByGeneration) yield* this.#judgeDownTo(parent);
        const left = this.#children.at(parent) - 1;
        this.#children.set(parent, left);
        if (left === 1 && this.#verdicts.at(parent) !== 0) this.#ready.push(parent);
      }
      if (this.#verdicts.at(id) - JUDGED === SHOWN) return id;
    }
    return undefined;
  }

  /** Gives the commits that have no child, newest first. */
  *#judgeAll(bounds: Bounds): Steps<CommitId[]> {
    const { until = Infinity } = this.options;
    const walk = yield* DefaultOrder.open(this.simplifier, bounds, this.options, () => false);
    const orphans = new IntList();
    for (let id; (id = yield* walk.next(true)) !== undefined;) {
      if (this.#table.time(id) > until) continue;
      if (this.#children.at(id) === 0) orphans.push(id);
      this.#record(id, walk.verdict);
    }
    return Array.from(orphans.values);
  }

  *#startFrontier(heads: readonly CommitId[]): Steps<CommitId[]> {
    const newestFirst = new CommitQueue();
    for (const id of heads) {
      if (this.#starts.size === this.#starts.add(id).size) continue;
      this.#frontier.push(id, yield* this.#table.computeGeneration(id));
      newestFirst.push(id, this.#table.time(id));
      yield;
    }
    return Array.from({ length: newestFirst.size }, () => newestFirst.pop() as CommitId);
  }

  /** Afterwards the commit has its verdict, and all its children are counted: each has a higher generation. */
  *#judgeDownTo(target: CommitId): Steps<void> {
    const [table, frontier] = [this.#table, this.#frontier];
    while (frontier.highestKey >= table.generation(target)) {
      if (++this.#steps % (this.simplifier.limit ? 4 : COMMITS_PER_STEP) === 0) yield;
      const id = frontier.pop() as CommitId;
      for (const parent of this.#record(
        id,
        this.simplifier.limit ? yield* this.simplifier.judge(id, () => true) : SHOWN,
      )) {
        if (this.#children.at(parent) > 2 || this.#starts.has(parent)) continue;
        frontier.push(parent, table.generation(parent) || (yield* table.computeGeneration(parent)));
      }
    }
  }

  /** Counts the commit as a child of its parents, and gives those. */
  #record(id: CommitId, verdict: Verdict): CommitId[] {
    this.#verdicts.set(id, verdict + JUDGED);
    const parents = this.#parentsOf(id);
    for (const parent of parents) this.#children.set(parent, (this.#children.at(parent) || 1) + 1);
    return parents;
  }

  /** After a whole walk, Git orders even a first-parent history by all parents. */
  #parentsOf(id: CommitId): CommitId[] {
    const verdict = this.#verdicts.at(id) - JUDGED;
    if (verdict >= 0) return [verdict];
    const parents = this.#table.parents(id);
    if (parents.length < 2) return parents;
    return this.#isByGeneration && this.options.firstParent ? parents.slice(0, 1) : [...new Set(parents)];
  }
}

function readyCommits(table: CommitTable, order: HistoryOptions['order']): Ready {
  const queue = new CommitQueue();
  let arrivals = 0;
  const keyOf = (id: CommitId): number => {
    // The latest to become ready keeps a line of history together.
    if (order === 'TOPOLOGICAL') return arrivals++;
    return order === 'DATE' ? table.time(id) : sortTimeOfLine(table.objects.commit(table.oid(id)).field('author'));
  };
  return {
    get size() {
      return queue.size;
    },
    push: (entry) => queue.push(entry, keyOf(entry < 0 ? ~entry : entry)),
    pop: () => queue.pop(),
  };
}
