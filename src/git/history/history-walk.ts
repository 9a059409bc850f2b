import { findFollowedPath, type NewFile } from '../diff/previous-path.js';
import { decodeText } from '../text/encodings/charset.js';
import { MODE_TREE } from '../objects/tree.js';
import { IntList } from '../lists/columns.js';
import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../graph/commit-table.js';
import { exclusiveCommits } from '../graph/exclusive-commits.js';
import type { RepositoryView } from '../view/repository-view.js';
import { findEntry } from '../revisions/tree-path.js';
import type { ByteString } from '../text/bytes.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { firstIndexWhere } from '../lists/search.js';
import { DateWalk } from './date-walk.js';
import { describeOptions, type HistoryOptions, type HistoryRange } from './history-query.js';
import { limitToEntry, limitToPathspec, withoutMagic, type PathLimit } from './path-limit.js';
import type { Oid } from '../hash/hash.js';

const BASE_BYTES = 4096;
/** The most commits that a page asks for at once. Those before them are only passed on the way. */
export const LARGEST_BATCH = 1024;

/** One history as far as anyone has needed it. Requests share it: each takes it on in its own time slices. */
export class HistoryWalk {
  /** The commits of the history so far, in order. */
  readonly commits = new IntList();
  /** The first of them, or that there is none, where that was found without this walk. */
  newest: { readonly oid: Oid | undefined } | undefined;
  /** The indexes of the commits whose own history is exactly the rest of this one. */
  readonly #narrows = new IntList();
  readonly #steps: Steps<void>;
  #dates: DateWalk | undefined;
  #earlierPath: ByteString | undefined;
  #limit: PathLimit | undefined;
  #wantedLength = 0;
  #isComplete = false;
  /** The walk stops at a followed file's first commit until some request has found out where the file came from. */
  #newFile: NewFile | undefined;
  #failure: { error: unknown } | undefined;

  private constructor(
    readonly table: CommitTable,
    readonly range: HistoryRange,
    private readonly options: HistoryOptions,
    private readonly key: string,
  ) {
    this.#limit = options.path === undefined ? undefined : limitToPathspec(table, options.path);
    this.#steps = this.#walk();
  }

  static of(table: CommitTable, range: HistoryRange, options: HistoryOptions): HistoryWalk {
    const key = HistoryWalk.#keyOf(range, options);
    return (
      HistoryWalk.find(table, range, options) ??
      table.remember(key, new HistoryWalk(table, range, options, key), BASE_BYTES)
    );
  }

  /** Only one that was begun before. */
  static find(table: CommitTable, range: HistoryRange, options: HistoryOptions): HistoryWalk | undefined {
    return table.recall(HistoryWalk.#keyOf(range, options)) as HistoryWalk | undefined;
  }

  static #keyOf({ head, exclude }: HistoryRange, options: HistoryOptions): string {
    return `history of ${head} without ${exclude.join()} ${describeOptions(options)}`;
  }

