import type { Pack } from '../../odb/pack/pack.js';
import type { CommitTable } from '../../graph/commit-table.js';
import { ReachableSet, type Tips } from '../../graph/objects/reachable-set.js';
import type { Visit } from '../../graph/objects/tree-walk.js';
import { Column } from '../../lists/column.js';
import type { Bitmaps } from '../../odb/bitmap/bitmap-index.js';
import { withBitmaps } from '../../odb/bitmap/find-bitmaps.js';
import { resolveTips } from '../../revisions/resolve-tips.js';
import type { Steps } from '../../runtime/pacer.js';
import { badInput, quoted } from '../../runtime/errors.js';
import { parseOid, type Oid } from '../../hash/hash.js';
import { EVERY_NAME } from '../../text/name-range.js';
import type { Job } from '../../write/job.js';
import { baseNameOf } from '../midx/write-index.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { PackingList } from '../../write/pack/packing-list.js';
import type { SourcePack, SourcePacks } from '../../write/pack/source-pack.js';
import { withStoredCommits } from '../stored-commits.js';

/** The union of these, less the objects of the excluded packs. */
export interface PackSelection {
  /** As for `git pack-objects --revs`: `main`, `^v1.0` or `v1.0..main`. */
  readonly revisions?: readonly string[] | undefined;
  /** As for `--stdin-packs`: names, with a leading `^` to exclude. */
  readonly packs?: readonly string[] | undefined;
  readonly oids?: readonly Oid[] | undefined;
  /** Every loose object of the repository's own object directory. */
  readonly loose?: boolean | undefined;
}

export async function selectObjects(
  job: Job,
  selection: PackSelection,
  sources: SourcePacks,
  needsPaths = false,
): Promise<PackingList> {
  const { view, pacer } = job;
  const { revisions = [], packs = [], oids = [], loose = false } = selection;
  if (revisions.length + packs.length + oids.length === 0 && !loose) {
    throw badInput('The selection is empty: give revisions, packs or oids, or ask for the loose objects.');
  }
  const includedPacks: SourcePack[] = [];
  const excludedPacks: SourcePack[] = [];
  for (const name of new Set(packs)) {
    const isExcluded = name.startsWith('^');
    (isExcluded ? excludedPacks : includedPacks).push(await sources.open(findPack(job, name.replace(/^\^/, ''))));
  }

  const list = new PackingList(view.hash);
  const isWanted = (oid: Oid): boolean => excludedPacks.every(({ index }) => index.oids.find(oid) < 0);
  const tips = await resolveTips(view, revisions, pacer);
  if (tips.included.length > 0) {
    await withStoredCommits(job, (table) => {
      const add = (bitmaps: Bitmaps | undefined): Steps<void> => addReachable(table, bitmaps, tips, list, isWanted);
      // A bitmap knows no paths, and no shallow boundary.
      return pacer.run(
        needsPaths || table.objects.overrides.grafts.size > 0 ? add(undefined) : withBitmaps(view.odb, add),
      );
    });
  }
  for (const pack of includedPacks) await addPack(job, list, pack, isWanted);
  for (const oid of oids) {
    if (parseOid(view.hash, oid) !== oid) throw badInput(`${quoted(oid)} is no ${view.hash.name} object name.`);
    if (isWanted(oid)) list.add(oid);
    if (pacer.isDue()) await pacer.pause();
  }
  for (const oid of loose ? view.odb.local.loose.oids(EVERY_NAME, false) : []) {
    // No pack can hold an object of an unknown type, and one that has gone meanwhile is no longer loose.
    const type = view.odb.findHeader(oid)?.type;
    if (type !== undefined && type !== 'unknown' && isWanted(oid)) list.add(oid);
    if (pacer.isDue()) await pacer.pause();
  }
  return list;
}

/** In the pack's own order, which keeps together what is read together. */
export function addPack(
  { pacer }: Job,
  list: PackingList,
  pack: SourcePack,
  isWanted: (oid: Oid) => boolean,
): Promise<void> {
  const addEntry = (rank: number): void => {
    const position = pack.order.positionAt(rank);
    const oid = pack.index.oids.oidAt(position);
    if (isWanted(oid)) list.add(oid, 0, { pack, position });
  };
  return pacer.run(forEachIndex(pack.index.count, addEntry, COSTLY_STEP));
}

function findPack({ view }: Job, name: string): Pack {
  const pack = view.odb.directories.map(({ packSet }) => packSet.byBaseName.get(baseNameOf(name))).find(Boolean);
  if (!pack) throw badInput(`The repository has no pack named ${quoted(name)}.`);
  return pack;
}

function* addReachable(
  table: CommitTable,
  bitmaps: Bitmaps | undefined,
  tips: Tips,
  list: PackingList,
  isWanted: (oid: Oid) => boolean,
): Steps<void> {
  const [nameHashes, pathIds] = [new Column(), new Column()];
  const onMember: Visit = (number, _type, nameHash, pathId) => {
    nameHashes.set(number, nameHash);
    pathIds.set(number, pathId);
  };
  const { members, numbers } = yield* ReachableSet.of(table, bitmaps, tips, { onMember, isRough: true });
  for (const number of members.values()) {
    const oid = numbers.oidOf(number);
    if (number % COSTLY_STEP === 0) yield;
    if (!isWanted(oid)) continue;
    const row = list.oids.add(oid);
    list.nameHashes.set(row, nameHashes.at(number) || (bitmaps?.nameHashOf(number) ?? 0));
    list.pathIds.set(row, pathIds.at(number));
  }
}
