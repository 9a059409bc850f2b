import { MODE_TREE } from '../objects/tree.js';
import { PathKey } from '../odb/commit-graph/changed-paths.js';
import { CommitMarks, IntList } from '../lists/columns.js';
import type { CommitId, CommitTable } from '../graph/commit-table.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';
import { forEachChangedEntry } from './changed-entries.js';
import { FolderVersions, type Sides } from './folder-versions.js';
import { diffTrees, type PathFilter } from './tree-diff.js';

/** What is known of a name whose entry differs. Two subtrees may yet hold the same files: empty folders do not count. */
const CHANGED = 0;
const UNCHECKED = 1;
const SAME_FILES = 2;
const STATES = 4;
const END = -1;

const ALIKE = 1;
const UNLIKE = 2;

const MOST_RECORDED_NAMES = 2048;
const BYTES_PER_EDGE = 40;
const BYTES_PER_NAME = 400;

interface ChangedName {
  readonly name: ByteString;
  readonly isFolder: boolean;
}

/** A name in a folder. */
export interface Member {
  readonly name: ByteString;
  readonly number: number;
  key?: PathKey;
  /** By edge, for a merge's later parents. */
  verdicts?: CommitMarks;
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
  /** For the edges whose runs speak only of so many of the first members. */
  readonly #partial = new Map<number, number>();
  readonly #versions: FolderVersions;
  readonly #key: PathKey | undefined;
  #memberBytes = 0;
  #countedBytes = 0;

  private constructor(
    private readonly table: CommitTable,
    private readonly folder: ByteString,
  ) {
    this.#key = folder === '' ? undefined : new PathKey(folder);
    this.#versions = new FolderVersions(table, folder);
    this.#memberBytes = this.#versions.depth * BYTES_PER_NAME;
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
    if (parent > 0 && !this.#starts.has(this.table.edge(id, parent)))
      return yield* this.#differsAlone(id, parent, member);
    const [changes, versions] = [this.#changes, this.#versions];
    const start = this.#knownRun(id, parent, [member]) ?? (yield* this.#record(id, parent));
    for (let index = start; changes.at(index) !== END; index++) {
      const state = changes.at(index) - member.number * STATES;
      if (state === CHANGED) return true;
      if (state !== UNCHECKED) continue;
      const [before, after] = versions.sidesOf(id, parent).map((folder) => versions.subtreeOf(folder, member.name));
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
    const start = this.#knownRun(id, parent, members.values()) ?? (yield* this.#record(id, parent));
    for (let index = start; this.#changes.at(index) !== END; index++) {
      const change = this.#changes.at(index);
      const member = members.get(Math.floor(change / STATES));
      if (member && (change % STATES === CHANGED || (yield* this.differs(id, parent, member)))) found.add(member);
    }
    return [...found];
  }

  /** A merge differs from its later parents in much of the folder, which is too much to record for the sake of one name. */
  *#differsAlone(id: CommitId, parent: number, member: Member): Steps<boolean> {
    const edge = this.table.edge(id, parent);
    const verdicts = (member.verdicts ??= new CommitMarks());
    if (verdicts.get(edge) !== 0) return verdicts.get(edge) === UNLIKE;
    const versions = this.#versions;
    const sides = versions.sidesOf(id, parent);
    const folders = sides[0] === sides[1] ? [] : sides;
    if (versions.mayBeLarge) yield* versions.preload(sides);
    const [older, newer] = folders.map((folder) => versions.read(folder).find(member.name));
    const isSame = older?.oid === newer?.oid && older?.mode === newer?.mode;
    const areFolders = [older, newer].every((entry) => !entry || entry.mode === MODE_TREE);
    const differs = !isSame && (!areFolders || (yield* treesDiffer(this.table, older?.oid, newer?.oid)));
    this.#memberBytes -= verdicts.byteLength;
    verdicts.set(edge, differs ? UNLIKE : ALIKE);
    this.#memberBytes += verdicts.byteLength;
    this.#account();
    return differs;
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

  #knownRun(id: CommitId, parent: number, members: Iterable<Member>): number | undefined {
    const edge = this.table.edge(id, parent);
    const covered = this.#partial.size > 0 ? this.#partial.get(edge) : undefined;
    if (covered !== undefined) for (const { number } of members) if (number >= covered) return undefined;
    return this.#starts.get(edge);
  }

  /** Compares the folder's two versions, and returns where their run starts. */
  *#record(id: CommitId, parent: number): Steps<number> {
    const edge = this.table.edge(id, parent);
    const versions = this.#versions;
    const sides = versions.sidesOf(id, parent);
    if (sides[0] === sides[1]) return this.#addRun(edge, []);
    if (versions.mayBeLarge) yield* versions.preload(sides);
    const found: ChangedName[] = [];
    const report = (name: ByteString, isFolder: boolean): unknown => found.push({ name, isFolder });
    const isWhole = versions.compare(sides, (older, newer) =>
      forEachChangedEntry(older.cursor(), newer.cursor(), MOST_RECORDED_NAMES, report),
    );
    return isWhole ? this.#addRun(edge, found) : yield* this.#recordPartly(edge, sides);
  }

  /** Where very many entries differ, only the names that somebody has asked about are recorded. */
  *#recordPartly(edge: number, [before, after]: Sides): Steps<number> {
    const memberCount = this.#members.size;
    const [left, right] = [this.#versions.read(before, false).cursor(), this.#versions.read(after, false).cursor()];
    const found: ChangedName[] = [];
    const report = (name: ByteString, isFolder: boolean): unknown =>
      this.#members.has(name) && found.push({ name, isFolder });
    while (!forEachChangedEntry(left, right, MOST_RECORDED_NAMES, report)) yield;
    this.#partial.set(edge, memberCount);
    return this.#addRun(edge, found);
  }

  #addRun(edge: number, found: readonly ChangedName[]): number {
    const changes = this.#changes;
    const start = found.length === 0 ? 0 : changes.length;
    for (const { name, isFolder } of found)
      changes.push(this.member(name).number * STATES + (isFolder ? UNCHECKED : CHANGED));
    if (found.length > 0) changes.push(END);
    this.#starts.set(edge, start);
    this.#account();
    return start;
  }

  /** Counts ahead, so that it need not be done for every edge. */
  #account(): void {
    const bytes = this.#starts.size * BYTES_PER_EDGE + this.#memberBytes + this.#changes.byteLength;
    if (bytes <= this.#countedBytes) return;
    this.#countedBytes = bytes * 1.125 + 4096;
    this.table.remember(`changes in ${this.folder}`, this, this.#countedBytes);
  }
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
