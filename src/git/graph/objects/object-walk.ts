import type { Oid } from '../../hash/hash.js';
import { Column } from '../../lists/column.js';
import { Tree } from '../../objects/tree.js';
import { GitError, unlessMissing } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { Bitset } from '../../tables/bitset.js';
import { CommitQueue } from '../commit-queue.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../commit-table.js';
import type { ObjectNumbers } from './object-numbers.js';
import { TreeWalk, type Visit } from './tree-walk.js';

const ARENA_BYTES = 512 * 1024;

/** What is known of commits without a walk, by their numbers. */
export interface Shortcuts {
  readonly types?: { readonly tag: Bitset };
  reachedBy(commit: number): Bitset | undefined;
  addPseudoMerges?(tips: Bitset, reached: Bitset): Steps<void>;
}

export interface WalkOptions {
  readonly shortcuts?: Shortcuts | undefined;
  /** Told of each object that the walk itself adds, before it is known whether the repository has it. */
  readonly visit?: Visit | undefined;
  /** An object that must be read but is absent is added, and leads nowhere. Otherwise it is MISSING_OBJECT. */
  readonly allowsAbsent?: boolean | undefined;
  /** The trees of commits are added only where a shortcut has them. */
  readonly commitsOnly?: boolean | undefined;
}

/** `git rev-list --objects` into a set. It adds tags, then commits from the newest, then their trees and blobs. */
export class ObjectWalk {
  /** Holds the trees that are open for one commit, since fresh memory for each would cost more than reading it. */
  #arena: Buffer | undefined;
  #arenaUsed = 0;

  constructor(
    private readonly table: CommitTable,
    readonly numbers: ObjectNumbers,
    private readonly options: WalkOptions = {},
  ) {}

  /** Adds all that `tips` reach to a set that already holds all that its members reach. An undefined tip is a chance to pause. */
  *reach(tips: Iterable<Oid | undefined>, reached = new Bitset()): Steps<Bitset> {
    const { commits, trees } = yield* this.#peel(tips, reached);
    const walked = yield* this.#addCommits(commits, reached);
    const { table } = this;
    const treeWalk = (): TreeWalk => new TreeWalk(this.numbers, reached, this.#readTree, this.options.visit);
    const ofCommits = treeWalk();
    for (const id of this.options.commitsOnly ? [] : walked) {
      const parentTrees = table.parents(id).flatMap((parent) => (this.#isReadable(parent) ? table.tree(parent) : []));
      this.#arenaUsed = 0;
      yield* ofCommits.add(table.tree(id), parentTrees);
      yield;
    }
    const ofTips = treeWalk();
    for (const tree of trees) {
      yield* ofTips.add(tree, []);
      yield;
    }
    return reached;
  }

  /** Adds the tags and blobs among the tips, and the commits that have a shortcut. Returns the rest. */
  *#peel(tips: Iterable<Oid | undefined>, reached: Bitset): Steps<{ commits: Map<number, Oid>; trees: Set<Oid> }> {
    const { objects } = this.table;
    const [commits, trees] = [new Map<number, Oid>(), new Set<Oid>()];
    for (const tip of tips) {
      for (let oid = tip; oid !== undefined;) {
        const [current, number] = [oid, this.numbers.of(oid)];
        oid = undefined;
        if (!this.#needsWalking(number, reached)) break;
        // A repository may have thousands of tags, and their headers would be a second read of each.
        const isTag = this.options.shortcuts?.types?.tag.has(number);
        const type = isTag ? 'tag' : this.#unlessAbsent(() => objects.header(current).type);
        if (type === 'commit') commits.set(number, current);
        else if (type === 'tree') trees.add(current);
        else if (reached.add(number)) this.options.visit?.(number, type === 'tag' ? type : 'blob', 0, 0);
        if (type === 'tag') oid = objects.targetInPassing(current);
      }
      yield;
    }
    return { commits, trees };
  }

  /** Returns those whose trees are still to be added. */
  *#addCommits(tips: ReadonlyMap<number, Oid>, reached: Bitset): Steps<Uint32Array> {
    const { table, numbers } = this;
    const { shortcuts, visit } = this.options;
    const met = new Bitset();
    for (const number of tips.keys()) met.add(number);
    if (tips.size > 0 && shortcuts?.addPseudoMerges) yield* shortcuts.addPseudoMerges(met, reached);

    const queue = new CommitQueue();
    const numberOf = new Map<CommitId, number>();
    const enqueue = (id: CommitId, number: number): void => {
      numberOf.set(id, number);
      queue.push(id, this.#isReadable(id) ? table.time(id) : 0);
    };
    for (const [number, oid] of tips) {
      if (!reached.has(number)) enqueue(table.idOf(oid), number);
      yield;
    }
    const [ids, idNumbers] = [new Column(), new Column()];
    for (let id = queue.pop(), steps = 1; id !== undefined; id = queue.pop(), steps++) {
      if (steps % COMMITS_PER_STEP === 0) yield;
      const number = numberOf.get(id) ?? 0;
      numberOf.delete(id);
      if (reached.has(number)) continue;
      ids.push(id);
      idNumbers.push(number);
      for (const parent of this.#isReadable(id) ? table.parents(id) : []) {
        const parentNumber = numbers.of(table.oid(parent));
        if (met.add(parentNumber) && this.#needsWalking(parentNumber, reached)) enqueue(parent, parentNumber);
      }
    }

    // Only now, since a shortcut that was met later may have had some of them.
    const walked = new Column();
    for (let row = 0; row < ids.length; row++) {
      if (row % COMMITS_PER_STEP === 0) yield;
      if (!reached.add(idNumbers.at(row))) continue;
      visit?.(idNumbers.at(row), 'commit', 0, 0);
      if (this.#isReadable(ids.at(row))) walked.push(ids.at(row));
    }
    return walked.values;
  }

  /** Takes the shortcut, if there is one. */
  #needsWalking(number: number, reached: Bitset): boolean {
    if (reached.has(number)) return false;
    const stored = this.options.shortcuts?.reachedBy(number);
    if (stored) reached.addAll(stored);
    return stored === undefined;
  }

  #isReadable(id: CommitId): boolean {
    return this.#unlessAbsent(() => this.table.parentCount(id)) !== undefined;
  }

  readonly #readTree = (oid: Oid): Tree | undefined => {
    const { objects } = this.table;
    const object = this.#unlessAbsent(() => objects.readInPassing(oid));
    if (!object || object.type === 'tree') return object && new Tree(oid, this.#hold(object.content), objects.odb.hash);
    throw new GitError('CORRUPT_DATA', `Object ${oid} is a ${object.type} where a tree is expected.`, { oid });
  };

  #hold(passing: Buffer): Buffer {
    const start = this.#arenaUsed;
    if (start + passing.length > ARENA_BYTES) return Buffer.from(passing);
    this.#arena ??= Buffer.allocUnsafeSlow(ARENA_BYTES);
    return this.#arena.subarray(start, (this.#arenaUsed += passing.copy(this.#arena, start)));
  }

  #unlessAbsent<T>(read: () => T): T | undefined {
    return this.options.allowsAbsent ? unlessMissing(read) : read();
  }
}
