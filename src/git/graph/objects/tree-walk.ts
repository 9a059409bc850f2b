import type { Oid } from '../../hash/hash.js';
import type { ObjectType } from '../../objects/object-type.js';
import {
  isSameEntry,
  MODE_SUBMODULE,
  MODE_TREE,
  seekEntry,
  skipSharedEntries,
  type Tree,
  type TreeCursor,
} from '../../objects/tree.js';
import { extendPathId, hashName } from '../../odb/bitmap/name-hash.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Bitset } from '../../tables/bitset.js';
import type { ObjectNumbers } from './object-numbers.js';

const ENTRIES_PER_STEP = 256;
const COST_OF_A_TREE = 32;

/** `nameHash` is Git's hash of the path, and `pathId` one that tells paths apart. Both are 0 where there is no path. */
export type Visit = (number: number, type: ObjectType, nameHash: number, pathId: number) => void;

interface Folder {
  readonly cursor: TreeCursor;
  /** The same folder in the commit's parents. Each stands between entries. */
  readonly bases: readonly TreeCursor[];
  readonly nameHash: number;
  readonly pathId: number;
}

/**
 * Adds the trees and blobs of commits to a set that will also hold their parents' when it is done. So an entry that a
 * parent has at the same path is passed over, and a commit costs only what it changed.
 */
export class TreeWalk {
  readonly #folders: Folder[] = [];
  /** The trees that are in `reached` with all that they reach, whatever becomes of the parents. */
  readonly #whole: Bitset;
  readonly #openedInCommit = new Set<number>();

  constructor(
    private readonly numbers: ObjectNumbers,
    private readonly reached: Bitset,
    private readonly readTree: (oid: Oid) => Tree | undefined,
    private readonly visit: Visit | undefined,
  ) {
    this.#whole = reached.clone();
  }

  *add(root: Oid, parentRoots: readonly Oid[]): Steps<void> {
    if (parentRoots.includes(root)) return;
    this.#openedInCommit.clear();
    this.#open(this.numbers.of(root), root, parentRoots, 0, 0);
    while (this.#advance()) yield;
  }

  /** True if there is more to do. */
  #advance(): boolean {
    for (let effort = 0; effort < ENTRIES_PER_STEP; effort++) {
      const folder = this.#folders.at(-1);
      if (!folder) return false;
      const { cursor, bases } = folder;
      if (bases[0]) skipSharedEntries(cursor, bases[0]);
      if (!cursor.advance()) this.#folders.pop();
      else if (this.#addEntry(folder)) effort += COST_OF_A_TREE;
    }
    return true;
  }

  /** True if it was a tree that had to be looked at. */
  #addEntry(folder: Folder): boolean {
    const { cursor, bases } = folder;
    const { content } = cursor.tree;
    const { nameStart, nameEnd, end, mode } = cursor;
    const earlier: Oid[] = [];
    for (const base of bases) {
      if (!seekEntry(base, cursor)) continue;
      if (isSameEntry(base, cursor)) return false;
      if (mode === MODE_TREE) earlier.push(base.tree.content.toString('hex', base.nameEnd + 1, base.end));
    }
    if (mode === MODE_SUBMODULE) return false;
    const number = this.numbers.at(content, nameEnd + 1);
    if (mode === MODE_TREE ? this.#whole.has(number) : !this.reached.add(number)) return false;
    const nameHash = hashName(content, nameStart, nameEnd, folder.nameHash);
    const pathId = extendPathId(content, nameStart, nameEnd, folder.pathId);
    if (mode === MODE_TREE) this.#open(number, content.toString('hex', nameEnd + 1, end), earlier, nameHash, pathId);
    else this.visit?.(number, 'blob', nameHash, pathId);
    return mode === MODE_TREE;
  }

  /** A tree that another commit has added is opened again: what that passed over may be waiting for this very commit. */
  #open(number: number, oid: Oid, earlier: readonly Oid[], nameHash: number, pathId: number): void {
    if (this.#whole.has(number) || (earlier.length > 0 && this.#openedInCommit.has(number))) return;
    this.#openedInCommit.add(number);
    if (this.reached.add(number)) this.visit?.(number, 'tree', nameHash, pathId);
    const cursor = this.readTree(oid)?.cursor();
    const bases = earlier.flatMap((base) => this.readTree(base)?.cursor() ?? []);
    if (bases.length === 0) this.#whole.add(number);
    if (cursor) this.#folders.push({ cursor, bases, nameHash, pathId });
  }
}
