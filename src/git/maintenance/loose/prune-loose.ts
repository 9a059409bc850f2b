import { removeIfPresent } from '../../write/files/system.js';
import { hasPreciousObjects, startPhase, type Job } from '../../write/job.js';
import { withMaintenanceLocks } from '../../write/maintenance-locks.js';
import { isStillInPlace } from '../pack/remove-packs.js';
import { SourcePacks } from '../../write/pack/source-pack.js';
import { requireNoRepack } from '../../write/running-repack.js';
import { checkCopy } from '../../write/stored-objects.js';
import { copyAt } from '../../odb/pack/packed-copy.js';

/**
 * `git prune-packed` for one local pack: removes each loose file whose object has just been read from that pack and
 * hashed. Returns how many went.
 */
export function pruneLoose(job: Job, baseName: string): Promise<number> {
  return withMaintenanceLocks(job, () => removeCopies(job, baseName));
}

function removeCopies(job: Job, baseName: string): Promise<number> {
  const { view, pacer } = job;
  const { local } = view.odb;
  const pack = local.rescan({ checkPacks: true }).byBaseName.get(baseName);
  // A cruft pack has its own times for its objects, by which `git gc` might drop them at once.
  if (!pack || pack.has('mtimes') || hasPreciousObjects(view)) return Promise.resolve(0);
  // A repack that is under way would drop, with the pack, an object that no ref led to when it looked.
  requireNoRepack(view);
  return SourcePacks.during(pacer, async (sources) => {
    const heir = await sources.open(pack);
    const report = startPhase(job, 'removing loose copies', heir.index.count);
    let removed = 0;
    for (let rank = 0; rank < heir.index.count; rank++) {
      const copy = copyAt(heir.pack, heir.order.positionAt(rank));
      await checkCopy(copy, view.hash, pacer);
      if (!isStillInPlace(heir)) break;
      if (removeIfPresent(local.loose.pathOf(copy.oid))) removed++;
      report(rank + 1);
    }
    return removed;
  });
}
