import type { FolderChanges, Member } from '../diff/folder-changes.js';
import type { CommitId } from '../graph/commit-table.js';
import type { Steps } from '../runtime/pacer.js';

/** A path as its names, from some folder on. Paths through one folder have the same `changes` there. */
export type Way = readonly { readonly changes: FolderChanges; readonly member: Member }[];

/** Paths as a tree of folders, so that a commit is asked only about the folders that it has changed. */
export class PathSet {
  size = 0;
  #changes: FolderChanges | undefined;
  /** All three go by the number of a name in this folder. */
  readonly #members = new Map<number, Member>();
  readonly #ends = new Map<number, Way>();
  #below: Map<number, PathSet> | undefined;

  static of(ways: Iterable<Way>): PathSet {
    const set = new PathSet();
    for (const way of ways) set.add(way);
    return set;
  }

  add(way: Way, level = 0): void {
    const { changes, member } = way[level] as Way[number];
    this.size++;
    this.#changes = changes;
    this.#members.set(member.number, member);
    if (level === way.length - 1) {
      this.#ends.set(member.number, way);
      return;
    }
    const below = this.#below?.get(member.number) ?? new PathSet();
    (this.#below ??= new Map()).set(member.number, below);
    below.add(way, level + 1);
  }

  delete(way: Way, level = 0): void {
    const { number } = (way[level] as Way[number]).member;
    const below = this.#below?.get(number);
    this.size--;
    if (level === way.length - 1) this.#ends.delete(number);
    else below?.delete(way, level + 1);
    if (below?.size) return;
    this.#below?.delete(number);
    if (!this.#ends.has(number)) this.#members.delete(number);
  }

  *[Symbol.iterator](): Generator<Way> {
    yield* this.#ends.values();
    for (const below of this.#below?.values() ?? []) yield* below;
  }

  /** Those at which a commit differs from one of its parents. */
  *differing(id: CommitId, parent: number, found: Way[] = []): Steps<Way[]> {
    for (const { number } of this.#changes ? yield* this.#changes.differing(id, parent, this.#members) : []) {
      const [way, below] = [this.#ends.get(number), this.#below?.get(number)];
      if (way) found.push(way);
      if (below) yield* below.differing(id, parent, found);
    }
    return found;
  }
}
