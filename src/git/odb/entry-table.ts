import { MODE_TREE, type Tree, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from './object-reader.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';
import { firstIndexWhere, itemAt } from '../lists/search.js';

/** A smaller tree is scanned again more cheaply than its offsets are kept. */
const ENTRIES_WORTH_KEEPING = 1024;

/** Random access to the entries of a tree, so that a page of a huge folder does not cost the whole of it. */
export class EntryTable {
  private constructor(
    private readonly tree: Tree,
    private readonly offsets: ArrayLike<number>,
  ) {}

  static *read(objects: ObjectReader, oid: Oid): Steps<EntryTable> {
    const tree = yield* objects.treeInSteps(oid);
    const key = `entry offsets ${oid}`;
    const known = objects.derived.get(key);
    if (known instanceof Uint32Array) return new EntryTable(tree, known);
    const offsets: number[] = [];
    for (const cursor = tree.cursor(); cursor.advance();) {
      if (offsets.push(cursor.start) % ENTRIES_WORTH_KEEPING === 0) yield;
    }
    if (offsets.length >= ENTRIES_WORTH_KEEPING) objects.derived.set(key, new Uint32Array(offsets), 4 * offsets.length);
    return new EntryTable(tree, offsets);
  }

  get length(): number {
    return this.offsets.length;
  }

  at(index: number): TreeEntry {
    const cursor = this.tree.cursor();
    cursor.end = itemAt(this.offsets, index);
    cursor.advance();
    return cursor.entry();
  }

  /** By its sort name, in a time that hardly grows with the tree. */
  find(name: ByteString): TreeEntry | undefined {
    const index = this.locate(name, undefined);
    return Number.isInteger(index) ? this.at(index) : undefined;
  }

  /**
   * The index of the entry with this sort name, or a half between its neighbours if there is none. `hint` is tried
   * first, which keeps paging exact in a malformed tree with unsorted or repeated names.
   */
  locate(name: ByteString, hint: number | undefined): number {
    const hasName = (index: number): boolean => this.offsets[index] !== undefined && sortName(this.at(index)) === name;
    if (hint !== undefined && hasName(hint)) return hint;
    const index = firstIndexWhere(0, this.length, (other) => sortName(this.at(other)) >= name);
    return hasName(index) ? index : index - 0.5;
  }
}

/** A folder sorts as if a slash ended its name. */
export function sortName({ name, mode }: TreeEntry): ByteString {
  return mode === MODE_TREE ? `${name}/` : name;
}
