import { CommitMarks } from '../lists/columns.js';
import { CommitQueue } from '../graph/commit-queue.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../graph/commit-table.js';
import type { Steps } from '../runtime/pacer.js';
import type { ExclusiveCommits } from '../graph/exclusive-commits.js';

const READ = 1;
const QUEUED = 2;
const PASSED = 4;
const EXCLUDED = 8;

/**
 * The order of `git rev-list`: the newest of the commits reached so far is next. Excluded commits are walked
 * alongside, because path simplification goes by which parents are known to be excluded when a merge has its turn.
 */
export class DateWalk {
  readonly #marks = new CommitMarks();
  readonly #queue = new CommitQueue();
  readonly #bottoms: ReadonlySet<CommitId>;
  #wanted = 0;

  constructor(
    private readonly table: CommitTable,
    excluded: readonly CommitId[],
    private readonly exclusive: ExclusiveCommits | undefined,
  ) {
    this.#bottoms = new Set(excluded);
  }

  *start(heads: readonly CommitId[]): Steps<void> {
    for (const [index, id] of heads.entries()) {
      this.reach(id);
      if (index % COMMITS_PER_STEP === COMMITS_PER_STEP - 1) yield;
    }
    for (const id of this.#bottoms) this.#reachExcluded(id);
  }

  get byteLength(): number {
    return this.#marks.byteLength + this.#queue.size * 64;
  }

  /** How many commits wait that are not known to be excluded. The walk ends at zero. */
  get waiting(): number {
    return this.#wanted;
  }

  /** The next commit, whose parents are the caller's to reach; undefined if it was an excluded one. */
  take(): CommitId | undefined {
    const id = this.#queue.pop() as CommitId;
    if (this.exclusive?.has(id) === false) this.#exclude(id);
    const marks = this.#marks.get(id);
    this.#marks.set(id, marks | PASSED);
    if ((marks & EXCLUDED) === 0) {
      this.#wanted--;
      return id;
    }
    for (const parent of this.table.parents(id)) this.#reachExcluded(parent);
    return undefined;
  }

  reach(id: CommitId): void {
    const marks = this.#marks.get(id);
    if ((marks & QUEUED) !== 0) return;
    this.#queue.push(id, this.table.time(id));
    this.#marks.set(id, marks | READ | QUEUED);
    if ((marks & EXCLUDED) === 0) this.#wanted++;
  }

  /** Whether simplification may follow this parent alone: it is in the range as far as is known, or at its very edge. */
  isRelevant(parent: CommitId): boolean {
    const marks = this.#marks.get(parent);
    this.#marks.set(parent, marks | READ);
    return (marks & EXCLUDED) === 0 || this.#bottoms.has(parent);
  }

  #reachExcluded(id: CommitId): void {
    this.#exclude(id);
    this.reach(id);
    // The news runs ahead of the walk: to the parents, and on through whatever has been read already.
    const open = this.table.parents(id);
    for (let next = open.pop(); next !== undefined; next = open.pop()) {
      const marks = this.#marks.get(next);
      if ((marks & (EXCLUDED | READ)) === READ) for (const parent of this.table.parents(next)) open.push(parent);
      this.#exclude(next);
    }
  }

  #exclude(id: CommitId): void {
    const marks = this.#marks.get(id);
    if ((marks & (QUEUED | PASSED | EXCLUDED)) === QUEUED) this.#wanted--;
    this.#marks.set(id, marks | EXCLUDED);
  }
}
