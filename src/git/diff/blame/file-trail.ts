import { MODE_SUBMODULE, MODE_TREE } from '../../objects/tree.js';
import { grown, roomAfter } from '../../lists/columns.js';
import type { CommitId, CommitTable } from '../../graph/commit-table.js';
import { findEntry } from '../../revisions/tree-path.js';
import type { ByteString } from '../../text/bytes.js';
import type { Steps } from '../../runtime/pacer.js';
import { isSameKind } from '../file-changes.js';
import { FolderChanges, splitPath, type Member } from '../folder-changes.js';
import type { FileVersion } from '../tree-diff.js';

const VERSION_BYTES = 150;
/** Each may take a few trees to read. */
const COMMITS_A_STEP = 8;

/** One path through history: what it holds in a commit, and which commit put that there. */
export class FileTrail {
  /** Only of the commits that changed the file, and of their parents. Null where there is no such file. */
  readonly #versions = new Map<CommitId, FileVersion | null>();
  /** By commit: one more than the id of its last change; zero while that is not known. */
  #lastChanges = new Int32Array(0);

  private constructor(
    private readonly table: CommitTable,
    private readonly path: ByteString,
  ) {}

  static of(table: CommitTable, path: ByteString): FileTrail {
    const known = table.recall(`trail of ${path}`);
    return known instanceof FileTrail ? known : new FileTrail(table, path);
  }

  /** Keeps what has been learned for later requests. */
  remember(): void {
    this.table.remember(
      `trail of ${this.path}`,
      this,
      this.#lastChanges.byteLength + VERSION_BYTES * this.#versions.size,
    );
  }

  /** Undefined unless it is a file or a link. */
  versionIn(commit: CommitId): FileVersion | undefined {
    const known = this.#versions.get(commit);
    if (known !== undefined) return known ?? undefined;
    const entry = findEntry(this.table.objects, this.table.tree(commit), this.path, true);
    const isFile = entry && entry.mode !== MODE_TREE && entry.mode !== MODE_SUBMODULE;
    const version = isFile ? { path: this.path, mode: entry.mode, oid: entry.oid } : undefined;
    this.#versions.set(commit, version ?? null);
    return version;
  }

  /** Goes back from a commit that has this version, always to the first parent with the same content. */
  *lastChange(start: CommitId, version: FileVersion): Steps<CommitId> {
    const { table } = this;
    const [folder, name] = splitPath(this.path);
    const changes = FolderChanges.of(table, folder);
    const member = changes.member(name);
    const passed: CommitId[] = [];
    let commit = start;
    while (!this.#lastChanges[commit]) {
      if (passed.push(commit) > table.size) throw table.ownAncestor(commit);
      if (passed.length % COMMITS_A_STEP === 0) yield;
      const parent = yield* this.#sameParent(commit, version, changes, member);
      if (parent === undefined) break;
      commit = parent;
    }
    const change = (this.#lastChanges[commit] || commit + 1) - 1;
    if (table.size > this.#lastChanges.length) this.#lastChanges = grown(this.#lastChanges, roomAfter(table.size));
    for (const id of passed) this.#lastChanges[id] = change + 1;
    return change;
  }

  *#sameParent(
    commit: CommitId,
    version: FileVersion,
    changes: FolderChanges,
    member: Member,
  ): Steps<CommitId | undefined> {
    const { table } = this;
    for (let index = 0, count = table.parentCount(commit); index < count; index++) {
      const parent = table.parent(commit, index);
      if (!(yield* changes.differs(commit, index, member))) return parent;
      // Only the executable bit may have changed.
      const older = this.versionIn(parent);
      if (older?.oid === version.oid && isSameKind(older, version)) return parent;
    }
    return undefined;
  }
}
