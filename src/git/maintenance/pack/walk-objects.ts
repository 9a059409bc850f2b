import { Commit } from '../../objects/commit.js';
import type { ObjectType } from '../../objects/object-type.js';
import { Tag } from '../../objects/tag.js';
import { MODE_SUBMODULE, MODE_TREE, Tree, type TreeCursor } from '../../objects/tree.js';
import type { Oid } from '../../hash/hash.js';
import { Heap } from '../../lists/heap.js';
import type { Steps } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { findStored, readShallowCommits } from '../../write/stored-objects.js';
import { OidTable } from '../../tables/oid-table.js';
import { hashName } from '../../odb/bitmap/name-hash.js';

type Visit = (oid: Oid, nameHash: number) => void;

interface Tips {
  readonly commits: Oid[];
  readonly trees: Oid[];
}

/**
 * `git rev-list --objects`: tags, commits from the newest, and then their trees and blobs. Objects are read as they
 * are stored, but history ends at a shallow boundary, and at what a partial clone has left with its remote.
 */
export function* walkObjects(
  view: RepositoryView,
  included: readonly Oid[],
  excluded: readonly Oid[],
  visit: Visit,
): Steps<void> {
  const walk = new ObjectWalk(view);
  const ignore = (): void => undefined;
  const unwanted = yield* walk.peel(excluded, ignore);
  yield* walk.commits(unwanted.commits, ignore);
  const unwantedCount = walk.seen.count;

  // As in Git, only the trees of the commits at the boundary count as excluded, not all of history's.
  const boundary = new Set<Oid>();
  const wantedTrees = new OidTable(view.hash.byteLength);
  const wanted = yield* walk.peel(included, (oid) => visit(oid, 0));
  yield* walk.commits(wanted.commits, (commit, parents) => {
    visit(commit.oid, 0);
    wantedTrees.add(commit.tree);
    for (const parent of parents) {
      const row = walk.seen.find(parent);
      if (row >= 0 && row < unwantedCount) boundary.add(parent);
    }
  });
  for (const oid of boundary) {
    const commit = walk.readCommit(oid);
    if (commit) yield* walk.tree(commit.tree, ignore);
  }
  for (const tree of unwanted.trees) yield* walk.tree(tree, ignore);
  for (const tree of wanted.trees) yield* walk.tree(tree, visit);
  for (let row = 0; row < wantedTrees.count; row++) yield* walk.tree(wantedTrees.oidAt(row), visit);
}

/** Every object is visited at most once, by whichever call reaches it first. */
class ObjectWalk {
  readonly seen: OidTable;
  readonly #shallow: ReadonlySet<Oid>;
  readonly #isPartial: boolean;

  constructor(private readonly view: RepositoryView) {
    this.seen = new OidTable(view.hash.byteLength);
    this.#shallow = readShallowCommits(view);
    this.#isPartial = view.odb.packs.some((pack) => pack.has('promisor'));
  }

  /** Visits the tags and blobs among the tips, and returns the rest. */
  *peel(oids: readonly Oid[], visit: (oid: Oid) => void): Steps<Tips> {
    const { odb, hash } = this.view;
    const tips: Tips = { commits: [], trees: [] };
    for (let oid of oids) {
      for (;;) {
        yield;
        const type = odb.findHeader(oid)?.type;
        if (type === undefined) throw odb.missing(oid);
        if (type === 'commit' || type === 'tree') tips[`${type}s`].push(oid);
        else if (this.#isNew(oid)) visit(oid);
        else break;
        const content = type === 'tag' ? this.#read(oid, type) : undefined;
        if (!content) break;
        oid = new Tag(oid, content, hash).target;
      }
    }
    return tips;
  }

  *commits(tips: readonly Oid[], visit: (commit: Commit, parents: readonly Oid[]) => void): Steps<void> {
    const queue = new Heap<{ commit: Commit; time: number }>((a, b) => b.time - a.time);
    const enqueue = (oid: Oid): void => {
      const commit = this.#isNew(oid) ? this.readCommit(oid) : undefined;
      if (commit) queue.push({ commit, time: commit.commitTime });
    };
    for (const tip of tips) {
      enqueue(tip);
      yield;
    }
    for (let next = queue.pop(); next; next = queue.pop()) {
      const parents = this.#shallow.has(next.commit.oid) ? [] : next.commit.parents;
      visit(next.commit, parents);
      parents.forEach(enqueue);
      yield;
    }
  }

  *tree(root: Oid, visit: Visit): Steps<void> {
    if (!this.#isNew(root)) return;
    const { hash } = this.view;
    const pending: { oid: Oid; nameHash: number; isTree: boolean }[] = [{ oid: root, nameHash: 0, isTree: true }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { oid, nameHash, isTree } = next;
      const content = isTree ? this.#read(oid, 'tree') : undefined;
      if (isTree ? content : !this.#isPartial || this.#isPresent(oid)) visit(oid, nameHash);
      const firstChild = pending.length;
      for (const cursor = content && new Tree(oid, content, hash).cursor(); cursor && this.#advanceToNew(cursor);) {
        pending.push({
          oid: this.seen.oidAt(this.seen.count - 1),
          nameHash: hashName(cursor.tree.content, cursor.nameStart, cursor.nameEnd, nameHash),
          isTree: cursor.mode === MODE_TREE,
        });
        if (pending.length % 1024 === 0) yield;
      }
      for (const child of pending.splice(firstChild).reverse()) pending.push(child);
      yield;
    }
  }

  readCommit(oid: Oid): Commit | undefined {
    const content = this.#read(oid, 'commit');
    return content && new Commit(oid, content, this.view.hash);
  }

  #advanceToNew(cursor: TreeCursor): boolean {
    const { seen } = this;
    const { count } = seen;
    const { content } = cursor.tree;
    while (cursor.advance()) {
      if (cursor.mode !== MODE_SUBMODULE && seen.addAt(content, cursor.nameEnd + 1) === count) return true;
    }
    return false;
  }

  /** A partial clone lacks most blobs, so the thorough search, which lists folders, is kept for when packs change. */
  #isPresent(oid: Oid): boolean {
    const { odb } = this.view;
    let isSure = true;
    if (odb.locate(oid, () => (isSure = false))) return true;
    const searched = odb.packSets;
    odb.refresh();
    isSure &&= odb.packSets.every((packSet, index) => packSet === searched[index]);
    return !isSure && odb.has(oid);
  }

  #isNew(oid: Oid): boolean {
    const { count } = this.seen;
    return this.seen.add(oid) === count;
  }

  #read(oid: Oid, type: ObjectType): Buffer | undefined {
    const content = findStored(this.view.odb, oid, type);
    if (content ?? this.#isPartial) return content;
    throw this.view.odb.missing(oid);
  }
}
