import { pathspecOf } from '../content/find-path.js';
import { aheadBehind } from '../graph/ahead-behind.js';
import { describeCommit } from '../graph/describe.js';
import { mergeBases } from '../graph/merge-bases.js';
import type { Oid } from '../hash/hash.js';
import { listHistory } from '../history/list-history.js';
import { itemAt } from '../lists/search.js';
import { requireCommit } from '../revisions/resolve-revision.js';
import { decodeUtf8, encodeUtf8 } from '../text/bytes.js';
import type { Job } from '../write/job.js';
import type { Cancellable } from './common.js';
import { wholeNumber, type Handle } from './handle.js';

export interface HistoryQuery extends Cancellable {
  /** A path that the starting commit has, or else a pathspec. */
  readonly path?: string;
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

export interface HistoryMethods {
  /** The oids that `git rev-list` gives. */
  history(revision: string, query?: HistoryQuery): AsyncIterable<string>;
  /** `git merge-base --all`, newest first. */
  mergeBases(one: string, other: string, options?: Cancellable): Promise<string[]>;
  /** How many commits only `head` reaches, and how many only `base` does. */
  aheadBehind(base: string, head: string, options?: Cancellable): Promise<{ ahead: number; behind: number }>;
  /** Undefined if no tag describes the commit. */
  describe(revision: string, query?: DescribeQuery): Promise<string | undefined>;
}

/** @internal */
export function historyMethods(handle: Handle): HistoryMethods {
  return {
    history: (revision, { path, follow, firstParent, exclude = [], since, until, signal } = {}) =>
      handle.each(
        signal,
        async (job) => {
          const { view, pacer } = job;
          const head = await commitOf(job, revision, 'revision');
          const excluded = await Promise.all(exclude.map((expression) => commitOf(job, expression, 'exclude')));
          const pathspec = path
            ? await pathspecOf(view.objects, [view.objects.commit(head).tree], path, pacer)
            : undefined;
          const options = { path: pathspec, follow, firstParent, since, until };
          return listHistory(view, { head, exclude: excluded }, options, pacer);
        },
        ({ oid }) => oid,
      ),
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
