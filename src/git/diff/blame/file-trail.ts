import { MODE_SUBMODULE, MODE_TREE } from '../../objects/tree.js';
import { PathKey } from '../../odb/commit-graph/changed-paths.js';
import { grown } from '../../revisions/columns.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../../revisions/commit-table.js';
import { findEntry } from '../../revisions/tree-path.js';
import type { ByteString } from '../../support/bytes.js';
import type { Steps } from '../../support/pacer.js';
import { isSameKind } from '../file-changes.js';
import type { FileVersion } from '../tree-diff.js';

const VERSION_BYTES = 150;

/** One path through history: what it holds in a commit, and which commit put that there. */
export class FileTrail {
  readonly #key: PathKey;
  /** Only of the commits that changed the file, and of their parents. Null where there is no such file. */
  readonly #versions = new Map<CommitId, FileVersion | null>();
  /** By commit: one more than the id of its last change; zero while that is not known. */
  #lastChanges = new Int32Array(0);

  private constructor(
    private readonly table: CommitTable,
    private readonly path: ByteString,
  ) {
    this.#key = new PathKey(path);
  }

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
    const version = this.#look(commit);
    this.#versions.set(commit, version ?? null);
    return version;
  }

  /** Goes back from a commit that has this version, always to the first parent with the same content. */
  *lastChange(start: CommitId, version: FileVersion): Steps<CommitId> {
    const passed: CommitId[] = [];
    let change = start;
    for (let commit: CommitId | undefined = start; commit !== undefined; commit = this.#sameParent(commit, version)) {
      const known = (this.#lastChanges[commit] ?? 0) - 1;
      change = known >= 0 ? known : commit;
      if (known >= 0) break;
      if (passed.push(commit) > this.table.size) throw this.table.ownAncestor(commit);
      if (passed.length % COMMITS_PER_STEP === 0) yield;
    }
    const { size } = this.table;
    if (size > this.#lastChanges.length) this.#lastChanges = grown(this.#lastChanges, Math.ceil(1.5 * size));
    for (const commit of passed) this.#lastChanges[commit] = change + 1;
    return change;
  }

  #sameParent(commit: CommitId, version: FileVersion): CommitId | undefined {
    const { table } = this;
    for (let index = 0, count = table.parentCount(commit); index < count; index++) {
      const parent = table.parent(commit, index);
      if (index === 0 && !table.mayHaveChanged(commit, this.#key)) return parent;
      const older = this.#look(parent);
      if (older?.oid === version.oid && isSameKind(older, version)) return parent;
    }
    return undefined;
  }

  #look(commit: CommitId): FileVersion | undefined {
    const known = this.#versions.get(commit);
    if (known !== undefined) return known ?? undefined;
    const entry = findEntry(this.table.objects, this.table.tree(commit), this.path);
    if (!entry || entry.mode === MODE_TREE || entry.mode === MODE_SUBMODULE) return undefined;
    return { path: this.path, mode: entry.mode, oid: entry.oid };
  }
}
