import { ObjectNumbers } from '../../graph/objects/object-numbers.js';
import { ObjectWalk } from '../../graph/objects/object-walk.js';
import type { Visit } from '../../graph/objects/tree-walk.js';
import type { Oid } from '../../hash/hash.js';
import { asGitError, valueOrFailure } from '../../runtime/errors.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { Bitset } from '../../tables/bitset.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { startPhase, type Job } from '../../write/job.js';
import type { SourcePack } from '../../write/pack/source-pack.js';
import { otherRoots, refRoots } from '../roots/roots.js';
import { withStoredCommits } from '../stored-commits.js';
import { Share, type Inventory } from './inventory.js';

export interface Division {
  readonly shares: readonly Share[];
  /** The reachable objects that a kept pack has, and that go into no new one. */
  readonly inKept: readonly { readonly oid: Oid; readonly source: SourcePack }[];
}

/** Reachable objects in the order of a walk from the newest commit, with HEAD's files first, and the rest as cruft. */
export async function divideByReach(job: Job, inventory: Inventory, kept: readonly SourcePack[]): Promise<Division> {
  const { view, pacer } = job;
  const { all, promised } = inventory;
  const shareOf = (kind: Share['kind']): Share => new Share(inventory, view, kind);
  const [ordinary, promisor, cruft] = [shareOf('ordinary'), shareOf('promisor'), shareOf('cruft')];
  const inKept: Division['inKept'][0][] = [];
  const placed = new Bitset(all.count);
  // Numbers are then rows, and whatever the inventory lacks comes after those.
  const numbers = new ObjectNumbers(view.hash);
  const { bytes, width } = all.oids.list;
  await pacer.run(forEachIndex(all.count, (row) => numbers.at(bytes, row * width), COSTLY_STEP * 16));

  const report = startPhase(job, 'finding reachable objects', all.count);
  let done = 0;
  const visit: Visit = (row, _type, nameHash, pathId) => {
    if (row >= all.count) return;
    placed.add(row);
    report(++done);
    const oid = kept.length > 0 && !promised.has(row) ? all.oids.oidAt(row) : undefined;
    const source = oid && kept.find(({ index }) => index.oids.find(oid) >= 0);
    if (oid && source) inKept.push({ oid, source });
    else (promised.has(row) ? promisor : ordinary).add(row, nameHash, pathId);
  };
  await withStoredCommits(job, async (table) => {
    const walk = new ObjectWalk(table, numbers, { visit, allowsAbsent: true });
    const headTree = valueOrFailure(() => table.tree(table.idOf(view.refs.resolve('HEAD')?.oid ?? view.hash.nullOid)));
    const reached = await pacer.run(walk.reach(typeof headTree === 'string' ? [headTree] : []));
    await pacer.run(walk.reach(asFarAsReadable(view), reached));
  });
  const placeRest = (row: number): void => {
    if (!placed.has(row)) (promised.has(row) ? promisor : cruft).add(row);
  };
  await pacer.run(forEachIndex(all.count, placeRest, COSTLY_STEP * 16));
  return { shares: [ordinary, promisor, cruft], inKept };
}

/** What a damaged index or reflog would have named goes to the cruft pack, where it is not lost. */
function* asFarAsReadable(view: RepositoryView): Generator<Oid | undefined> {
  yield* refRoots(view);
  try {
    yield* otherRoots(view);
  } catch (error) {
    if (!['CORRUPT_DATA', 'UNSUPPORTED_FORMAT'].includes(asGitError(error).code)) throw error;
  }
}
