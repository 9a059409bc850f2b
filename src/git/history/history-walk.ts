import { createHash } from 'node:crypto';
import { findFollowedPath } from '../diff/previous-path.js';
import { decodeText } from '../text/encodings/charset.js';
import { IntList } from '../lists/columns.js';
import type { CommitId, CommitTable } from '../graph/commit-table.js';
import { exclusiveCommits } from '../graph/exclusive-commits.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { ByteString } from '../text/bytes.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { firstIndexWhere } from '../lists/search.js';
import { DefaultOrder, type CommitOrder } from './default-order.js';
import { FollowedFile } from './followed-file.js';
import { describeOptions, headsOf, pathspecsOf, type HistoryOptions, type HistoryRange } from './history-query.js';
import { limitToPathspecs } from './path-limit.js';
import { Simplifier } from './simplify.js';
import { TopologicalOrder } from './topological-order.js';
import type { Oid } from '../hash/hash.js';

const BASE_BYTES = 4096;
const START_BYTES = 80;
/** The most commits that a page asks for at once. Those before them are only passed on the way. */
export const LARGEST_BATCH = 1024;

/** What the walk cannot find out in its own steps. Whichever request takes it on does that, and any may be cancelled. */
interface Question {
  ask(view: RepositoryView, pacer: Pacer): Promise<unknown>;
  answer?: unknown;
}

/** One history as far as anyone has needed it. Requests share it: each takes it on in its own time slices. */
export class HistoryWalk {
  /** The commits of the history so far, in order. */
  readonly commits = new IntList();
  /** With `follow`, the file's path in each. */
  readonly paths: ByteString[] = [];
  /** The first of them, or that there is none, where that was found without this walk. */
  newest: { readonly oid: Oid | undefined } | undefined;
  /** The indexes of the commits whose own history is exactly the rest of this one. */
  readonly #narrows = new IntList();
  readonly #steps: Steps<void>;
  #order: CommitOrder | undefined;
  #wantedLength = 0;
  #isComplete = false;
  #question: Question | undefined;
  #failure: { error: unknown } | undefined;

  private constructor(
    readonly table: CommitTable,
    readonly range: HistoryRange,
    private readonly options: HistoryOptions,
    private readonly key: string,
  ) {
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

  static #keyOf({ head, include = [], exclude }: HistoryRange, options: HistoryOptions): string {
    const starts = include.length > 0 ? createHash('sha256').update(include.join()).digest('base64') : '';
    return `history of ${head} ${starts} without ${exclude.join()} ${describeOptions(options)}`;
  }

  /** Walks on until there are this many commits, or no more. */
  async extendTo(length: number, view: RepositoryView, pacer: Pacer): Promise<void> {
    if (this.commits.length >= length || this.#isComplete) return;
    try {
      while (!this.#hasAll(length)) {
        if (this.#question) await this.#answer(this.#question, view, pacer);
        else this.#step(length);
        if (pacer.isDue()) await pacer.pause();
      }
    } finally {
      const lists = this.commits.byteLength + this.#narrows.byteLength + 8 * this.paths.length;
      const bytes =
        BASE_BYTES + lists + START_BYTES * (this.range.include?.length ?? 0) + (this.#order?.byteLength ?? 0);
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
    const { path, follow, messages } = options;
    const followed = follow && path !== undefined ? this.#followedFile(path) : undefined;
    const limit = path === undefined || followed ? undefined : limitToPathspecs(table, pathspecsOf(options));
    const simplifier = new Simplifier(table, limit, options);
    const order = (this.#order = yield* this.#open(simplifier));
    for (let id; (id = yield* order.next()) !== undefined;) {
      if (!this.#passesFilters(id)) continue;
      const oid = messages && table.oid(id);
      if (messages && oid && !(yield* this.#ask((_, pacer) => messages.keeps(table.objects.commit(oid), pacer))))
        continue;
      const shownPath = followed && (yield* followed.visit(id, simplifier.parentCount(id)));
      if (followed) yield;
      if (followed && shownPath === undefined) continue;

      if (order.isNarrow && shownPath === followed?.firstPath) this.#narrows.push(this.commits.length);
      if (shownPath !== undefined) this.paths.push(shownPath);
      this.commits.push(id);
      if (this.commits.length === this.#wantedLength) yield;
    }
    this.#order = undefined;
  }

  *#open(simplifier: Simplifier): Steps<CommitOrder> {
    const { table, options, range } = this;
    const heads: CommitId[] = [];
    for (const oid of headsOf(range)) if (heads.push(table.idOf(oid)) % 1024 === 0) yield;
    const excluded = range.exclude.map((oid) => table.idOf(oid));
    const exclusive = excluded.length > 0 ? yield* exclusiveCommits(table, heads, excluded) : undefined;
    const bounds = { heads, excluded, exclusive };
    if ((options.order ?? 'DEFAULT') !== 'DEFAULT') return yield* TopologicalOrder.open(simplifier, bounds, options);
    const isNearPage = (): boolean =>
      options.path === undefined && this.#wantedLength - this.commits.length <= LARGEST_BATCH;
    return yield* DefaultOrder.open(simplifier, bounds, options, options.emails ? () => true : isNearPage);
  }

  #followedFile(pathspec: ByteString): FollowedFile {
    return new FollowedFile(this.table, pathspec, (file) =>
      this.#ask((view, pacer) => findFollowedPath(view, file, pacer)),
    );
  }

  #passesFilters(id: CommitId): boolean {
    const { until = Infinity, emails, merges = 'INCLUDE' } = this.options;
    if (this.table.time(id) > until) return false;
    if (merges !== 'INCLUDE' && this.table.parentCount(id) > 1 !== (merges === 'ONLY')) return false;
    if (!emails) return true;
    const { author, encoding } = this.table.objects.commit(this.table.oid(id));
    return author !== undefined && emails.includes(decodeText(author.email, encoding));
  }

  *#ask<T>(ask: (view: RepositoryView, pacer: Pacer) => Promise<T>): Steps<T> {
    const question: Question = (this.#question = { ask });
    yield;
    return question.answer as T;
  }

  async #answer(question: Question, view: RepositoryView, pacer: Pacer): Promise<void> {
    question.answer = await question.ask(view, pacer);
    if (this.#question === question) this.#question = undefined;
  }
}
