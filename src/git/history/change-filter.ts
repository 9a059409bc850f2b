import { Attributes } from '../attributes/attributes.js';
import { blobsOf } from '../diff/blob-content.js';
import { listFileChanges } from '../diff/file-changes.js';
import { parsePathspecs } from '../diff/pathspec.js';
import { findFollowedPath } from '../diff/previous-path.js';
import { diffTrees, type PathFilter, type TreeChange } from '../diff/tree-diff.js';
import type { CommitId, CommitTable } from '../graph/commit-table.js';
import type { Oid } from '../hash/hash.js';
import { findEntry } from '../revisions/tree-path.js';
import type { Pacer } from '../runtime/pacer.js';
import type { ChangeTest } from '../search/pickaxe.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { newFile } from './followed-file.js';
import { pathspecsOf, type HistoryOptions } from './history-query.js';

/** A commit, with the path that is followed in it. */
interface Listed {
  readonly oid: Oid;
  readonly path?: ByteString | undefined;
}

interface Step {
  readonly id: CommitId;
  readonly parent: CommitId | undefined;
  readonly beforeTree: Oid;
  readonly afterTree: Oid;
}

/** `git log -S` and `-G`: whether some file that a commit changed passes a test. The attributes are the head's. */
export class ChangeFilter {
  readonly #pathspecs: readonly ByteString[];
  readonly #paths: PathFilter | undefined;
  readonly #attributes: Attributes;

  constructor(
    private readonly view: RepositoryView,
    private readonly table: CommitTable,
    head: Oid,
    private readonly test: ChangeTest,
    private readonly options: HistoryOptions,
    private readonly pacer: Pacer,
  ) {
    this.#pathspecs = pathspecsOf(options);
    this.#paths = parsePathspecs(this.#pathspecs);
    this.#attributes = new Attributes(view, table.tree(table.idOf(head)));
  }

  /** Equal for filters that keep the same commits, but for the paths. */
  get key(): string {
    return `${this.test.key} ${this.#attributes.tree} ${this.#attributes.version} ${String(this.view.config.boolean('diff.renames'))}`;
  }

  /** Undefined if `givesUp` said so first. As in Git, a merge has no changes unless only first parents are followed. */
  async keeps(oid: Oid, followed: ByteString | undefined, givesUp: () => boolean): Promise<boolean | undefined> {
    const { view, table, pacer } = this;
    const step = this.#stepOf(oid);
    if (!step) return false;
    const { id, parent, beforeTree, afterTree } = step;
    const added = followed !== undefined && parent !== undefined ? newFile(table, id, parent, followed) : undefined;
    if (added) {
      const versionAt = (tree: Oid, path: ByteString | undefined): TreeChange['before'] => {
        const entry = path === undefined ? undefined : findEntry(view.objects, tree, path);
        return entry && path !== undefined ? { path, mode: entry.mode, oid: entry.oid } : undefined;
      };
      const before = versionAt(beforeTree, await findFollowedPath(view, added, pacer));
      return this.#passes({ path: added.path, before, after: versionAt(afterTree, added.path) });
    }

    // Renames matter only if a file that came or went passes by itself, and there is one that it could be paired with.
    let [hasAdded, hasDeleted, mayPass] = [false, false, false];
    for (const change of this.#changesOf(step, followed)) {
      if (pacer.isDue()) await pacer.pause();
      if (!change) continue;
      if (givesUp()) return undefined;
      hasAdded ||= !change.before;
      hasDeleted ||= !change.after;
      if (!change.before || !change.after) mayPass ||= await this.#passes(change);
      else if (await this.#passes(change)) return true;
    }
    if (!mayPass || !hasAdded || !hasDeleted || view.config.boolean('diff.renames') === false) return mayPass;
    const request = { beforeTree, afterTree, paths: this.#pathspecs, renames: true };
    for (const change of await listFileChanges(view, request, pacer)) {
      if (change.before?.path !== change.after?.path && (await this.#passes(change))) return true;
      if (pacer.isDue()) await pacer.pause();
    }
    return false;
  }

  async prefetch(commits: readonly Listed[]): Promise<void> {
    await this.view.objects.prefetch(this.#blobsOf(commits), this.pacer);
  }

  *#blobsOf(commits: readonly Listed[]): Generator<Oid | undefined> {
    for (const { oid, path } of commits) {
      const step = this.#stepOf(oid);
      for (const change of step ? this.#changesOf(step, path) : []) yield* change ? blobsOf(change) : [undefined];
    }
  }

  #stepOf(oid: Oid): Step | undefined {
    const { view, table } = this;
    const id = table.idOf(oid);
    const [parent, ...others] = table.parents(id);
    if (others.length > 0 && !this.options.firstParent) return undefined;
    return {
      id,
      parent,
      beforeTree: parent === undefined ? view.hash.emptyTree : table.tree(parent),
      afterTree: table.tree(id),
    };
  }

  #changesOf({ beforeTree, afterTree }: Step, followed: ByteString | undefined): Iterable<TreeChange | undefined> {
    const paths = followed === undefined ? this.#paths : parsePathspecs([`:(literal)${followed}`]);
    return diffTrees(this.view.objects, beforeTree, afterTree, paths);
  }

  async #passes(change: TreeChange): Promise<boolean> {
    return (
      change.before?.oid !== change.after?.oid && this.test.passes(this.view, change, this.#attributes, this.pacer)
    );
  }
}
