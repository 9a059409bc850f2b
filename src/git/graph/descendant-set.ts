import type { Steps } from '../runtime/pacer.js';
import { CommitMarks } from '../lists/columns.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from './commit-table.js';

const INSIDE = 1;
const OUTSIDE = 2;

export type LookUp = (id: CommitId) => boolean | undefined;

/** Some commits and all that descend from them. Each commit is judged once, however many questions lead to it. */
export class DescendantSet {
  readonly #verdicts = new CommitMarks();
  /** No commit at or below this generation descends from one of the roots. Zero if that is not known. */
  #floor = Infinity;

  private constructor(private readonly table: CommitTable) {}

  static *of(table: CommitTable, roots: readonly CommitId[]): Steps<DescendantSet> {
    const set = new DescendantSet(table);
    for (const root of roots) {
      set.#verdicts.set(root, INSIDE);
      set.#floor = Math.min(set.#floor, table.hasGraph ? yield* table.computeGeneration(root) : table.generation(root));
      yield;
    }
    return set;
  }

  /** The answer, if it needs no more walking. */
  knownToHave(id: CommitId): boolean | undefined {
    const verdict = this.#verdicts.get(id);
    return verdict === 0 ? undefined : verdict === INSIDE;
  }

  /** `lookUp` may know the answer for some commits. */
  *has(start: CommitId, lookUp?: LookUp): Steps<boolean> {
    const path = [start];
    while (this.#search(path, lookUp)) yield;
    return this.#verdicts.get(start) === INSIDE;
  }

  /** Goes on depth first for one step. False once the commit at the start of the path is judged. */
  #search(path: CommitId[], lookUp: LookUp | undefined): boolean {
    for (let steps = 0; steps < COMMITS_PER_STEP; steps++) {
      const id = path[path.length - 1];
      if (id === undefined) return false;
      const verdict = this.#verdicts.get(id) || this.#judge(id, path, lookUp);
      if (verdict !== 0) {
        this.#verdicts.set(id, verdict);
        path.pop();
      } else if (path.length > this.table.size) {
        throw this.table.ownAncestor(id);
      }
    }
    return true;
  }

  /** Zero if a parent must be judged first, which is then put on the path. */
  #judge(id: CommitId, path: CommitId[], lookUp: LookUp | undefined): number {
    const known = lookUp?.(id);
    if (known !== undefined) return known ? INSIDE : OUTSIDE;
    const { table } = this;
    const generation = table.generation(id);
    if (generation > 0 && generation <= this.#floor) return OUTSIDE;
    let open = -1;
    for (let index = table.parentCount(id) - 1; index >= 0; index--) {
      const parent = table.parent(id, index);
      const verdict = this.#verdicts.get(parent);
      if (verdict === INSIDE) return INSIDE;
      if (verdict === 0) open = parent;
    }
    if (open < 0) return OUTSIDE;
    path.push(open);
    return 0;
  }
}
