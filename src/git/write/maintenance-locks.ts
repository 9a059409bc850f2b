import * as fs from 'node:fs';
import { hostname } from 'node:os';
import type { FilePath } from '../files/file-path.js';
import { readStart, statIfPresent } from '../files/files.js';
import { GitError, quoted, systemCode } from '../runtime/errors.js';
import { bestEffort } from './files/system.js';
import { inTransaction } from './files/transaction.js';
import type { Job } from './job.js';

const HOUR = 3_600_000;
const GC_PID_LIFETIME = 12 * HOUR;
const LARGEST_PID = 2 ** 31 - 1;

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
    lock.holdAs(pidFile, `${process.pid} ${hostname()}`);
    const renew = (): void => fs.lutimesSync(pidFile.absolute, new Date(), new Date());
    const renewal = setInterval(() => bestEffort(renew), HOUR).unref();
    try {
      return await work({ ...job, holdsMaintenanceLocks: true });
    } finally {
      clearInterval(renewal);
    }
  });
}

/** As in Git, a claim lapses after 12 hours, or when its process on this host has gone. */
function requireNoGc(pidFile: FilePath): void {
  const stats = statIfPresent(pidFile);
  if (!stats || Date.now() - stats.mtimeMs > GC_PID_LIFETIME) return;
  const [, pid, host] = /^\s*(\d+)\s+(\S+)/.exec(readStart(pidFile, 512)?.toString() ?? '') ?? [];
  if (pid === undefined || host === undefined || (host === hostname() && !isRunning(Number(pid)))) return;
  const message = `${pidFile.label} shows that git gc or other maintenance runs, as process ${pid} on ${quoted(host)}.`;
  throw new GitError('LOCKED', `${message} Try again when it has finished.`, { file: pidFile.label });
}

/** Signal 0 only asks. Another user's process answers with EPERM. */
function isRunning(pid: number): boolean {
  try {
    return pid <= LARGEST_PID && process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== 'ESRCH';
  }
}