  /** Walks on until there are this many commits, or no more. */
  async extendTo(length: number, view: RepositoryView, pacer: Pacer): Promise<void> {
    if (this.commits.length >= length || this.#isComplete) return;
    try {
      while (!this.#hasAll(length)) {
        if (this.#newFile) await this.#followRename(this.#newFile, view, pacer);
        else this.#step(length);
        if (pacer.isDue()) await pacer.pause();
      }
    } finally {
      const bytes = BASE_BYTES + this.commits.byteLength + this.#narrows.byteLength + (this.#dates?.byteLength ?? 0);
      if (!this.#failure) this.table.remember(this.key, this, bytes);
    }
  }

  /** The last index up to this one at which a new walk could take over; -1 if there is none. */
  narrowAtOrBefore(index: number): number {
    const narrows = this.#narrows;
    const after = firstIndexWhere(0, narrows.length, (place) => narrows.at(place) > index);
    return after === 0 ? -1 : narrows.at(after - 1);
  }

  #hasAll(length: number): boolean {
    return this.commits.length >= length || this.#isComplete;
  }

  #step(length: number): void {
    if (this.#failure) throw this.#failure.error;
    this.#wantedLength = length;
    try {
      this.#isComplete = this.#steps.next().done === true;
    } catch (error) {
      // The object may be there next time.
      this.#failure = { error };
      this.table.forget(this.key);
      throw error;
    }
  }

  *#walk(): Steps<void> {
    const { table, options } = this;
    const { since = -Infinity, follow, firstParent } = options;
    const head = table.idOf(this.range.head);
    const excluded = this.range.exclude.map((oid) => table.idOf(oid));
    const exclusive = excluded.length > 0 ? yield* exclusiveCommits(table, head, excluded) : undefined;
    const dates = (this.#dates = new DateWalk(table, head, excluded, exclusive));
    const stepLength = this.#limit ? 4 : COMMITS_PER_STEP;
    // While no line of history has ended, all that was passed descends from what waits, and cannot be met again.
    let isUnbroken = excluded.length === 0;

    for (let steps = 1; dates.waiting > 0; steps++) {
      if (steps % stepLength === 0) yield;
      const isNarrow = isUnbroken && dates.waiting === 1 && this.#earlierPath === undefined;
      const id = dates.take();
      if (id === undefined) continue;
      const isCutOff = table.time(id) < since;
      isUnbroken &&= !isCutOff && table.parentCount(id) > 0;
      if (isCutOff) continue;

      const count = Math.min(table.parentCount(id), firstParent ? 1 : Infinity);
      let isShown = true;
      if (this.#limit && !follow) isShown = yield* this.#simplify(id, count, this.#limit, dates);
      else this.#reachParents(id, count, dates);
      if (!isShown || !this.#passesFilters(id)) continue;
      if (this.#limit && follow && (count > 1 || !(yield* this.#limit(id, 0)))) continue;

      if (isNarrow) this.#narrows.push(this.commits.length);
      this.commits.push(id);
      if (this.commits.length === this.#wantedLength) yield;
      if (follow && count === 1 && (this.#newFile = this.#newFileIn(id))) yield;
    }
    this.#dates = this.#limit = undefined;
  }

  /** Git's default: a commit that has the path as one of its parents has is hidden, and only that parent is followed. */
  *#simplify(id: CommitId, count: number, limit: PathLimit, dates: DateWalk): Steps<boolean> {
    const { table } = this;
    if (count === 0) return yield* limit(id, 0);
    let differsFromAny = false;
    for (let index = 0; index < count; index++) {
      const parent = table.parent(id, index);
      const isRelevant = dates.isRelevant(parent);
      if (yield* limit(id, index)) {
        differsFromAny = true;
      } else if (isRelevant) {
        dates.reach(parent);
        return false;
      }
    }
    this.#reachParents(id, count, dates);
    return differsFromAny;
  }

  #reachParents(id: CommitId, count: number, dates: DateWalk): void {
    const isNearPage = !this.#limit && this.#wantedLength - this.commits.length <= LARGEST_BATCH;
    for (let index = 0; index < count; index++) {
      const parent = this.table.parent(id, index);
      if (isNearPage || this.options.emails) this.table.readToShow(parent);
      dates.reach(parent);
    }
  }

  #passesFilters(id: CommitId): boolean {
    const { until = Infinity, emails } = this.options;
    if (this.table.time(id) > until) return false;
    if (!emails) return true;
    const { author, encoding } = this.table.objects.commit(this.table.oid(id));
    return author !== undefined && emails.includes(decodeText(author.email, encoding));
  }

  #newFileIn(id: CommitId): NewFile | undefined {
    const { table } = this;
    const path = this.#earlierPath ?? withoutMagic(this.options.path ?? '')?.path ?? '';
    const [parentTree, tree] = [table.tree(table.parent(id, 0)), table.tree(id)];
    const own = findEntry(table.objects, tree, path);
    const isNew = own && own.mode !== MODE_TREE && !findEntry(table.objects, parentTree, path);
    return isNew ? { parentTree, tree, path } : undefined;
  }

  /** As in Git, there is one path for the whole walk: after a rename, every line of history is searched for the old. */
  async #followRename(file: NewFile, view: RepositoryView, pacer: Pacer): Promise<void> {
    const path = await findFollowedPath(view, file, pacer);
    if (this.#newFile !== file) return;
    this.#newFile = undefined;
    if (path === undefined) return;
    this.#earlierPath = path;
    this.#limit = limitToEntry(this.table, path);
  }
}
