import { MODE_TREE, Tree } from '../objects/tree.js';
import { PathKey } from '../odb/commit-graph/changed-paths.js';
import { IntList } from '../lists/columns.js';
import type { CommitId, CommitTable } from '../graph/commit-table.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';
import { forEachChangedEntry } from './changed-entries.js';
import { diffTrees, type PathFilter } from './tree-diff.js';

/** What is known of a name whose entry differs. Two subtrees may yet hold the same files: empty folders do not count. */
const CHANGED = 0;
const UNCHECKED = 1;
const SAME_FILES = 2;
const STATES = 4;
const END = -1;

const MOST_RECENT_TREES = 256;
const BYTES_PER_EDGE = 40;
const BYTES_PER_NAME = 400;

/** A name in a folder. */
export interface Member {
  readonly name: ByteString;
  readonly number: number;
  key?: PathKey;
}

/**
 * Which entries of one folder differ between commits and their parents, learned as walks ask and kept for the next.
 * A parent is given by its index. A root commit is compared with nothing, as its parent 0.
 */
export class FolderChanges {
  readonly #members = new Map<ByteString, Member>();
  /** For each edge, where its run in `#changes` starts. A run has `number * STATES + state` for each name, then END. */
  readonly #starts = new Map<number, number>();
  readonly #changes = new IntList();
  /** A walk needs each commit's folder twice in a row: as a parent's, then as its own. */
  readonly #recentTrees = new Map<CommitId, Oid | undefined>();
  #aside: Tree | undefined;
  readonly #key: PathKey | undefined;
  #memberBytes = 0;
  #countedBytes = 0;

  private constructor(
    private readonly table: CommitTable,
    private readonly folder: ByteString,
  ) {
    this.#key = folder === '' ? undefined : new PathKey(folder);
    this.#changes.push(END);
  }

  /** The root is the empty path. */
  static of(table: CommitTable, folder: ByteString): FolderChanges {
    return (table.recall(`changes in ${folder}`) as FolderChanges | undefined) ?? new FolderChanges(table, folder);
  }

