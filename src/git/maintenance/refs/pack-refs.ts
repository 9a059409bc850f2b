import { lstatIfPresent } from '../../files/files.js';
import { ObjectReader } from '../../odb/object-reader.js';
import { ORDINARY_REFS } from '../../refs/refs.js';
import { ReftableStore } from '../../refs/reftable/reftable-store.js';
import type { Steps } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { compactAll, dueTables } from '../../write/refs/reftable/compact.js';
import { findSharingLink, packableRefs, packedRefsPath, packLooseRefs } from './pack-loose-refs.js';

const FEWEST_LOOSE_REFS = 16;
/** A rewrite costs by the size of `packed-refs`, so a large one waits for more. */
const PACKED_BYTES_PER_LOOSE_REF = 64 * 1024;
/** Writers merge tables as they go, so this many are due only where that is off or keeps failing. */
const FEWEST_DUE_TABLES = 8;

/** `git pack-refs --all`. Returns how many refs there are below `refs/`, without the hidden ones. */
export async function packRefs(job: Job): Promise<number> {
  const { view, pacer } = job;
  await withMaintenanceLocks(job, () =>
    view.refFormat === 'reftable' ? compactAll(job) : withStoredObjects(view, (objects) => packLooseRefs(job, objects)),
  );
  return pacer.run(countVisibleRefs(view));
}

/** Whether packing would be worth its cost. */
export async function areRefsScattered({ view, pacer }: Job): Promise<boolean> {
  const key = 'gc.packrefs';
  if (view.config.string(key) === 'notbare' ? view.isBare : view.config.boolean(key) === false) return false;
  if (view.refFormat === 'reftable') return countDueTables(view) >= FEWEST_DUE_TABLES;
  if (findSharingLink(view)) return false;
  const packed = lstatIfPresent(packedRefsPath(view));
  let wanted = Math.max(FEWEST_LOOSE_REFS, (packed?.size ?? 0) / PACKED_BYTES_PER_LOOSE_REF);
  return withStoredObjects(view, async (objects) => {
    for (const ref of packableRefs(view, objects)) {
      if (ref && --wanted <= 0) return true;
      if (pacer.isDue()) await pacer.pause();
    }
    return false;
  });
}

function countDueTables(view: RepositoryView): number {
  const store = new ReftableStore(view.layout.commonFolder, view.hash, view.resources);
  try {
    return dueTables(view, [...store.currentTables()]).length;
  } finally {
    store.release();
  }
}

function* countVisibleRefs({ refs }: RepositoryView): Steps<number> {
  let count = 0;
  for (const run of refs.scanRuns(ORDINARY_REFS)) {
    count += run.length;
    yield;
  }
  return count;
}

async function withStoredObjects<T>({ odb }: RepositoryView, work: (objects: ObjectReader) => Promise<T>): Promise<T> {
  const objects = new ObjectReader(odb);
  try {
    return await work(objects);
  } finally {
    objects.release();
  }
}
