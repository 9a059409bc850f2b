import type { Steps } from '../../runtime/pacer.js';
import { inTransaction } from '../../write/files/transaction.js';
import { onCurrentPacks, type Job } from '../../write/job.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import type { PackingList } from '../../write/pack/packing-list.js';
import { selectObjects, type PackSelection } from './select-objects.js';
import type { SearchOptions } from '../../write/pack/search/search-deltas.js';
import { SourcePacks } from '../../write/pack/source-pack.js';
import { stagePack } from '../../write/pack/stage-pack.js';

/** `git pack-objects` into the repository. Returns the pack's base name, or undefined if no object was selected. */
export function packObjects(
  job: Job,
  selection: PackSelection,
  { pathWalk, freshDeltas }: SearchOptions = {},
): Promise<string | undefined> {
  return onCurrentPacks(job, () =>
    SourcePacks.during(job.pacer, async (sources) => {
      const list = await selectObjects(job, selection, sources, pathWalk);
      if (list.count === 0) return undefined;
      const isPromisor = await job.pacer.run(areAllFromPromisorPacks(job, list));
      return inTransaction(job, async (transaction) => {
        const staged = await stagePack(job, transaction, list, { sources, isPromisor, pathWalk, freshDeltas });
        transaction.commit();
        await staged.publish();
        await updatePackList(job);
        return staged.baseName;
      });
    }),
  );
}

/** The marker tells Git that the remote has whatever these objects refer to, so one object of ours rules it out. */
function* areAllFromPromisorPacks({ view }: Job, list: PackingList): Steps<boolean> {
  const promisorPacks = view.odb.packs.filter((pack) => pack.has('promisor'));
  for (let row = 0; row < list.count; row++) {
    const oid = list.oids.oidAt(row);
    if (!promisorPacks.some(({ index }) => index.oids.find(oid) >= 0)) return false;
    yield;
  }
  return true;
}
