import { AncestorSet } from '../../graph/ancestor-set.js';
import { commitTable, type CommitId, type CommitTable } from '../../graph/commit-table.js';
import type { Oid } from '../../hash/hash.js';
import type { RefStore } from '../../refs/ref-store.js';
import { Refs } from '../../refs/refs.js';
import { isPerWorktreeName, WorktreeRefStore } from '../../refs/worktree-ref-store.js';
import { asGitError, type GitError } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import type { ByteString } from '../../text/bytes.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { dropFileEntries } from '../../write/refs/files/drop-reflog-entries.js';
import { dropTableEntries } from '../../write/refs/reftable/drop-reflog-entries.js';
import { peelToCommit, refTips } from '../commit-graph/ref-tips.js';
import { gitFolders, type GitFolder } from './git-folders.js';
import { readReflogLimits, type ReflogLimits } from './reflog-limits.js';

/** One new table serves this many logs. Each loose log has a lock of its own. */
const LOGS_PER_TABLE = 32;

/**
 * `git reflog expire --all`, hidden refs included. Returns how many entries went. A log that is locked is passed over,
 * and reported once the others are done.
 */
export async function expireReflogs(job: Job, now = Math.floor(Date.now() / 1000)): Promise<number> {
  const limitsOf = readReflogLimits(job.view.config, now);
  return withMaintenanceLocks(job, async () => {
    const reach = new Reach(job.view);
    const locked: GitError[] = [];
    let count = 0;
    for (const folder of gitFolders(job.view)) count += await expireIn(job, folder, limitsOf, reach, locked);
    if (locked[0]) throw locked[0];
    return count;
  });
}

async function expireIn(
  job: Job,
  { path, prefix }: GitFolder,
  limitsOf: (name: ByteString) => ReflogLimits,
  reach: Reach,
  locked: GitError[],
): Promise<number> {
  const { view, pacer } = job;
  const { commonFolder, gitFolder } = view.layout;
  const own = view.openRefStore(path);
  const refs = new Refs(path === commonFolder ? own : new WorktreeRefStore(own, view.openRefStore(commonFolder)));
  const isServed = path.absolute === gitFolder.absolute;
  const choose = (name: ByteString): Steps<number[]> => {
    const limits = limitsOf(isServed || !isPerWorktreeName(name) ? name : prefix + name);
    return expiredEntries(own, name, limits, reach, name === 'HEAD' ? EVERY_REF : refs.resolve(name)?.oid);
  };
  let count = 0;
  const due: ByteString[] = [];
  const dropDue = async (): Promise<void> => {
    const names = due.splice(0);
    try {
      if (view.refFormat === 'reftable') count += await dropTableEntries(job, path, names, choose);
      else for (const name of names) count += await dropFileEntries(job, path, name, choose);
    } catch (error) {
      if (asGitError(error).code !== 'LOCKED') throw error;
      if (locked.length === 0) locked.push(asGitError(error));
    }
  };
  try {
    for (const name of own.reflogNames()) {
      // First without a lock: most logs need none, and the walk through history is then done before writers must wait.
      if ((await pacer.run(choose(name))).length === 0) continue;
      if (due.push(name) >= (view.refFormat === 'reftable' ? LOGS_PER_TABLE : 1)) await dropDue();
    }
    if (due.length > 0) await dropDue();
  } finally {
    refs.release();
  }
  return count;
}

/** Stands for the tip of a HEAD, whose entries are reachable if any ref leads to them. */
const EVERY_REF = 'every ref';

/** Their sequence numbers, newest first. */
function* expiredEntries(
  store: RefStore,
  name: ByteString,
  limits: ReflogLimits,
  reach: Reach,
  tip: Oid | undefined,
): Steps<number[]> {
  const expired: number[] = [];
  for (const { sequence, oldOid, newOid, committer } of store.reflog(name)) {
    const time = committer.time ?? 0;
    if (time < limits.all || (time < limits.unreachable && (yield* reach.hasLost(tip, [oldOid, newOid])))) {
      expired.push(sequence);
    }
    yield;
  }
  return expired;
}

/** What the tips of logs lead to, walked only when and as far as an entry needs it. */
class Reach {
  readonly #table: CommitTable;
  readonly #sets = new Map<Oid, AncestorSet | undefined>();

  constructor(private readonly view: RepositoryView) {
    this.#table = commitTable(view);
  }

  /** True if the tip is no commit, or does not lead to one of these. What is no commit, or has gone, is not asked for. */
  *hasLost(tip: Oid | undefined, oids: readonly Oid[]): Steps<boolean> {
    const ancestors = tip === undefined ? undefined : yield* this.#ancestorsOf(tip);
    if (!ancestors) return true;
    for (const oid of oids) {
      const commit = oid === this.view.hash.nullOid ? undefined : peelToCommit(this.view.objects, oid);
      if (commit !== undefined && !(yield* ancestors.has(this.#table.idOf(commit)))) return true;
    }
    return false;
  }

  *#ancestorsOf(tip: Oid): Steps<AncestorSet | undefined> {
    if (this.#sets.has(tip)) return this.#sets.get(tip);
    const { view } = this;
    const tips = new Set<CommitId>();
    for (const oid of tip === EVERY_REF
      ? refTips(view, view.objects, () => false)
      : [peelToCommit(view.objects, tip)]) {
      if (oid !== undefined) tips.add(this.#table.idOf(oid));
      yield;
    }
    const ancestors = tip === EVERY_REF || tips.size > 0 ? yield* AncestorSet.of(this.#table, [...tips]) : undefined;
    // Only those of the logs that may still wait for their lock are kept.
    const [oldest] = [...this.#sets.keys()].filter((key) => key !== EVERY_REF);
    if (oldest !== undefined && this.#sets.size > LOGS_PER_TABLE) this.#sets.delete(oldest);
    this.#sets.set(tip, ancestors);
    return ancestors;
  }
}
