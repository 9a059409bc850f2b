import { forEachChangedEntry } from '../diff/changed-entries.js';
import type { Oid } from '../hash/hash.js';
import { MODE_SUBMODULE, MODE_TREE, type Tree, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { PackedCopy } from '../odb/pack/packed-copy.js';
import { badInput, corruptObject, GitError, limitExceeded, quoted, valueOrFailure } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import type { Workspace } from '../view/workspace.js';
import { findEntryFault } from '../write/checks/check-tree.js';

/** Git's default for `core.maxTreeDepth`. */
const DEEPEST_TREE = 2048;
const SEARCHES_BEFORE_INDEXING = 8;

/** Checks that objects exist, and gathers those that exist only in the workspace. */
export class ObjectCheck {
  readonly created = new Set<Oid>();
  /** Those that it has found in the repository. */
  readonly found = new Set<Oid>();
  readonly #objects: ObjectReader;
  readonly #isPartial: boolean;

  constructor(private readonly workspace: Workspace) {
    this.#objects = workspace.view.objects;
    this.#isPartial = workspace.base.odb.hasPromisorPacks;
  }

  /** Checks an object as far as the commits that the repository has, and returns those. */
  *downToStoredCommits(oid: Oid): Steps<Oid[]> {
    const objects = this.#objects;
    for (let current = oid; ;) {
      const { type } = objects.header(current);
      const isCreated = this.#note(current);
      if (type === 'tag') {
        objects.targetOf(objects.tag(current));
        current = objects.tag(current).target;
        yield;
        continue;
      }
      if (type === 'unknown') throw corruptObject(current, 'its type is unknown');
      if (type === 'tree') yield* this.#tree(current, [], new Set(), 0);
      if (type !== 'commit') return [];
      if (!isCreated) return [current];
      yield* this.commit(current);
      const stored: Oid[] = [];
      for (const parent of objects.commit(current).parents) stored.push(...(yield* this.downToStoredCommits(parent)));
      return stored;
    }
  }

  /** Checks what a commit has beyond its parents, which the caller must see to. */
  *commit(oid: Oid): Steps<void> {
    const { tree, parents } = this.#objects.commit(oid);
    this.#note(oid);
    if (this.#isPromised(oid)) return;
    const known = parents.map((parent) => this.#objects.commit(parent).tree);
    if (!this.#isLeftWithRemote(tree, oid)) yield* this.#tree(tree, known, new Set(), 0);
  }

  /** `known` are the trees in the same place of the parents. */
  *#tree(oid: Oid, known: readonly Oid[], seen: Set<Oid>, depth: number): Steps<void> {
    yield;
    if (known.includes(oid) || seen.has(oid) || this.#isPromised(oid)) return;
    if (depth > DEEPEST_TREE) throw limitExceeded(`The tree ${oid} lies more than ${DEEPEST_TREE} folders deep.`);
    seen.add(oid);
    const tree = this.#objects.tree(oid);
    const isCreated = this.#note(oid);
    const others = known.flatMap((each) => {
      const other = valueOrFailure(() => this.#objects.tree(each));
      return other instanceof GitError ? [] : [other];
    });
    const finders = others.map(finderIn);
    for (const entry of entriesBeyond(tree, others[0])) {
      const { name, mode, oid: child } = entry;
      const alike = finders.flatMap((find) => find(name) ?? []).filter((other) => other.mode === mode);
      const versions = alike.map((other) => other.oid);
      if (versions.includes(child)) continue;
      if (isCreated) this.#requireSound(entry);
      if (mode === MODE_SUBMODULE || this.#isLeftWithRemote(child, oid)) continue;
      if (mode === MODE_TREE) yield* this.#tree(child, versions, seen, depth + 1);
      else this.#blob(child);
      yield;
    }
  }

  /** A merge of sound trees need not be sound: a rename can bring an edit into `.gitmodules`. */
  #requireSound(entry: TreeEntry): void {
    const fault = findEntryFault(this.workspace.view, entry);
    if (fault !== undefined) throw badInput(`The new tree is refused: ${quoted(decodeUtf8(entry.name))} ${fault}.`);
  }

  #blob(oid: Oid): void {
    const { type } = this.#objects.header(oid);
    if (type !== 'blob') throw corruptObject(oid, `a tree calls it a blob, but it is a ${type}`);
    this.#note(oid);
  }

  #note(oid: Oid): boolean {
    const { workspace } = this;
    // It can be read without being stored, but `git fsck` misses it.
    if (oid === workspace.view.hash.emptyTree) workspace.write('tree', Buffer.alloc(0));
    const isCreated = workspace.written.locate(oid) !== undefined;
    (isCreated ? this.created : this.found).add(oid);
    return isCreated;
  }

  /** The remote of a partial clone vouches for all that an object from it reaches. */
  #isPromised(oid: Oid): boolean {
    const copy = this.#isPartial ? this.workspace.view.odb.locate(oid) : undefined;
    return copy instanceof PackedCopy && copy.pack.has('promisor');
  }

  /** The workspace names only what it has made, or has found named by a stored object. */
  #isLeftWithRemote(oid: Oid, referrer: Oid): boolean {
    const { written, view } = this.workspace;
    return this.#isPartial && written.locate(referrer) !== undefined && view.odb.locate(oid) === undefined;
  }
}

/** At least the entries that `other` does not have alike. */
function* entriesBeyond(tree: Tree, other: Tree | undefined): Generator<TreeEntry> {
  if (!other) {
    yield* tree.entries();
    return;
  }
  const changed = new Set<ByteString>();
  forEachChangedEntry(other.cursor(), tree.cursor(), Infinity, (name) => changed.add(name));
  const few = changed.size <= SEARCHES_BEFORE_INDEXING ? [...changed] : undefined;
  for (const cursor = tree.cursor(); cursor.advance();) {
    if (few?.some((name) => cursor.hasName(name)) === false) continue;
    const entry = cursor.entry();
    if (changed.has(entry.name)) yield entry;
  }
}

function finderIn(tree: Tree): (name: ByteString) => TreeEntry | undefined {
  let searches = 0;
  let index: Map<ByteString, TreeEntry> | undefined;
  return (name) => {
    if (++searches <= SEARCHES_BEFORE_INDEXING) return tree.find(name);
    index ??= new Map(Array.from(tree.entries(), (entry) => [entry.name, entry]));
    return index.get(name);
  };
}
