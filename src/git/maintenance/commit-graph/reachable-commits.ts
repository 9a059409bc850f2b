import { Commit } from '../../objects/commit.js';
import type { Oid } from '../../hash/hash.js';
import { itemAt } from '../../lists/search.js';
import { CommitGraph } from '../../odb/commit-graph/commit-graph.js';
import { GRAPH_TIME_RANGE, HIGHEST_LEVEL } from '../../odb/commit-graph/graph-layer.js';
import type { ObjectReader } from '../../odb/object-reader.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Steps } from '../../runtime/pacer.js';
import { findStored } from '../../write/stored-objects.js';
import { Column } from '../../lists/column.js';
import { OidList } from '../../tables/oid-list.js';
import { OidTable } from '../../tables/oid-table.js';
import { CHEAP_STEP, forEachIndex } from '../../runtime/steps.js';
import { refTips } from './ref-tips.js';

/** Git reads a commit's time only from a committer line that follows the parents and one author line. */
const COMMITTER_LINE = /^tree [^\n]*\n(?:parent [^\n]*\n)*author[^\n]*\ncommitter([^\n]*)\n/;

/** What a graph needs of a commit. */
interface CommitFacts {
  readonly tree: Oid;
  readonly parents: readonly Oid[];
  readonly time: number;
}

/**
 * Every commit that a ref leads to, by row, with what a commit-graph records of it. The walk ends at the commits of
 * `base`, the layers that a new one is to lie on, which get a row without parents.
 */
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
  /** One more than its position in the base; zero if it is not there. */
  readonly #basePositions = new Column();
  /** The first rows are those of the refs. */
  #tipCount = 0;

  private constructor(
    width: number,
    readonly base: CommitGraph,
  ) {
    this.oids = new OidTable(width);
    this.trees = new OidList(width);
  }

  static *read(view: RepositoryView, objects: ObjectReader, base = new CommitGraph([])): Steps<ReachableCommits> {
    const { odb, hash } = view;
    const commits = new ReachableCommits(hash.byteLength, base);
    const { oids } = commits;
    // A tip that the base has is kept too, in case its layer is merged. It is known to be a commit without a read.
    const isKnown = (oid: Oid): boolean => oids.find(oid) >= 0 || (base.find(oid) >= 0 && oids.add(oid) >= 0);
    for (const tip of refTips(view, objects, isKnown)) {
      if (tip !== undefined) oids.add(tip);
      yield;
    }
    yield* commits.#walk((oid) => {
      const content = findStored(odb, oid, 'commit');
      if (!content) throw odb.missing(oid);
      const { tree, parents, text } = new Commit(oid, content, hash);
      return { tree, parents, time: readTime(text) };
    });
    return commits;
  }

  /** The same on fewer layers. It reads no object: the commits of the other layers come from their records. */
  *onLowerBase(layerCount: number): Steps<ReachableCommits> {
    const { oids, base } = this;
    const commits = new ReachableCommits(oids.list.width, new CommitGraph(base.layers.slice(0, layerCount)));
    yield* forEachIndex(this.#tipCount, (row) => commits.oids.add(oids.oidAt(row)));
    yield* commits.#walk((oid) => {
      const [position, row] = [base.find(oid), oids.find(oid)];
      if (position < 0) {
        const parents = Array.from(this.parentsOf(row), (parent) => oids.oidAt(parent));
        return { tree: this.trees.oidAt(row), parents, time: itemAt(this.times, row) };
      }
      const { parents, time } = base.recordAt(position);
      return { tree: base.treeAt(position), parents: parents.map((parent) => base.oidAt(parent)), time };
    });
    return commits;
  }

  parentsOf(row: number): Uint32Array {
    return this.#parents.values.subarray(this.#parentEnds.at(row - 1), this.#parentEnds.at(row));
  }

  /** Or -1. */
  positionInBase(row: number): number {
    return this.#basePositions.at(row) - 1;
  }

  /**
   * The rows of a new layer, by name. A graph keeps 34 bits of a time, and `git fsck` reports a commit whose time does
   * not fit. Such a commit is left out, and so are its descendants, since a graph must hold the parents of all it holds.
   */
  *rowsToWrite(): Steps<Uint32Array> {
    const sorted = yield* this.oids.list.sortedRows();
    const rows = new Column();
    yield* forEachIndex(sorted.length, (rank) => {
      const row = itemAt(sorted, rank);
      if (this.positionInBase(row) < 0 && Number.isFinite(this.correctedTimes[row])) rows.push(row);
    });
    return rows.values;
  }

  *#walk(factsOf: (oid: Oid) => CommitFacts): Steps<void> {
    const { oids, base } = this;
    this.#tipCount = oids.count;
    for (let row = 0; row < oids.count; row++) {
      const oid = oids.oidAt(row);
      const position = base.find(oid);
      const { tree, parents, time } =
        position < 0 ? factsOf(oid) : { tree: base.treeAt(position), parents: [], time: 0 };
      this.#basePositions.push(position + 1);
      this.trees.append(Buffer.from(tree, 'hex'), 0);
      this.times.push(time);
      for (const parent of parents) this.#parents.push(oids.add(parent));
      this.#parentEnds.push(this.#parents.length);
      yield;
    }
    yield* this.#computeGenerations();
  }

  /** Parents first, with no recursion. Each commit was hashed, so they form no ring. */
  *#computeGenerations(): Steps<void> {
    const { count } = this.oids;
    const levels = (this.levels = new Uint32Array(count));
    const correctedTimes = (this.correctedTimes = new Float64Array(count));
    yield* forEachIndex(count, (row) => {
      if (this.positionInBase(row) < 0) return;
      const { level, correctedTime = 0 } = this.base.recordAt(this.positionInBase(row));
      [levels[row], correctedTimes[row]] = [level, correctedTime];
    });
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
