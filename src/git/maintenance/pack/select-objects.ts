import type { Pack } from '../../odb/pack/pack.js';
import { resolveRevision } from '../../revisions/resolve-revision.js';
import { badInput, quoted } from '../../runtime/errors.js';
import { parseOid, type Oid } from '../../hash/hash.js';
import { EVERY_NAME } from '../../text/name-range.js';
import type { Job } from '../../write/job.js';
import { baseNameOf } from '../midx/write-index.js';
import { COSTLY_STEP, forEachIndex } from '../../runtime/steps.js';
import { PackingList } from '../../write/pack/packing-list.js';
import type { SourcePack, SourcePacks } from '../../write/pack/source-pack.js';
import { walkObjects } from './walk-objects.js';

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

export async function selectObjects(job: Job, selection: PackSelection, sources: SourcePacks): Promise<PackingList> {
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
  const { included, excluded } = await resolveTips(job, revisions);
  await pacer.run(
    walkObjects(view, included, included.length > 0 ? excluded : [], (oid, nameHash) => {
      if (isWanted(oid)) list.add(oid, nameHash);
    }),
  );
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

async function resolveTips(job: Job, revisions: readonly string[]): Promise<{ included: Oid[]; excluded: Oid[] }> {
  const included: Oid[] = [];
  const excluded: Oid[] = [];
  for (const revision of revisions) {
    const dots = rangeDots(revision);
    if (revision.startsWith('^')) {
      excluded.push(await resolveTip(job, revision.slice(1)));
    } else if (dots < 0) {
      included.push(await resolveTip(job, revision));
    } else {
      excluded.push(await resolveTip(job, revision.slice(0, dots) || 'HEAD'));
      included.push(await resolveTip(job, revision.slice(dots + 2) || 'HEAD'));
    }
  }
  return { included, excluded };
}

async function resolveTip({ view, pacer }: Job, expression: string): Promise<Oid> {
  if (pacer.isDue()) await pacer.pause();
  const revision = await resolveRevision(view, expression, pacer);
  if (revision && !revision.isSubmodule) return revision.oid;
  throw badInput(`The revision ${quoted(expression)} names no object.`);
}

/** Where the two dots of a range are, or -1. Dots in braces or after a colon belong to a search or a path. */
function rangeDots(revision: string): number {
  for (let position = 0, depth = 0; position < revision.length; position++) {
    if (revision[position] === '{') depth++;
    else if (revision[position] === '}' && depth > 0) depth--;
    else if (depth === 0 && revision[position] === ':') break;
    else if (depth === 0 && revision.startsWith('..', position)) return position;
  }
  return -1;
}
