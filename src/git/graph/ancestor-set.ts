import type { Steps } from '../runtime/pacer.js';
import { CommitMarks } from '../lists/columns.js';
import { CommitQueue } from './commit-queue.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from './commit-table.js';

/** Some commits and all their ancestors, walked only as far down as the questions so far have needed. */
export class AncestorSet {
  readonly #reached = new CommitMarks();
  readonly #queue = new CommitQueue();
  /** Times only steer the walk. Generations also tell when it may stop. */
  readonly #usesGenerations: boolean;

  private constructor(
    private readonly table: CommitTable,
    tips: readonly CommitId[],
  ) {
    this.#usesGenerations = tips.every((tip) => table.generation(tip) > 0);
    for (const tip of tips) this.#reach(tip);
  }

  static *of(table: CommitTable, tips: readonly CommitId[]): Steps<AncestorSet> {
    for (const tip of tips) {
      if (table.hasGraph) yield* table.computeGeneration(tip);
      else table.parentCount(tip);
      yield;
    }
    return new AncestorSet(table, tips);
  }

  /** The answer, if it needs no more walking. */
  knownToHave(id: CommitId): boolean | undefined {
    if (this.#reached.get(id) !== 0) return true;
    if (this.#queue.size === 0) return false;
    return this.#usesGenerations && this.#queue.highestKey <= this.table.generation(id) ? false : undefined;
  }

  *has(id: CommitId): Steps<boolean> {
    if (this.#usesGenerations && this.table.hasGraph) yield* this.table.computeGeneration(id);
    for (let steps = 1; ; steps++) {
      const answer = this.knownToHave(id);
      if (answer !== undefined) return answer;
      this.#advance();
      if (steps % COMMITS_PER_STEP === 0) yield;
    }
  }

  /** A commit leaves the queue only once its parents are read, so that a failure can be met again. */
  #advance(): void {
    const { table } = this;
    const id = this.#queue.next ?? 0;
    const count = table.parentCount(id);
    for (let index = 0; index < count; index++) table.parentCount(table.parent(id, index));
    this.#queue.pop();
    for (let index = 0; index < count; index++) this.#reach(table.parent(id, index));
  }

  #reach(id: CommitId): void {
    if (this.#reached.get(id) !== 0) return;
    this.#reached.set(id, 1);
    // A generation that a vanished graph has taken with it could be any.
    this.#queue.push(id, this.#usesGenerations ? this.table.generation(id) || Number.MAX_VALUE : this.table.time(id));
  }
}