  member(name: ByteString): Member {
    const known = this.#members.get(name);
    if (known) return known;
    const member = { name, number: this.#members.size };
    this.#members.set(name, member);
    this.#memberBytes += BYTES_PER_NAME + name.length;
    this.#account();
    return member;
  }

  /** Whether `git diff` would show anything at or below the name. */
  *differs(id: CommitId, parent: number, member: Member): Steps<boolean> {
    if (this.#isRuledOut(id, parent, [member])) return false;
    const changes = this.#changes;
    for (let index = this.#runOf(id, parent); changes.at(index) !== END; index++) {
      const state = changes.at(index) - member.number * STATES;
      if (state === CHANGED) return true;
      if (state !== UNCHECKED) continue;
      const [before, after] = this.#sidesOf(id, parent).map((folder) => this.#subtreeOf(folder, member.name));
      const hasChanged = yield* treesDiffer(this.table, before, after);
      changes.set(index, member.number * STATES + (hasChanged ? CHANGED : SAME_FILES));
      if (hasChanged) return true;
    }
    return false;
  }

  /** Those of `members`, which are by number, that `differs` holds for. */
  *differing(id: CommitId, parent: number, members: ReadonlyMap<number, Member>): Steps<Member[]> {
    if (this.#isRuledOut(id, parent, members.values())) return [];
    const found = new Set<Member>();
    for (let index = this.#runOf(id, parent); this.#changes.at(index) !== END; index++) {
      const change = this.#changes.at(index);
      const member = members.get(Math.floor(change / STATES));
      if (member && (change % STATES === CHANGED || (yield* this.differs(id, parent, member)))) found.add(member);
    }
    return [...found];
  }

  /** Whether changed-path filters spare reading the trees. */
  #isRuledOut(id: CommitId, parent: number, members: Iterable<Member>): boolean {
    const { table } = this;
    if (parent > 0 || !table.hasChangedPaths || this.#starts.has(table.edge(id, parent))) return false;
    if (this.#key && !table.mayHaveChanged(id, this.#key)) return true;
    for (const member of members) {
      member.key ??= new PathKey(this.folder === '' ? member.name : `${this.folder}/${member.name}`);
      if (table.mayHaveChanged(id, member.key)) return false;
    }
    return true;
  }

  #runOf(id: CommitId, parent: number): number {
    const edge = this.table.edge(id, parent);
    const known = this.#starts.get(edge);
    if (known !== undefined) return known;
    const [before, after] = this.#sidesOf(id, parent);
    const changes = this.#changes;
    const start = before === after ? 0 : changes.length;
    if (before !== after) {
      // A parent's tree is mostly the next step's own.
      const isAside = aside && aside === this.#aside && aside.oid === after;
      const [newer, older] = [isAside ? (aside as Tree) : setAside(this.#read(after)), this.#read(before)];
      forEachChangedEntry(older, newer, (name, isFolder) =>
        changes.push(this.member(name).number * STATES + (isFolder ? UNCHECKED : CHANGED)),
      );
      changes.push(END);
      this.#aside = older.content.length > spare.length ? undefined : setAside(older);
    }
    this.#starts.set(edge, start);
    this.#account();
    return start;
  }

  #sidesOf(id: CommitId, parent: number): [before: Oid | undefined, after: Oid | undefined] {
    const after = this.#folderIn(id);
    return [this.table.parentCount(id) === 0 ? undefined : this.#folderIn(this.table.parent(id, parent)), after];
  }

  #folderIn(id: CommitId): Oid | undefined {
    if (this.folder === '') return this.table.tree(id);
    const recent = this.#recentTrees;
    if (recent.size >= MOST_RECENT_TREES) recent.clear();
    if (!recent.has(id)) recent.set(id, this.#subtreeOf(this.table.tree(id), this.folder));
    return recent.get(id);
  }

  #subtreeOf(tree: Oid | undefined, path: ByteString): Oid | undefined {
    for (const name of path.split('/')) {
      const entry = tree === undefined ? undefined : this.#read(tree).find(name);
      tree = entry?.mode === MODE_TREE ? entry.oid : undefined;
    }
    return tree;
  }

  #read(oid: Oid | undefined): Tree {
    const { objects } = this.table;
    return oid === undefined ? new Tree('', Buffer.alloc(0), objects.odb.hash) : objects.treeInPassing(oid);
  }

  /** Counts ahead, so that it need not be done for every edge. */
  #account(): void {
    const bytes = this.#starts.size * BYTES_PER_EDGE + this.#memberBytes + this.#changes.byteLength;
    if (bytes <= this.#countedBytes) return;
    this.#countedBytes = bytes * 1.125 + 4096;
    this.table.remember(`changes in ${this.folder}`, this, this.#countedBytes);
  }
}

const spare = Buffer.allocUnsafeSlow(256 * 1024);

/** The tree that `spare` holds now. */
let aside: Tree | undefined;

/** A tree that was read in passing, where the next read leaves it alone. */
function setAside({ oid, content, hash }: Tree): Tree {
  if (content.length > spare.length) return new Tree(oid, Buffer.from(content), hash);
  return (aside = new Tree(oid, spare.subarray(0, content.copy(spare)), hash));
}

/** Whether `git diff` of two trees would show anything. An undefined tree is the empty one. */
export function* treesDiffer(
  { objects }: CommitTable,
  before: Oid | undefined,
  after: Oid | undefined,
  filter?: PathFilter,
): Steps<boolean> {
  for (const change of diffTrees(objects, before, after, filter)) {
    if (change) return true;
    yield;
  }
  return false;
}

/** The folder of a path, and its last name. */
export function splitPath(path: ByteString): [folder: ByteString, name: ByteString] {
  const slash = path.lastIndexOf('/');
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}
