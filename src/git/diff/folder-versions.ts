import type { CommitId, CommitTable } from '../graph/commit-table.js';
import type { Oid } from '../hash/hash.js';
import { MODE_TREE, Tree } from '../objects/tree.js';
import type { Steps } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';

const MOST_RECENT_TREES = 256;

/** Undefined where there is no such folder. */
export type Sides = readonly [before: Oid | undefined, after: Oid | undefined];

const spare = Buffer.allocUnsafeSlow(256 * 1024);

/** The tree that `spare` holds now. */
let aside: Tree | undefined;

/** Reads one folder in commit after commit, in a walk that would only flush the caches. */
export class FolderVersions {
  /** Until a small version has been seen, each is given the chance to load in steps. */
  mayBeLarge = true;
  /** A walk needs each commit's folder twice in a row: as a parent's, then as its own. */
  readonly #recent = new Map<CommitId, Oid | undefined>();
  /** The folders on the way, as they were last read. Most commits leave all but the first alone. */
  readonly #levels: { readonly name: ByteString; tree: Oid | undefined; subtree: Oid | undefined }[];
  #aside: Tree | undefined;

  /** The root is the empty path. */
  constructor(
    private readonly table: CommitTable,
    folder: ByteString,
  ) {
    const names = folder === '' ? [] : folder.split('/');
    this.#levels = names.map((name) => ({ name, tree: undefined, subtree: undefined }));
  }

  get depth(): number {
    return this.#levels.length;
  }

  /** A parent is given by its index. A root commit is compared with nothing. */
  sidesOf(id: CommitId, parent: number): Sides {
    const after = this.#folderIn(id);
    return [this.table.parentCount(id) === 0 ? undefined : this.#folderIn(this.table.parent(id, parent)), after];
  }

  *preload(sides: Sides): Steps<void> {
    for (const tree of sides) if (tree !== undefined) yield* this.table.objects.preload(tree);
    yield;
  }

  /** `use` must read no object, which would overwrite the two. */
  compare<T>([before, after]: Sides, use: (older: Tree, newer: Tree) => T): T {
    // A parent's tree is mostly the next step's own.
    const kept = this.#aside === aside && aside?.oid === after ? aside : undefined;
    const newer = kept ?? (this.mayBeLarge ? this.read(after, false) : setAside(this.read(after)));
    const older = this.read(before);
    const result = use(older, newer);
    this.mayBeLarge = Math.max(older.content.length, newer.content.length) > spare.length;
    this.#aside = this.mayBeLarge ? undefined : setAside(older);
    return result;
  }

  read(oid: Oid | undefined, isPassing = true): Tree {
    const { objects } = this.table;
    if (oid === undefined) return new Tree('', Buffer.alloc(0), objects.odb.hash);
    return isPassing ? objects.treeInPassing(oid) : objects.tree(oid);
  }

  subtreeOf(tree: Oid | undefined, name: ByteString): Oid | undefined {
    const entry = tree === undefined ? undefined : this.read(tree).find(name);
    return entry?.mode === MODE_TREE ? entry.oid : undefined;
  }

  #folderIn(id: CommitId): Oid | undefined {
    if (this.#levels.length === 0) return this.table.tree(id);
    const recent = this.#recent;
    if (recent.has(id)) return recent.get(id);
    if (recent.size >= MOST_RECENT_TREES) recent.clear();
    let tree: Oid | undefined = this.table.tree(id);
    for (const level of this.#levels) {
      if (tree !== level.tree) {
        level.subtree = this.subtreeOf(tree, level.name);
        level.tree = tree;
      }
      tree = level.subtree;
    }
    recent.set(id, tree);
    return tree;
  }
}

/** A tree that was read in passing, where the next read leaves it alone. */
function setAside({ oid, content, hash }: Tree): Tree {
  if (content.length > spare.length) return new Tree(oid, Buffer.from(content), hash);
  return (aside = new Tree(oid, spare.subarray(0, content.copy(spare)), hash));
}
