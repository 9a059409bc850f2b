import { FolderChanges, splitPath } from '../diff/folder-changes.js';
import { CommitQueue } from '../graph/commit-queue.js';
import { commitTable, type CommitId, type CommitTable } from '../graph/commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { ByteString } from '../text/bytes.js';
import { asGitError, GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { PathSet, type Way } from './path-set.js';
import { NotFetchedError, withPromised } from '../odb/promised.js';

/** Each folder on the way to a path is kept by its own path, which is too much for a very deep one. */
const DEEPEST_SHARED_PATH = 32;

/** Undefined for a path that has never held a file. A path whose own way is blocked by a bad object fails alone. */
export type LastCommit = Oid | GitError | undefined;

type OnFound = (path: ByteString, commit: Oid) => void;

/** `git log -1 <commit> -- <path>` for each of these literal paths, in one walk. `onFound` hears of each commit at once. */
export async function lastCommits(
  view: RepositoryView,
  commit: Oid,
  paths: readonly ByteString[],
  pacer: Pacer,
  onFound?: OnFound,
): Promise<LastCommit[]> {
  const answers = new Map<ByteString, LastCommit>();
  const walk = async (some: readonly ByteString[]): Promise<void> => {
    const run = (): Promise<void> =>
      pacer.run(new LastCommitWalk(commitTable(view), answers, onFound).run(commit, some));
    try {
      await withPromised(pacer, run);
    } catch (error) {
      const failure = asGitError(error);
      if (failure.code !== 'MISSING_OBJECT') throw failure;
      for (const path of some) answers.set(path, answers.get(path) ?? failure);
    }
  };

  const distinct = [...new Set(paths)];
  if (byFolder(distinct).size > 1)
    await walk(distinct.filter((path) => path.split('/', DEEPEST_SHARED_PATH + 1).length <= DEEPEST_SHARED_PATH));
  // A bad tree in one folder has failed the others too, so each gets a walk of its own.
  const left = distinct.filter((path) => !answers.has(path) || answers.get(path) instanceof GitError);
  for (const inFolder of byFolder(left).values()) await walk(inFolder);
  return paths.map((path) => answers.get(path));
}

function byFolder(paths: readonly ByteString[]): Map<ByteString, ByteString[]> {
  const folders = new Map<ByteString, ByteString[]>();
  for (const path of paths) {
    const [folder] = splitPath(path);
    if (!folders.get(folder)?.push(path)) folders.set(folder, [path]);
  }
  return folders;
}

/** History simplification leads each path to the first parent that has it unchanged. Where none has, it has its answer. */
class LastCommitWalk {
  readonly #paths = new Map<Way, ByteString>();
  readonly #folders = new Map<ByteString, FolderChanges>();
  /** The paths that have come to each commit unchanged. */
  readonly #groups = new Map<CommitId, PathSet>();
  /** Any order gives the same answers. By date, groups that parted meet again. */
  readonly #queue = new CommitQueue();

  constructor(
    private readonly table: CommitTable,
    private readonly answers: Map<ByteString, LastCommit>,
    private readonly onFound: OnFound | undefined,
  ) {}

  *run(start: Oid, paths: readonly ByteString[]): Steps<void> {
    const top = commonFolder(paths);
    for (const path of paths) {
      this.#paths.set(this.#wayTo(path, top), path);
      this.answers.set(path, undefined);
      if (this.#paths.size % 256 === 0) yield;
    }
    this.#send(PathSet.of(this.#paths.keys()), this.table.idOf(start));
    for (let id = this.#queue.pop(), steps = 1; id !== undefined; id = this.#queue.pop(), steps++) {
      if (steps > this.table.size * paths.length) throw this.table.ownAncestor(id);
      let group = this.#groups.get(id) as PathSet;
      this.#groups.delete(id);
      try {
        const count = this.table.parentCount(id);
        for (let parent = 0; parent < Math.max(count, 1) && group.size > 0; parent++) {
          const differing = yield* group.differing(id, parent);
          for (const way of differing) group.delete(way);
          const unchanged = group;
          group = differing.length > 0 ? PathSet.of(differing) : NO_PATHS;
          if (count > 0) this.#send(unchanged, this.table.parent(id, parent));
        }
        if (group.size > 0) this.#answer(group, this.table.oid(id));
      } catch (error) {
        if (error instanceof NotFetchedError) throw error;
        this.#answer(group, asGitError(error));
      }
      if (steps % 4 === 0) yield;
    }
  }

  #wayTo(path: ByteString, top: ByteString): Way {
    const [folder, name] = splitPath(path);
    const changes = this.#folders.get(folder) ?? FolderChanges.of(this.table, folder);
    this.#folders.set(folder, changes);
    return [...(folder === top ? [] : this.#wayTo(folder, top)), { changes, member: changes.member(name) }];
  }

  #send(group: PathSet, id: CommitId): void {
    if (group.size === 0) return;
    const waiting = this.#groups.get(id);
    if (!waiting) {
      this.#groups.set(id, group);
      this.#queue.push(id, this.#timeOf(id));
      return;
    }
    const [larger, smaller] = waiting.size < group.size ? [group, waiting] : [waiting, group];
    for (const way of smaller) larger.add(way);
    this.#groups.set(id, larger);
  }

  /** A commit that cannot be read fails its own group when its turn comes. */
  #timeOf(id: CommitId): number {
    try {
      return this.table.time(id);
    } catch (error) {
      asGitError(error);
      return 0;
    }
  }

  #answer(group: PathSet, answer: LastCommit): void {
    for (const way of group) {
      const path = this.#paths.get(way) as ByteString;
      this.answers.set(path, answer);
      if (typeof answer === 'string') this.onFound?.(path, answer);
    }
  }
}

/** Most commits change none of the paths, and an empty group is never added to. */
const NO_PATHS = new PathSet();

function commonFolder(paths: readonly ByteString[]): ByteString {
  let [folder] = splitPath(paths[0] ?? '');
  for (const path of paths) while (folder !== '' && !path.startsWith(`${folder}/`)) [folder] = splitPath(folder);
  return folder;
}
