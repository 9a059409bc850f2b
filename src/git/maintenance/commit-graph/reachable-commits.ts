import { Commit } from '../../objects/commit.js';
import { GRAPH_TIME_RANGE, HIGHEST_LEVEL } from '../../odb/commit-graph/graph-layer.js';
import type { ObjectReader } from '../../odb/object-reader.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Steps } from '../../runtime/pacer.js';
import { findStored } from '../../write/stored-objects.js';
import { Column } from '../../lists/column.js';
import { OidList } from '../../tables/oid-list.js';
import { OidTable } from '../../tables/oid-table.js';
import { CHEAP_STEP } from '../../runtime/steps.js';
import { refTips } from './ref-tips.js';

/** Git reads a commit's time only from a committer line that follows the parents and one author line. */
const COMMITTER_LINE = /^tree [^\n]*\n(?:parent [^\n]*\n)*author[^\n]*\ncommitter([^\n]*)\n/;

/** Every commit that a ref leads to, by row, with what a commit-graph records of it. */
export class ReachableCommits {
  readonly oids: OidTable;
  readonly trees: OidList;
  readonly times: number[] = [];
  /** One more than the highest of its parents. */
  levels = new Uint32Array();
  /** Its time, raised to one more than the latest of its parents. Infinite where the graph cannot hold the commit. */
  correctedTimes = new Float64Array();
  readonly #parents = new Column();
  readonly #parentEnds = new Column();

  private constructor(width: number) {
    this.oids = new OidTable(width);
    this.trees = new OidList(width);
  }

  static *read(view: RepositoryView, objects: ObjectReader): Steps<ReachableCommits> {
    const { odb, hash } = view;
    const commits = new ReachableCommits(hash.byteLength);
    const { oids } = commits;
    for (const tip of refTips(view, objects, (oid) => oids.find(oid) >= 0)) {
      if (tip !== undefined) oids.add(tip);
      yield;
    }
    for (let row = 0; row < oids.count; row++) {
      const oid = oids.oidAt(row);
      const content = findStored(odb, oid, 'commit');
      if (!content) throw odb.missing(oid);
      commits.#add(new Commit(oid, content, hash));
      yield;
    }
    yield* commits.#computeGenerations();
    return commits;
  }

  parentsOf(row: number): Uint32Array {
    return this.#parents.values.subarray(this.#parentEnds.at(row - 1), this.#parentEnds.at(row));
  }

  /**
   * A graph keeps 34 bits of a time, and `git fsck` reports a commit whose time does not fit. Such a commit is left
   * out, and so are its descendants, since a graph must hold the parents of all that it holds.
   */
  fits(row: number): boolean {
    return Number.isFinite(this.correctedTimes[row]);
  }

  #add({ tree, parents, text }: Commit): void {
    this.trees.append(Buffer.from(tree, 'hex'), 0);
    this.times.push(readTime(text));
    for (const parent of parents) this.#parents.push(this.oids.add(parent));
    this.#parentEnds.push(this.#parents.length);
  }

  /** Parents first, with no recursion. Each commit was hashed, so they form no ring. */
  *#computeGenerations(): Steps<void> {
    const { count } = this.oids;
    const levels = (this.levels = new Uint32Array(count));
    const correctedTimes = (this.correctedTimes = new Float64Array(count));
    const pending: number[] = [];
    for (let start = count - 1, turns = 0; start >= 0; start--) {
      for (let row: number | undefined = start; row !== undefined; row = pending.pop()) {
        if (++turns % CHEAP_STEP === 0) yield;
        if (levels[row]) continue;
        const waiting = pending.push(row);
        let [level, latest] = [0, 0];
        for (const parent of this.parentsOf(row)) {
          if (!levels[parent]) pending.push(parent);
          level = Math.max(level, levels[parent] ?? 0);
          latest = Math.max(latest, correctedTimes[parent] ?? 0);
        }
        if (pending.length > waiting) continue;
        pending.pop();
        levels[row] = Math.min(level + 1, HIGHEST_LEVEL);
        correctedTimes[row] = Math.max(latest + 1, this.times[row] ?? 0);
      }
    }
  }
}

/** The time that Git's own parser finds, which takes a negative one for a huge one. Infinite if it does not fit. */
function readTime(commit: string): number {
  const line = COMMITTER_LINE.exec(commit)?.[1] ?? '';
  const time = Number(/^>[ \t\r]*(-?\d+)/.exec(line.slice(line.lastIndexOf('>')))?.[1] ?? 0);
  return time >= 0 && time < GRAPH_TIME_RANGE ? time : Infinity;
}
