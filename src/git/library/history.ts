import { pathspecOf } from '../content/find-path.js';
import { aheadBehind } from '../graph/ahead-behind.js';
import { describeCommit } from '../graph/describe.js';
import { mergeBases } from '../graph/merge-bases.js';
import type { Oid } from '../hash/hash.js';
import { BlobTexts } from '../content/blob-text.js';
import { DEFAULT_NOTES_REF, findNote, notesTree } from '../content/notes.js';
import { askHistory } from '../history/ask-history.js';
import { listContributors } from '../history/contributors.js';
import { HISTORY_ORDERS, MERGE_FILTERS } from '../history/history-query.js';
import type { HistoryItem } from '../history/list-history.js';
import { itemAt } from '../lists/search.js';
import { requireCommit } from '../revisions/resolve-revision.js';
import { decodeUtf8, encodeUtf8 } from '../text/bytes.js';
import type { Job } from '../write/job.js';
import type { Cancellable } from './common.js';
import { LONGEST_TEXT, oneOf, wholeNumber, type Handle } from './handle.js';

export interface HistoryQuery extends Cancellable {
  /** A path that the starting commit has, or else a pathspec. */
  readonly path?: string;
  readonly paths?: readonly string[];
  readonly fullHistory?: boolean;
  /** More revisions to start from, or `--all`, `--branches`, `--tags`. */
  readonly include?: readonly string[];
  /** `--grep`, `--author` and `-G`, in RE2's syntax. */
  readonly grep?: string;
  readonly authorPattern?: string;
  readonly changedLines?: string;
  /** `-S`, which is plain text. */
  readonly pickaxe?: string;
  /** For those four. */
  readonly ignoreCase?: boolean;
  readonly merges?: 'INCLUDE' | 'EXCLUDE' | 'ONLY';
  readonly order?: 'DEFAULT' | 'DATE' | 'AUTHOR_DATE' | 'TOPOLOGICAL';
  /** Goes on through renames of `path`. */
  readonly follow?: boolean;
  readonly firstParent?: boolean;
  /** Revisions whose ancestors are left out. */
  readonly exclude?: readonly string[];
  /** Committer times in seconds since 1970, both inclusive. */
  readonly since?: number;
  readonly until?: number;
}

/** The options of `git describe` with these names. */
export interface DescribeQuery extends Cancellable {
  readonly tags?: boolean;
  readonly match?: readonly string[];
  readonly exclude?: readonly string[];
  readonly abbrev?: number;
}

export interface GitContributor {
  readonly name: string;
  readonly email: string;
  readonly commitCount: number;
}

export interface HistoryMethods {
  /** The oids that `git rev-list` gives. */
  history(revision: string, query?: HistoryQuery): AsyncIterable<string>;
  /** `git log --follow`, with the file's path in each commit. */
  fileHistory(
    revision: string,
    path: string,
    query?: Omit<HistoryQuery, 'path' | 'paths' | 'follow'>,
  ): AsyncIterable<{ oid: string; path: string }>;
  /** `git shortlog -sne`. */
  contributors(revision: string, query?: Cancellable & { readonly path?: string }): AsyncIterable<GitContributor>;
  /** `git notes show`. Undefined if the commit has none. */
  note(revision: string, query?: Cancellable & { readonly ref?: string }): Promise<string | undefined>;
  /** `git merge-base --all`, newest first. */
  mergeBases(one: string, other: string, options?: Cancellable): Promise<string[]>;
  /** How many commits only `head` reaches, and how many only `base` does. */
  aheadBehind(base: string, head: string, options?: Cancellable): Promise<{ ahead: number; behind: number }>;
  /** Undefined if no tag describes the commit. */
  describe(revision: string, query?: DescribeQuery): Promise<string | undefined>;
}

/** @internal */
export function historyMethods(handle: Handle): HistoryMethods {
  const history = <T>(revision: string, query: HistoryQuery, show: (item: HistoryItem) => T): AsyncIterable<T> => {
    const { path = '', paths = [], signal, ...options } = query;
    return handle.each(
      signal,
      async (job) => {
        oneOf(options.order, HISTORY_ORDERS, 'order');
        oneOf(options.merges, MERGE_FILTERS, 'merges');
        const head = await commitOf(job, revision, 'revision');
        return askHistory(job.view, head, { ...options, paths: [path, ...paths] }, job.pacer);
      },
      show,
    );
  };
  return {
    history: (revision, query = {}) => history(revision, query, ({ oid }) => oid),
    fileHistory: (revision, path, query) =>
      history(revision, { ...query, path, follow: true }, (item) => ({
        oid: item.oid,
        path: decodeUtf8(item.path ?? ''),
      })),
    contributors: (revision, { path, signal } = {}) =>
      handle.each(
        signal,
        async (job) => {
          const { view, pacer } = job;
          const head = await commitOf(job, revision, 'revision');
          const pathspec = path
            ? await pathspecOf(view.objects, [view.objects.commit(head).tree], path, pacer)
            : undefined;
          return listContributors(view, head, pathspec, pacer);
        },
        ({ name, email, commitCount }) => ({ name: decodeUtf8(name), email: decodeUtf8(email), commitCount }),
      ),
    note: (revision, { ref = DEFAULT_NOTES_REF, signal } = {}) =>
      handle.read(signal, async (job) => {
        const { view, pacer } = job;
        const [commit, tree] = [await commitOf(job, revision, 'revision'), notesTree(view, ref)];
        const blob = tree && (await pacer.run(findNote(view, tree, commit)));
        return blob && new BlobTexts(view, LONGEST_TEXT, pacer).text(blob, undefined);
      }),
    async mergeBases(one, other, { signal } = {}) {
      const job = handle.begin(signal);
      return mergeBases(job.view, await commitOf(job, one, 'one'), await commitOf(job, other, 'other'), job.pacer);
    },
    async aheadBehind(base, head, { signal } = {}) {
      const job = handle.begin(signal);
      const [from, to] = [await commitOf(job, base, 'base'), await commitOf(job, head, 'head')];
      const { ahead, behind } = itemAt(await aheadBehind(job.view, from, [to], job.pacer), 0);
      return { ahead, behind };
    },
    async describe(revision, { tags, match, exclude, abbrev, signal } = {}) {
      const job = handle.begin(signal);
      const patterns = { match: match?.map(encodeUtf8), exclude: exclude?.map(encodeUtf8) };
      const options = { tags, abbrev: wholeNumber(abbrev, 'abbrev'), ...patterns };
      const name = await describeCommit(job.view, await commitOf(job, revision, 'revision'), options, job.pacer);
      return name === undefined ? undefined : decodeUtf8(name);
    },
  };
}

/** @internal */
export function commitOf({ view, pacer }: Job, expression: string, argument: string): Promise<Oid> {
  return requireCommit(view, expression, `\`${argument}\``, pacer);
}
