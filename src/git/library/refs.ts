import type { Oid } from '../hash/hash.js';
import type { Listing } from '../lists/listing.js';
import { listRefs } from '../ref-filter/list-refs.js';
import { RefSelection } from '../ref-filter/selection.js';
import { parseSortKey } from '../ref-filter/sort-keys.js';
import { listReflog } from '../refs/list-reflog.js';
import type { ResolvedRef } from '../refs/refs.js';
import { findRevision } from '../revisions/resolve-revision.js';
import { decodeUtf8, encodeUtf8 } from '../text/bytes.js';
import type { Job } from '../write/job.js';
import { decodeIdentity, type Cancellable, type GitIdentity } from './common.js';
import { LONGEST_TEXT, type Handle } from './handle.js';

export interface GitRef {
  readonly name: string;
  readonly oid: string;
}

/** The options of `git for-each-ref` with these names. The first sort key is the primary one. */
export interface RefQuery extends Cancellable {
  readonly patterns?: readonly string[];
  readonly exclude?: readonly string[];
  readonly pointsAt?: readonly string[];
  readonly contains?: readonly string[];
  readonly noContains?: readonly string[];
  readonly merged?: readonly string[];
  readonly noMerged?: readonly string[];
  readonly sort?: readonly string[];
}

export interface GitReflogEntry {
  /** Undefined where the ref did not exist. */
  readonly oldOid: string | undefined;
  readonly newOid: string | undefined;
  readonly committer: GitIdentity;
  readonly message: string;
}

export interface RefMethods {
  /** The oid that `git rev-parse` gives. */
  resolve(expression: string, options?: Cancellable): Promise<string | undefined>;
  refs(query?: RefQuery): AsyncIterable<GitRef>;
  /** `git reflog show`, newest first, by a full or a short name. Empty if there is no log. */
  reflog(name: string, options?: Cancellable): AsyncIterable<GitReflogEntry>;
}

/** @internal */
export function refMethods(handle: Handle): RefMethods {
  const unlessNull = (oid: Oid): Oid | undefined => (oid === handle.repository.hash.nullOid ? undefined : oid);
  return {
    resolve: async (expression, { signal } = {}) =>
      handle.read(signal, async ({ view, pacer }) => findRevision(view, expression, pacer)),
    refs: (query = {}) =>
      handle.each(
        query.signal,
        async (job) => (await selectRefs(job, query)).listing,
        ({ name, oid }) => ({ name: decodeUtf8(name), oid }),
      ),
    reflog: (name, { signal } = {}) =>
      handle.each(
        signal,
        ({ view: { refs }, pacer }) =>
          listReflog(refs, refs.resolveShort(encodeUtf8(name))?.name ?? encodeUtf8(name), pacer),
        ({ oldOid, newOid, committer, message }) => ({
          oldOid: unlessNull(oldOid),
          newOid: unlessNull(newOid),
          committer: decodeIdentity(committer),
          message: decodeUtf8(message),
        }),
      ),
  };
}

/** @internal */
export async function selectRefs(
  { view, pacer }: Job,
  { patterns, exclude, sort = [], pointsAt, contains, noContains, merged, noMerged }: RefQuery,
): Promise<{ selection: RefSelection; listing: Listing<ResolvedRef> }> {
  const keys = sort.map((key) => parseSortKey(encodeUtf8(key)));
  const names = { patterns: patterns?.map(encodeUtf8), exclude: exclude?.map(encodeUtf8) };
  const selection = await RefSelection.open(
    { view, pacer, maxBytes: LONGEST_TEXT },
    { pointsAt, contains, noContains, merged, noMerged, ...names },
  );
  return { selection, listing: await listRefs(selection, keys) };
}
