import type { PathKey } from '../odb/commit-graph/changed-paths.js';
import type { CommitGraph } from '../odb/commit-graph/commit-graph.js';
import { GRAPH_TIME_RANGE } from '../odb/commit-graph/graph-layer.js';
import type { ObjectReader, Overrides } from '../odb/object-reader.js';
import { asGitError, corruptObject, type GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';
import { grown, IntList, roomAfter } from '../lists/columns.js';
import { CommitOutline } from './commit-outline.js';
import { usableGraph } from './current-graph.js';
import { OidTable } from '../tables/oid-table.js';
import type { RepositoryView } from '../view/repository-view.js';

/** A commit's number in one table. It means nothing in another, and tells nothing about order. */
export type CommitId = number;

/** Walks yield after this many commits, which is at most a few milliseconds of reading. */
export const COMMITS_PER_STEP = 64;

const CACHE_KEY = 'commit table';
let lastSerial = 0;

/** The repository's table. Take it once for a piece of work: the cache may drop it, and the next has other ids. */
export function commitTable(view: RepositoryView): CommitTable {
  const { objects } = view;
  const graph = usableGraph(view);
  const known = objects.derived.get(CACHE_KEY);
  if (known instanceof CommitTable && known.isCurrent && known.givenGraph === graph) return known;
  // Results hold on to their table, which would stay in memory without being counted.
  if (known) objects.derived.clear();
  return objects.derived.set(CACHE_KEY, new CommitTable(objects, graph), 0) as CommitTable;
}

/**
 * What walks need of commits, in typed arrays. A commit is read when it is first asked about: from the commit-graph
 * if that has it, else from its object, so any accessor may throw MISSING_OBJECT or CORRUPT_DATA.
 */
export class CommitTable {
  readonly #serial = ++lastSerial;
  readonly #oids: OidTable;
  readonly #outline: CommitOutline;
  readonly #overrides: Overrides;
  /** Generations are corrected times where possible: those follow the dates, so walks by them end sooner. */
  readonly #usesLevels: boolean;
  /** Dropped at the first sign of damage, or once Git has removed it. Objects give the same answers. */
  #graph: CommitGraph | undefined;
  readonly #edges = new IntList();
  /** One more than the number of parents; zero until the commit is read. */
  #parentCounts = new Uint32Array(0);
  #firstEdges = new Uint32Array(0);
  #times = new Float64Array(0);
  #generations = new Float64Array(0);
  /** One more than the position in the graph; zero if there is none. */
  #positions = new Uint32Array(0);
  /** The root trees of commits that were read from their objects. */
  #trees = Buffer.alloc(0);

  constructor(
    readonly objects: ObjectReader,
    readonly givenGraph: CommitGraph | undefined,
  ) {
    this.#oids = new OidTable(objects.odb.hash.byteLength);
    this.#outline = new CommitOutline(objects.odb.hash);
    this.#overrides = objects.overrides;
    this.#graph = givenGraph;
    this.#usesLevels = givenGraph !== undefined && !givenGraph.hasSafeCorrectedTimes();
  }

  /** Ids run from 0 to just below this. */
  get size(): number {
    return this.#oids.count;
  }

  /** With a graph, generations cost little. Without, the first one costs a walk to the roots. */
  get hasGraph(): boolean {
    return this.#graph !== undefined;
  }

  get hasChangedPaths(): boolean {
    return this.#graph?.hasChangedPaths ?? false;
  }

  /** False once grafts or replacements have changed, which may happen in the middle of a walk. */
  get isCurrent(): boolean {
    const { grafts, replacements } = this.objects.overrides;
    return grafts === this.#overrides.grafts && replacements === this.#overrides.replacements;
  }

  /** Reads nothing, and takes the caller's word that the oid names a commit. */
  idOf(oid: Oid): CommitId {
    return this.#withRoom(this.#oids.add(oid));
  }

  oid(id: CommitId): Oid {
    return this.#oids.oidAt(id);
  }

  /** For a commit that is about to be shown: if its object must be read now, it stays in the object cache. */
  readToShow(id: CommitId): void {
    if (this.#parentCounts[id] === 0) this.#read(id, true);
  }

  parentCount(id: CommitId): number {
    if (this.#parentCounts[id] === 0) this.#read(id);
    return (this.#parentCounts[id] ?? 0) - 1;
  }

  /** `index` is below `parentCount(id)`, which must have been asked first. */
  parent(id: CommitId, index: number): CommitId {
    return this.#edges.at((this.#firstEdges[id] ?? 0) + index);
  }

  /** A number for the link from a commit to one of its parents, or from a root commit to nothing. */
  edge(id: CommitId, index: number): number {
    return this.parentCount(id) === 0 ? -1 - id : (this.#firstEdges[id] ?? 0) + index;
  }

  parents(id: CommitId): CommitId[] {
    const parents: CommitId[] = [];
    for (let index = 0, count = this.parentCount(id); index < count; index++) parents.push(this.parent(id, index));
    return parents;
  }

  /** The committer's time, which orders history. */
  time(id: CommitId): number {
    this.parentCount(id);
    return this.#times[id] ?? 0;
  }

  tree(id: CommitId): Oid {
    this.parentCount(id);
    const position = (this.#positions[id] ?? 0) - 1;
    if (position >= 0) {
      return this.#fromGraph((graph) => graph.treeAt(position)) ?? this.objects.commit(this.oid(id)).tree;
    }
    const { byteLength } = this.objects.odb.hash;
    return this.#trees.toString('hex', id * byteLength, (id + 1) * byteLength);
  }

  /** False only if a changed-path filter shows that the path is as in the first parent. */
  mayHaveChanged(id: CommitId, path: PathKey): boolean {
    if (!this.hasChangedPaths || this.parentCount(id) === 0) return true;
    const position = (this.#positions[id] ?? 0) - 1;
    return position < 0 || (this.#fromGraph((graph) => graph.mayHaveChanged(position, path)) ?? true);
  }

  /** Greater than that of every ancestor, whatever the clocks said. Zero while it is not known. */
  generation(id: CommitId): number {
    this.parentCount(id);
    return this.#generations[id] ?? 0;
  }

  /** Reads every ancestor whose generation is not known yet. */
  *computeGeneration(start: CommitId): Steps<number> {
    const path = [start];
    for (let id = path.at(-1), steps = 1; id !== undefined; id = path.at(-1), steps++) {
      if (this.generation(id) > 0) path.pop();
      else this.#settleOrDescend(id, path);
      if (path.length > this.size) throw this.ownAncestor(id);
      if (steps % COMMITS_PER_STEP === 0) yield;
    }
    return this.generation(start);
  }

  /** Only grafts and replacements can make history a ring. */
  ownAncestor(id: CommitId): GitError {
    return corruptObject(this.oid(id), 'its history contains a commit that is its own ancestor');
  }

  /** A result in terms of this table's ids, kept in the one budget. */
  recall(key: string): unknown {
    const value = this.objects.derived.get(`${this.#serial} ${key}`);
    return this.#isCached() ? value : undefined;
  }

  remember<T>(key: string, value: T, bytes: number): T {
    if (this.#isCached()) this.objects.derived.set(`${this.#serial} ${key}`, value, bytes + key.length);
    this.#isCached();
    return value;
  }

  forget(key: string): void {
    this.objects.derived.delete(`${this.#serial} ${key}`);
  }

  /** Asking also makes the table newer than its results, so that those, which hold on to it, leave the cache first. */
  #isCached(): boolean {
    return this.objects.derived.get(CACHE_KEY) === this;
  }

  #settleOrDescend(id: CommitId, path: CommitId[]): void {
    let highest = 0;
    for (let index = 0, count = this.parentCount(id); index < count; index++) {
      const generation = this.generation(this.parent(id, index));
      if (generation === 0) {
        path.push(this.parent(id, index));
        return;
      }
      highest = Math.max(highest, generation);
    }
    // Capped so that adding one stays exact after an absurd date.
    this.#generations[id] = Math.max(highest + 1, this.#usesLevels ? 0 : Math.min(this.time(id), 2 ** 52));
  }

  #read(id: CommitId, keepsObject = false): void {
    if (this.#graph && this.#fromGraph((graph) => this.#readRecord(graph, id))) return;
    this.#positions[id] = 0;
    const [oid, outline] = [this.oid(id), this.#outline];
    const object = keepsObject ? undefined : this.objects.readInPassing(oid);
    const { grafts } = this.#overrides;
    if (object?.type !== 'commit') outline.takeParsed(this.objects.commit(oid));
    else outline.takeContent(oid, object.content, grafts.size > 0 ? grafts.get(oid) : undefined);

    const { byteLength } = this.objects.odb.hash;
    const firstEdge = this.#edges.length;
    for (let place = 1; place <= outline.parentCount; place++) {
      this.#edges.push(this.#withRoom(this.#oids.addAt(outline.names, place * byteLength)));
    }
    if ((id + 1) * byteLength > this.#trees.length) {
      this.#trees = Buffer.concat([this.#trees], roomAfter(id) * byteLength);
      this.#account();
    }
    const trees = this.#trees;
    for (let index = 0; index < byteLength; index++) trees[id * byteLength + index] = outline.names[index] ?? 0;
    this.#finish(id, firstEdge, outline.time);
  }

  #readRecord(graph: CommitGraph, id: CommitId): boolean {
    const position = this.#positions[id] === 0 ? graph.find(this.oid(id)) : (this.#positions[id] ?? 0) - 1;
    if (position < 0) return false;
    const { parents, time, level, correctedTime = 0 } = graph.recordAt(position);
    // The graph has lost the top of this commit's time, or of an ancestor's.
    if (correctedTime >= GRAPH_TIME_RANGE) return false;
    const firstEdge = this.#edges.length;
    for (const parentPosition of parents) {
      const layer = graph.layerOf(parentPosition);
      const offset = layer.nameOffset(parentPosition - layer.commitsInBase);
      const { bytes, start } = layer.file.near(offset, layer.oids.hash.byteLength, true);
      const parent = this.#withRoom(this.#oids.addAt(bytes, offset - start));
      if (this.#parentCounts[parent] === 0) this.#positions[parent] = parentPosition + 1;
      this.#edges.push(parent);
    }
    this.#positions[id] = position + 1;
    this.#generations[id] = this.#usesLevels ? level : correctedTime;
    this.#finish(id, firstEdge, time);
    return true;
  }

  #finish(id: CommitId, firstEdge: number, time: number): void {
    this.#firstEdges[id] = firstEdge;
    this.#parentCounts[id] = this.#edges.length - firstEdge + 1;
    this.#times[id] = time;
  }

  #fromGraph<T>(read: (graph: CommitGraph) => T): T | undefined {
    try {
      return this.#graph && read(this.#graph);
    } catch (error) {
      asGitError(error);
      this.#graph = undefined;
      return undefined;
    }
  }

  #withRoom(id: CommitId): CommitId {
    if (id < this.#times.length) return id;
    const length = roomAfter(id);
    this.#parentCounts = grown(this.#parentCounts, length);
    this.#firstEdges = grown(this.#firstEdges, length);
    this.#times = grown(this.#times, length);
    this.#generations = grown(this.#generations, length);
    this.#positions = grown(this.#positions, length);
    this.#account();
    return id;
  }

  #account(): void {
    const columnBytes = this.#times.length * (3 * 4 + 2 * 8);
    const bytes = columnBytes + this.#oids.byteLength + this.#edges.byteLength + this.#trees.length;
    if ((this.objects.derived.get(CACHE_KEY) ?? this) === this) this.objects.derived.set(CACHE_KEY, this, bytes);
  }
}
