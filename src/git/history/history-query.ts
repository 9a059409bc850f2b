import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';

/** The commits that a history starts and ends at, which a push moves. */
export interface HistoryRange {
  readonly head: Oid;
  /** Commits whose ancestors, and themselves, are left out. */
  readonly exclude: readonly Oid[];
}

/** The options of `git rev-list`. */
export interface HistoryOptions {
  /** A path that the head has, or else a pathspec. */
  readonly path?: ByteString | undefined;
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
export function describeOptions({ path, follow, firstParent, emails, since, until }: HistoryOptions): string {
  const parts = [path, follow || undefined, firstParent || undefined, emails, since, until];
  return parts.every((part) => part === undefined) ? '' : JSON.stringify(parts);
}
