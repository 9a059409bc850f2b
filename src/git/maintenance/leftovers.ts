import type { FilePath } from '../files/file-path.js';
import { listNames, lstatIfPresent } from '../files/files.js';
import { MIDX_CHAIN_FOLDER } from '../odb/midx/open-midx.js';
import { bestEffort, removeIfPresent } from '../write/files/system.js';
import { isTemporaryName } from '../write/files/transaction.js';
import type { Job } from '../write/job.js';
import { withMaintenanceLocks } from '../write/maintenance-locks.js';
import { findSetAside, restoreSetAside } from './pack/set-aside.js';

/** Not every writer takes a lock, so only its age shows that a file has been abandoned. */
const ABANDONED_AFTER = 24 * 3_600_000;

/** The temporary files of a Packgate that was killed. `git gc` does not look in all of these folders. */
export function findLeftovers(job: Job): FilePath[] {
  return [...findSetAside(job.view).map(({ temporary }) => temporary), ...findAbandonedFiles(job)];
}

function findAbandonedFiles({ view }: Job): FilePath[] {
  const { path, packFolder } = view.odb.local;
  const { commonFolder } = view.layout;
  const refFolders = [commonFolder, commonFolder.child('reftable')];
  return [...refFolders, path.child('info'), packFolder, packFolder.child(MIDX_CHAIN_FOLDER)]
    .flatMap((folder) => listNames(folder).flatMap((name) => (isTemporaryName(name) ? [folder.child(name)] : [])))
    .filter((file) => {
      const stats = lstatIfPresent(file);
      return stats?.isFile() && Date.now() - stats.mtimeMs > ABANDONED_AFTER;
    });
}

/** Returns how many went, or went back to their places. */
export function clearLeftovers(job: Job): Promise<number> {
  return withMaintenanceLocks(job, () =>
    Promise.resolve(
      restoreSetAside(job.view) +
        findAbandonedFiles(job).filter((file) => bestEffort(() => removeIfPresent(file))).length,
    ),
  );
}
