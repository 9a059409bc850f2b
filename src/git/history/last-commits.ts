import { FolderChanges, type Member } from '../diff/folder-changes.js';
import { CommitQueue } from '../graph/commit-queue.js';
import { commitTable, type CommitId, type CommitTable } from '../graph/commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { ByteString } from '../text/bytes.js';
import { asGitError, type GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';

/** Names by their number, which have all come to one commit unchanged. */
type Group = Map<number, Member>;

/** Undefined for a folder that has never held a file. A name whose own way is blocked by a bad object fails alone. */
export type LastCommit = Oid | GitError | undefined;

/** `git log -1 <commit> -- <folder>/<name>` for each name, in one walk. */
export async function lastCommits(
  view: RepositoryView,
  commit: Oid,
  folder: ByteString,
  names: readonly ByteString[],
  pacer: Pacer,
): Promise<LastCommit[]> {
  const walk = new LastCommitWalk(commitTable(view), folder);
  const members = names.map((name) => walk.changes.member(name));
  await pacer.run(walk.run(commit, members));
  return members.map((member) => walk.answers.get(member));
}

/** History simplification leads each name to the first parent that has it unchanged. Where none has, it has its answer. */
class LastCommitWalk {
  readonly changes: FolderChanges;
  readonly answers = new Map<Member, LastCommit>();
  readonly #groups = new Map<CommitId, Group>();
  /** Any order gives the same answers. By date, groups that parted meet again. */
  readonly #queue = new CommitQueue();

  constructor(
    private readonly table: CommitTable,
    folder: ByteString,
  ) {
    this.changes = FolderChanges.of(table, folder);
  }

  *run(start: Oid, members: readonly Member[]): Steps<void> {
    this.#send(groupOf(members), this.table.idOf(start));
    for (let id = this.#queue.pop(), steps = 1; id !== undefined; id = this.#queue.pop(), steps++) {
      if (steps > this.table.size * members.length) throw this.table.ownAncestor(id);
      let group = this.#groups.get(id) as Group;
      this.#groups.delete(id);
      try {
        const count = this.table.parentCount(id);
        for (let parent = 0; parent < Math.max(count, 1) && group.size > 0; parent++) {
          const differing = yield* this.changes.differing(id, parent, group);
          const rest = groupOf(differing);
          for (const number of rest.keys()) group.delete(number);
          const unchanged = group;
          group = rest;
          if (count > 0) this.#send(unchanged, this.table.parent(id, parent));
        }
        if (group.size > 0) this.#answer(group, this.table.oid(id));
      } catch (error) {
        this.#answer(group, asGitError(error));
      }
      if (steps % 4 === 0) yield;
    }
  }

  #send(group: Group, id: CommitId): void {
    if (group.size === 0) return;
    const waiting = this.#groups.get(id);
    if (!waiting) {
      this.#groups.set(id, group);
      this.#queue.push(id, this.#timeOf(id));
      return;
    }
    const [larger, smaller] = waiting.size < group.size ? [group, waiting] : [waiting, group];
    for (const [number, member] of smaller) larger.set(number, member);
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

  #answer(group: Group, answer: LastCommit): void {
    for (const member of group.values()) this.answers.set(member, answer);
  }
}

function groupOf(members: readonly Member[]): Group {
  const group: Group = new Map();
  for (const member of members) group.set(member.number, member);
  return group;
}
