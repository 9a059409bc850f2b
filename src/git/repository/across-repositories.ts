// Questions to many repositories. Each is opened in its turn and not held, and a damaged one is passed over.
import { parseOid, type Oid } from '../hash/hash.js';
import { isPastCutoff, positionShape, type Listing, type Position, type ScanOptions } from '../lists/listing.js';
import { listWithPromised, withPromised } from '../odb/promised.js';
import { findRevision } from '../revisions/resolve-revision.js';
import { asGitError, GitError, quoted } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import {
  isMatchPosition,
  matchPosition,
  searchTree,
  type FileMatch,
  type MatchPosition,
  type TreeSearch,
} from '../search/search-tree.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import { compileWildmatch } from '../text/wildmatch.js';
import type { IsGranted, Registry } from './registry.js';
import type { Repository } from './repository.js';

export interface RepositorySelection {
  readonly registry: Registry;
  readonly isGranted: IsGranted;
  /** Over the names, as grants have them. Undefined for all. */
  readonly globs: readonly string[] | undefined;
  /** Told once of each repository that fails. */
  readonly onFailure: (error: GitError) => void;
}

export interface RepositoryMatch extends FileMatch {
  readonly repository: Repository;
  readonly commit: Oid;
}

/** After a whole repository, or at a line of the commit that its search began with, which a push then does not move. */
type SearchPosition = readonly [name: ByteString] | readonly [name: ByteString, commit: Oid, ...match: MatchPosition];

/** `git grep` in each repository that has the revision, in the order of their names. */
export function searchRepositories(
  selection: RepositorySelection,
  revision: string,
  search: TreeSearch,
  pacer: Pacer,
): Listing<RepositoryMatch, SearchPosition> {
  const visit = new Visit(selection, pacer);
  async function* matchesIn(
    name: string,
    options: ScanOptions<SearchPosition>,
  ): AsyncGenerator<RepositoryMatch[], void> {
    const repository = visit.open(name);
    if (!repository) return;
    const [after, before] = [options.after, options.before].map((bound) =>
      bound?.[0] === encodeUtf8(name) ? bound : undefined,
    );
    const commit = await withPromised(pacer, () => commitIn(repository, revision, after?.[1] ?? before?.[1], pacer));
    if (commit === undefined) return;
    const onFailure = (error: GitError): void => visit.fail(name, error);
    const tree = repository.objects.commit(commit).tree;
    const matches = await withPromised(pacer, () => searchTree(repository, tree, { ...search, onFailure }, pacer));
    const cutoff = options.cutoff && { time: options.cutoff.time, reached: undefined as MatchPosition | undefined };
    const bounds = { after: placeOf(after), before: placeOf(before) };
    for await (const batch of listWithPromised(matches, pacer).scan({ ...options, ...bounds, cutoff }))
      yield batch.map((match) => ({ repository, commit, ...match }));
    if (options.cutoff && cutoff?.reached) options.cutoff.reached = [encodeUtf8(name), commit, ...cutoff.reached];
  }
  return {
    order: `matches of ${search.pattern.key} at ${revision}`,
    forwardOnly: true,
    isCostly: true,
    positionOf: (match) => [encodeUtf8(match.repository.name), match.commit, ...matchPosition(match)],
    isPosition: (position): position is SearchPosition =>
      typeof position[0] === 'string' &&
      (position.length === 1 || (typeof position[1] === 'string' && isMatchPosition(position.slice(2)))),
    async *scan(options) {
      const { after, before, cutoff } = options;
      // A bound that lies inside a repository leaves the rest of that one.
      const resumed = after && after.length > 1 ? [decodeUtf8(after[0])] : [];
      const end = before && ([`${before[0]}\0`] as const);
      for await (const name of visit.names({ after: after && [after[0]], before: end, reverse: false }, resumed)) {
        try {
          yield* matchesIn(name, options);
        } catch (error) {
          visit.fail(name, error);
        }
        if (cutoff?.reached || isPastCutoff(cutoff, () => [encodeUtf8(name)] as const)) return;
      }
    },
  };
}

/** The repositories that have an object. */
export function locateObject(
  selection: RepositorySelection,
  text: string,
  pacer: Pacer,
): Listing<Repository, readonly [ByteString]> {
  const visit = new Visit(selection, pacer);
  return {
    order: `places of ${text}`,
    isCostly: true,
    positionOf: ({ name }) => [encodeUtf8(name)],
    isPosition: positionShape('string'),
    async *scan({ cutoff, ...options }) {
      for await (const name of visit.names(options)) {
        try {
          const repository = visit.open(name);
          const oid = repository && parseOid(repository.hash, text);
          if (oid && repository.objects.findHeader(oid)) yield [repository];
        } catch (error) {
          visit.fail(name, error);
        }
        if (isPastCutoff(cutoff, () => [encodeUtf8(name)] as const)) return;
      }
    },
  };
}

class Visit {
  readonly #isSelected: (name: string) => boolean;
  readonly #failed = new Set<string>();

  constructor(
    private readonly selection: RepositorySelection,
    private readonly pacer: Pacer,
  ) {
    const tests = selection.globs?.map((glob) => compileWildmatch(encodeUtf8(glob)));
    this.#isSelected = (name) => tests?.some((test) => test(encodeUtf8(name))) ?? true;
  }

  async *names(
    bounds: Omit<ScanOptions<readonly [ByteString]>, 'batchSize'>,
    first: string[] = [],
  ): AsyncGenerator<string, void> {
    const { registry, isGranted } = this.selection;
    yield* first.filter(this.#isSelected);
    for await (const batch of registry.names(this.#isSelected, this.pacer, isGranted).scan({ ...bounds, batchSize: 1 }))
      yield* batch;
  }

  open(name: string): Repository | undefined {
    return this.selection.registry.open(name, this.selection.isGranted);
  }

  /** Bad input is no fault of one repository. */
  fail(name: string, error: unknown): void {
    const { code, message, details } = asGitError(error);
    if (code === 'BAD_USER_INPUT') throw error;
    if (this.#failed.size === this.#failed.add(name).size) return;
    this.selection.onFailure(new GitError(code, `In ${quoted(name)}: ${message}`, { ...details, repository: name }));
  }
}

async function commitIn(
  repository: Repository,
  revision: string,
  earlier: string | undefined,
  pacer: Pacer,
): Promise<Oid | undefined> {
  const { hash, objects } = repository;
  const kept = earlier === undefined ? undefined : parseOid(hash, earlier);
  if (kept && objects.findHeader(kept)?.type === 'commit') return kept;
  const oid = await findRevision(repository, revision, pacer);
  const peeled = oid === undefined ? undefined : objects.peel(oid);
  return peeled?.type === 'commit' ? peeled.oid : undefined;
}

function placeOf(bound: Position | undefined): MatchPosition | undefined {
  return bound && bound.length > 1 ? (bound.slice(2) as unknown as MatchPosition) : undefined;
}
