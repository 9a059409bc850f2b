import { hostname } from 'node:os';
import type { FilePath } from '../files/file-path.js';
import { readStart, statIfPresent } from '../files/files.js';
import { GitError, quoted, systemCode } from '../runtime/errors.js';
import { inTransaction, STALE_LOCKS_COMMAND } from './files/transaction.js';
import type { Job } from './job.js';

const GC_PID_LIFETIME = 12 * 3_600_000;
const LARGEST_PID = 2 ** 31 - 1;

/** A third word in `gc.pid`, which Git does not read. It says that the file is kept fresh, as Git's is not. */
const OUR_MARK = 'packgate';

/**
 * Runs `work` under the locks of `git maintenance` and `git gc`, as anything must that removes a file. The job that
 * it is given holds them, so work within it does not ask again.
 */
export function withMaintenanceLocks<T>(job: Job, work: (job: Job) => Promise<T>): Promise<T> {
  if (job.holdsMaintenanceLocks) return work(job);
  const { commonFolder } = job.view.layout;
  const pidFile = commonFolder.child('gc.pid');
  return inTransaction(job, async (transaction) => {
    transaction.lock(job.view.odb.local.path, 'maintenance');
    // Git reads `gc.pid` under its lock, and claims it by renaming that.
    const lock = transaction.lock(commonFolder, 'gc.pid');
    requireNoGc(pidFile);
    lock.holdAs(pidFile, `${process.pid} ${hostname()} ${OUR_MARK}`);
    return work({ ...job, holdsMaintenanceLocks: true });
  });
}

function requireNoGc(pidFile: FilePath): void {
  const claim = readGcClaim(pidFile);
  if (!claim) return;
  const message = `${pidFile.label} shows that git gc or other maintenance runs, as process ${claim.pid} on ${quoted(claim.host)}.`;
  const advice = claim.isOurs ? ` If it was killed, run ${STALE_LOCKS_COMMAND} after an hour.` : '';
  throw new GitError('LOCKED', `${message} Try again when it has finished.${advice}`, { file: pidFile.label });
}

/** As in Git, a claim lapses after 12 hours, or when its process on this host has gone. */
export function readGcClaim(pidFile: FilePath): { pid: string; host: string; isOurs: boolean } | undefined {
  const stats = statIfPresent(pidFile);
  if (!stats || Date.now() - stats.mtimeMs > GC_PID_LIFETIME) return undefined;
  const [, pid, host, mark] = /^\s*(\d+)\s+(\S+)\s*(\S*)/.exec(readStart(pidFile, 512)?.toString() ?? '') ?? [];
  if (pid === undefined || host === undefined || (host === hostname() && !isRunning(Number(pid)))) return undefined;
  return { pid, host, isOurs: mark === OUR_MARK };
}

/** Signal 0 only asks. Another user's process answers with EPERM. */
function isRunning(pid: number): boolean {
  try {
    return pid <= LARGEST_PID && process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== 'ESRCH';
  }
}
