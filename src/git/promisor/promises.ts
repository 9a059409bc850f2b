import type { Oid } from '../hash/hash.js';
import { Commit } from '../objects/commit.js';
import type { RawObject } from '../objects/object-type.js';
import { Tag } from '../objects/tag.js';
import { MODE_TREE, Tree } from '../objects/tree.js';
import type { ObjectDatabase } from '../odb/object-database.js';
import type { ObjectCopy } from '../odb/object-source.js';
import type { Pack } from '../odb/pack/pack.js';
import { PackedCopy } from '../odb/pack/packed-copy.js';
import { asGitError, FileVanishedError, GitError, valueOrFailure } from '../runtime/errors.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { OidTable } from '../tables/oid-table.js';
import { newEntries } from './new-entries.js';

const MOST_NOTED_TREES = 65_536;
const NOTE_BYTES = 80;

/**
 * The trees and blobs that a remote has promised: those that an object in a promisor pack refers to. Nothing else is ever
 * asked for, whoever names it. They are learned only as far as a question needs: from the trees that were read last, which
 * answers nearly all, and then by going through the packs.
 */
export class Promises {
  /** Of commits, in pack order, which is that of history. */
  readonly #roots: OidTable;
  readonly #subtrees: OidTable;
  readonly #blobs: OidTable;
  readonly #noted: Oid[] = [];
  readonly #scanned = new Set<string>();
  #scan: Steps<void> | undefined;
  #lastTree: Tree | undefined;

  constructor(private readonly odb: ObjectDatabase) {
    const width = odb.hash.byteLength;
    [this.#roots, this.#subtrees, this.#blobs] = [new OidTable(width), new OidTable(width), new OidTable(width)];
  }

  get byteLength(): number {
    return (
      this.#roots.byteLength + this.#subtrees.byteLength + this.#blobs.byteLength + this.#noted.length * NOTE_BYTES
    );
  }

  noteTree(oid: Oid): void {
    if (this.#noted.push(oid) > MOST_NOTED_TREES) this.#noted.splice(0, MOST_NOTED_TREES / 2);
  }

  async includes(oid: Oid, pacer: Pacer): Promise<boolean> {
    while (this.#blobs.find(oid) < 0 && !this.isTree(oid)) {
      const noted = this.#noted.pop();
      if (noted !== undefined) this.#learnNoted(noted);
      else if (!this.#scanOn()) return false;
      if (pacer.isDue()) await pacer.pause();
    }
    return true;
  }

  isTree(oid: Oid): boolean {
    return this.#roots.find(oid) >= 0 || this.#subtrees.find(oid) >= 0;
  }

  /** Absent trees that a walk is likely to need after this one: those of the next commits, or the folders beside it. */
  async treesAfter(oid: Oid, count: number, pacer: Pacer): Promise<Oid[]> {
    const isRoot = this.#roots.find(oid) >= 0;
    const table = isRoot ? this.#roots : this.#subtrees;
    const found: Oid[] = [];
    // A pack's commits come first, so a scan that finds no more of them for a while has passed them.
    for (let row = table.find(oid) + 1, idle = 0; found.length < count;) {
      if (row < table.count) {
        const tree = table.oidAt(row++);
        if (!this.odb.locate(tree)) found.push(tree);
        idle = 0;
      } else if (!isRoot || idle++ > count || valueOrFailure(() => this.#scanOn()) !== true) break;
      if (pacer.isDue()) await pacer.pause();
    }
    return found;
  }

  #learnNoted(oid: Oid): void {
    const isFromRemote = (copy: ObjectCopy | undefined): boolean =>
      copy instanceof PackedCopy && copy.pack.has('promisor');
    const first = this.odb.locate(oid);
    const copy = isFromRemote(first) ? first : this.odb.copies(oid).find(isFromRemote);
    if (copy) valueOrFailure(() => this.#learn(oid, this.odb.readCopy(copy)));
  }

  /** One step, which all requests share. False once every promisor pack has been gone through. */
  #scanOn(): boolean {
    if (!this.#scan) {
      const sizeOf = (pack: Pack): number => Number(valueOrFailure(() => pack.index.count)) || 0;
      const left = this.odb.packs.filter((pack) => pack.has('promisor') && !this.#scanned.has(pack.baseName));
      if (left.length === 0) return false;
      this.#scan = this.#scanPacks(left.sort((a, b) => sizeOf(b) - sizeOf(a)));
    }
    if (this.#scan.next().done) this.#scan = undefined;
    return true;
  }

  /** What cannot be read now may be later, so its pack is gone through again, and no oid passes for absent meanwhile. */
  *#scanPacks(packs: readonly Pack[]): Steps<void> {
    let unreadable: GitError | undefined;
    for (const pack of packs) {
      const failure = yield* this.#scanPack(pack);
      if (failure instanceof FileVanishedError) this.odb.rescan({ checkPacks: true });
      else if (failure?.code === 'UNREADABLE') unreadable ??= failure;
      else this.#scanned.add(pack.baseName);
    }
    if (unreadable) throw unreadable;
  }

  *#scanPack(pack: Pack): Steps<GitError | undefined> {
    let unreadable: GitError | undefined;
    try {
      const order = yield* pack.loadOffsetOrder();
      for (let rank = 0; rank < pack.index.count; rank++) {
        const copy = new PackedCopy(pack.index.oids.oidAt(order.positionAt(rank)), pack, order.offsetAt(rank));
        const failure = valueOrFailure(() => copy.type() === 'blob' || this.#learn(copy.oid, this.odb.readCopy(copy)));
        // A damaged object costs only its own promises.
        if (failure instanceof FileVanishedError) return failure;
        if (failure instanceof GitError && failure.code === 'UNREADABLE') unreadable ??= failure;
        yield;
      }
    } catch (error) {
      return asGitError(error);
    }
    return unreadable;
  }

  #learn(oid: Oid, { type, content }: RawObject): void {
    const { hash } = this.odb;
    if (type === 'commit') {
      this.#roots.add(new Commit(oid, content, hash, undefined).tree);
    } else if (type === 'tag') {
      const { target, targetType } = new Tag(oid, content, hash);
      if (targetType === 'tree' || targetType === 'blob')
        (targetType === 'tree' ? this.#subtrees : this.#blobs).add(target);
    } else if (type === 'tree') {
      this.#learnTree(new Tree(oid, content, hash));
    }
  }

  #learnTree(tree: Tree): void {
    for (const cursor of newEntries(tree, this.#lastTree)) {
      (cursor.mode === MODE_TREE ? this.#subtrees : this.#blobs).addAt(tree.content, cursor.nameEnd + 1);
    }
    this.#lastTree = tree;
  }
}
