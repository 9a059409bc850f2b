import { ObjectNumbers } from '../../graph/objects/object-numbers.js';
import { ObjectWalk } from '../../graph/objects/object-walk.js';
import type { Visit } from '../../graph/objects/tree-walk.js';
import type { Oid } from '../../hash/hash.js';
import { openCommitGraph } from '../../odb/commit-graph/open-graph.js';
import { ObjectReader } from '../../odb/object-reader.js';
import type { Pack } from '../../odb/pack/pack.js';
import { asGitError, FileVanishedError, GitError, quoted } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { Bitset } from '../../tables/bitset.js';
import { EVERY_NAME } from '../../text/name-range.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { awaitsName } from '../../write/running-repack.js';
import { findStored, readShallowCommits } from '../../write/stored-objects.js';
import { findGraphObstacle } from '../commit-graph/stored-graph.js';
import { otherRoots, refRoots, requireReadableRefs } from '../roots/roots.js';
import { storedCommits } from '../stored-commits.js';

/** A repository that reads this one's objects. */
export interface Borrower {
  readonly view: RepositoryView;
  /** Undefined where the caller may not know of it. */
  readonly name: string | undefined;
}

/**
 * All that a prune must keep, for a repository and its borrowers. It trusts neither a bitmap nor a commit-graph, and
 * hashes whatever it reads. Each `update` walks only what is new.
 */
export class KeptObjects {
  readonly #numbers: ObjectNumbers;
  /** What the repository's own refs, reflogs and indexes reach. */
  #reachable = new Bitset();
  readonly #all = new Bitset();
  /** A set for each repository, since an object that one lacks leads further in another. */
  readonly #reached = new Map<RepositoryView, Bitset>();
  /** Those whose objects are all kept. */
  readonly #wholePacks = new Set<Pack>();
  /** Where a walk has ended for lack of an object. */
  #deadEnds: { view: RepositoryView; oid: Oid }[] = [];

  constructor(
    private readonly view: RepositoryView,
    private readonly borrowers: readonly Borrower[],
    /** Objects that were written after this are recent. */
    private readonly expireMs: number,
  ) {
    this.#numbers = new ObjectNumbers(view.hash);
  }

  has(oid: Oid): boolean {
    return this.#all.has(this.#numbers.find(oid));
  }

  isReachable(oid: Oid): boolean {
    return this.#reachable.has(this.#numbers.find(oid));
  }

  /** With `keepsAllPresent`, every object that the repository has now counts as recent. */
  *update({ keepsAllPresent = false } = {}): Steps<void> {
    const { view } = this;
    yield* this.#forgetIfOutdated();
    yield* this.#addRoots(view, this.#reachable);
    const own = (this.#reached.get(view) ?? new Bitset()).addAll(this.#reachable);
    // Its graph cannot be written again.
    if (findGraphObstacle(view)) yield* this.#walk(view, commitsInGraph(view), own, true);
    yield* this.#addRecent(view, own, keepsAllPresent ? -Infinity : this.expireMs);

    // Only then is that set whole for others too.
    const isWhole = readShallowCommits(view).size === 0 && !view.odb.hasPromisorPacks;
    for (const { view: other, name } of this.borrowers) {
      const reached = this.#reached.get(other) ?? (isWhole ? this.#reachable.clone() : new Bitset());
      try {
        // What stays here stays with its history, though a shallow borrower does without that.
        yield* this.#walk(view, readShallowCommits(other), own, true);
        yield* this.#addRoots(other, reached);
        yield* this.#walk(other, commitsInGraph(other), reached, true);
        yield* this.#addRecent(other, reached, this.expireMs);
      } catch (error) {
        throw aboutBorrower(asGitError(error), name);
      }
    }
  }

  /** Git writes a commit before its tree, and no walk comes back to what it has reached. */
  *#forgetIfOutdated(): Steps<void> {
    for (const { view, oid } of this.#deadEnds) {
      yield;
      if (!view.odb.seemsToHave(oid)) continue;
      [this.#reachable, this.#deadEnds] = [new Bitset(), []];
      this.#reached.clear();
      this.#wholePacks.clear();
      return;
    }
  }

  *#addRoots(view: RepositoryView, reached: Bitset): Steps<void> {
    if (view.config.string('gc.recentobjectshook') !== undefined) {
      throw new GitError('FORBIDDEN', 'gc.recentObjectsHook names more objects to keep, and Packgate does not run it.');
    }
    view.odb.rescan({ checkPacks: true });
    yield* requireReadableRefs(view);
    yield* this.#walk(view, refRoots(view), reached, view.odb.hasPromisorPacks);
    yield* this.#walk(view, this.#present(view, otherRoots(view), reached), reached, view.odb.hasPromisorPacks);
  }

