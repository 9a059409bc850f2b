import { setTimeout as sleep } from 'node:timers/promises';
import type { FileLocation } from '../../files/file-path.js';
import { listNames, lstatIfPresent } from '../../files/files.js';
import { asGitError, GitError } from '../../runtime/errors.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { STALE_AFTER } from '../../write/files/transaction.js';
import { onlyReads, requireNoGitProcess } from '../../write/git-processes.js';
import { requireNoRepack } from '../../write/running-repack.js';
import { filesBelow, worktreeFolders } from '../roots/roots.js';
import { aboutBorrower, type Borrower } from './kept-objects.js';

const PATIENCE_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 25;
const LOCKS = ['HEAD.lock', 'index.lock', 'packed-refs.lock', 'reftable/tables.list.lock'];

/**
 * Throws LOCKED at a sign of a writer. One that has seen an object may still be about to refer to it. One that starts
 * after the objects were set aside cannot see them.
 */
export function* requireNoWriters(view: RepositoryView, borrowers: readonly Borrower[]): Steps<void> {
  yield* requireNoWriter(view);
  for (const { view: other, name } of borrowers) {
    try {
      yield* requireNoWriter(other);
    } catch (error) {
      throw aboutBorrower(asGitError(error), name);
    }
  }
}

/** Most writes take milliseconds, so a busy repository has quiet moments too. */
export async function awaitQuiet(view: RepositoryView, borrowers: readonly Borrower[], pacer: Pacer): Promise<void> {
  for (const deadline = performance.now() + PATIENCE_MILLISECONDS; ;) {
    try {
      await pacer.run(requireNoWriters(view, borrowers));
      return;
    } catch (error) {
      if (asGitError(error).code !== 'LOCKED' || performance.now() > deadline) throw error;
    }
    await sleep(POLL_MILLISECONDS);
  }
}

/** In the order in which a write goes, so that it cannot slip from a sign not yet seen to one that was. */
function* requireNoWriter(view: RepositoryView): Steps<void> {
  const { path, packFolder } = view.odb.local;
  requireNoGitProcess(packFolder, path, (command) => !onlyReads(command));
  for (const name of listNames(path)) if (name.startsWith('tmp_objdir-')) requireStale(path.child(name));
  requireNoRepack(view, { orFetch: true });
  for (const folder of worktreeFolders(view)) {
    for (const name of LOCKS) requireStale(folder.child(name));
    for (const name of filesBelow(folder, 'refs/')) {
      if (name.endsWith('.lock')) requireStale(folder.childBytes(name));
      yield;
    }
  }
}

function requireStale(path: FileLocation): void {
  const stats = lstatIfPresent(path);
  if (!stats || Date.now() - stats.mtimeMs > STALE_AFTER) return;
  // The name of a lock may be that of a hidden ref.
  const file = path.label.replace(/(^|\/)refs\/.*/s, '$1refs');
  throw new GitError('LOCKED', `A writer is at work in ${file}, so nothing was pruned. Try again later.`, { file });
}
