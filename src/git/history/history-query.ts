import type { ByteString } from '../text/bytes.js';
import type { MessageFilter } from './message-filter.js';
import type { Oid } from '../hash/hash.js';

/** The commits that a history starts and ends at, which a push moves. */
export interface HistoryRange {
  readonly head: Oid;
  /** More commits to start from. */
  readonly include?: readonly Oid[];
  /** Commits whose ancestors, and themselves, are left out. */
  readonly exclude: readonly Oid[];
}

export const HISTORY_ORDERS = ['DEFAULT', 'DATE', 'AUTHOR_DATE', 'TOPOLOGICAL'] as const;
export const MERGE_FILTERS = ['INCLUDE', 'EXCLUDE', 'ONLY'] as const;

/** The options of `git rev-list`. */
export interface HistoryOptions {
  /** A path that the head has, or else a pathspec. */
  readonly path?: ByteString | undefined;
  readonly morePaths?: readonly ByteString[] | undefined;
  readonly fullHistory?: boolean | undefined;
  readonly order?: (typeof HISTORY_ORDERS)[number] | undefined;
  readonly merges?: (typeof MERGE_FILTERS)[number] | undefined;
  readonly messages?: MessageFilter | undefined;
  /** As `git log --follow`. */
  readonly follow?: boolean | undefined;
  readonly firstParent?: boolean | undefined;
  /** The author's address is one of these. */
  readonly emails?: readonly string[] | undefined;
  /** Committer times in seconds, both inclusive. The walk does not go on below a commit older than `since`. */
  readonly since?: number | undefined;
  readonly until?: number | undefined;
}

/** Equal for options that mean the same. Empty if they select every ancestor. */
export function describeOptions(options: HistoryOptions): string {
  const { path, follow, firstParent, emails, since, until, morePaths, fullHistory, order, merges, messages } = options;
  const describe = (...parts: unknown[]): string =>
    parts.every((part) => part === undefined) ? '' : JSON.stringify(parts);
  // In two lists, since the first release's cursors hold a digest of the first alone.
  return (
    describe(path, follow || undefined, firstParent || undefined, emails, since, until) +
    describe(
      morePaths,
      (fullHistory && path !== undefined) || undefined,
      order === 'DEFAULT' ? undefined : order,
      merges === 'INCLUDE' ? undefined : merges,
      messages?.key,
    )
  );
}

export function pathspecsOf({ path, morePaths = [] }: HistoryOptions): ByteString[] {
  return path === undefined ? [] : [path, ...morePaths];
}

export function headsOf({ head, include = [] }: HistoryRange): Oid[] {
  return [head, ...include];
}