  /** One that is absent is kept all the same, since it may only have been set aside. */
  *#present(view: RepositoryView, oids: Iterable<Oid | undefined>, reached: Bitset): Generator<Oid | undefined> {
    for (const oid of oids) {
      const isNew = oid !== undefined && !reached.has(this.#numbers.of(oid));
      if (isNew) this.#all.add(this.#numbers.of(oid));
      yield isNew && view.odb.seemsToHave(oid) ? oid : undefined;
    }
  }

  /** Such an object may be half of a write, so what it refers to need not be there. */
  *#addRecent(view: RepositoryView, reached: Bitset, expireMs: number): Steps<void> {
    const { local } = view.odb;
    const whole = this.#wholePacks;
    const isNew = (oid: Oid): boolean => !reached.has(this.#numbers.find(oid));
    const recent = function* (): Generator<Oid | undefined> {
      // Loose objects first: one that Git packs meanwhile is then seen in its pack.
      for (const oid of local.loose.oids(EVERY_NAME, false)) {
        yield isNew(oid) && (local.loose.find(oid)?.stats.mtimeMs ?? -Infinity) > expireMs ? oid : undefined;
      }
      for (const pack of local.rescan().packs.filter((each) => !whole.has(each))) {
        const isPinned = pack.has('keep') || pack.has('promisor') || awaitsName(pack);
        const times = isPinned ? undefined : pack.mtimes;
        if (!isPinned && !pack.has('mtimes') && pack.stat().mtimeMs <= expireMs) continue;
        for (let position = 0; position < pack.index.count; position++) {
          const oid = times && times.at(position) * 1000 <= expireMs ? undefined : pack.index.oids.oidAt(position);
          yield oid !== undefined && isNew(oid) ? oid : undefined;
        }
        if (!times) whole.add(pack);
      }
    };
    yield* this.#walk(view, recent(), reached, true);
    this.#reached.set(view, reached);
  }

  /** Spares `update` a look at each of its objects. */
  noteWhole(pack: Pack): void {
    this.#wholePacks.add(pack);
  }

  *#walk(view: RepositoryView, tips: Iterable<Oid | undefined>, reached: Bitset, allowsAbsent: boolean): Steps<void> {
    const objects = new ObjectReader(view.odb);
    const visit: Visit = (number, type, nameHash) => {
      // An absent tip passes for a blob without a name.
      if (type === 'blob' && nameHash !== 0) return;
      const oid = this.#numbers.oidOf(number);
      const isThere = type === 'blob' ? view.odb.seemsToHave(oid) : findStored(view.odb, oid, type);
      if (!isThere) this.#deadEnds.push({ view, oid });
    };
    try {
      yield* new ObjectWalk(storedCommits(view, objects), this.#numbers, { visit, allowsAbsent }).reach(tips, reached);
      this.#all.addAll(reached);
    } finally {
      objects.release();
    }
  }
}

/** To `git fsck`, a commit-graph that names a missing commit is damage, and a borrower's is not ours to rewrite. */
function* commitsInGraph({ odb }: RepositoryView): Generator<Oid> {
  const { graph } = openCommitGraph(odb, odb.local, false);
  try {
    for (let position = 0; graph && position < graph.commitCount; position++) yield graph.oidAt(position);
  } finally {
    graph?.release();
  }
}

export function aboutBorrower(error: GitError, name: string | undefined): GitError {
  if (name !== undefined && error instanceof FileVanishedError) return error;
  const cause = name === undefined ? '.' : `, ${quoted(name)}: ${error.message}`;
  return new GitError(error.code, `Nothing was pruned, because of a repository that borrows these objects${cause}`);
}
