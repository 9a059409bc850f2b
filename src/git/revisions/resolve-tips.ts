import { mergeBases } from '../graph/merge-bases.js';
import type { Tips } from '../graph/objects/reachable-set.js';
import type { Oid } from '../hash/hash.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import { prefixRange } from '../text/name-range.js';
import type { RepositoryView } from '../view/repository-view.js';
import { resolveRevision } from './resolve-revision.js';

const REF_SETS = new Map([
  ['--all', 'refs/'],
  ['--branches', 'refs/heads/'],
  ['--tags', 'refs/tags/'],
  ['--remotes', 'refs/remotes/'],
]);

/** The arguments of `git rev-list`: `main`, `^v1.0`, `v1.0..main`, `a...b`, `--not`, and `--all` and its kin. */
export async function resolveTips(view: RepositoryView, revisions: readonly string[], pacer: Pacer): Promise<Tips> {
  const tips = { included: [] as Oid[], excluded: [] as Oid[], peeled: new Map<Oid, Oid>() };
  let { included, excluded } = tips;
  const resolve = async (expression: string): Promise<Oid> => {
    if (pacer.isDue()) await pacer.pause();
    const revision = await resolveRevision(view, expression, pacer);
    if (revision && !revision.isSubmodule) return revision.oid;
    throw badInput(`The revision ${quoted(expression)} names no object.`);
  };
  const commitOf = (oid: Oid, revision: string): Oid => {
    const peeled = view.objects.peel(oid);
    if (peeled.type !== 'commit') throw badInput(`Both ends of ${quoted(revision)} must be commits.`);
    return peeled.oid;
  };

  // An option that comes again would only add the same refs again.
  const seen = new Set<string>();
  for (const revision of revisions) {
    const dots = rangeDots(revision);
    if (revision === '--not') {
      [included, excluded] = [excluded, included];
    } else if (revision.startsWith('--')) {
      const key = `${revision} ${included === tips.included}`;
      if (!seen.has(key)) await addRefs(view, revision, included, tips.peeled, pacer);
      seen.add(key);
    } else if (revision.startsWith('^')) {
      excluded.push(await resolve(revision.slice(1)));
    } else if (dots < 0) {
      included.push(await resolve(revision));
    } else {
      const isSymmetric = revision[dots + 2] === '.';
      const left = await resolve(revision.slice(0, dots) || 'HEAD');
      const right = await resolve(revision.slice(dots + (isSymmetric ? 3 : 2)) || 'HEAD');
      included.push(right);
      (isSymmetric ? included : excluded).push(left);
      if (isSymmetric)
        excluded.push(...(await mergeBases(view, commitOf(left, revision), commitOf(right, revision), pacer)));
    }
  }
  return tips;
}

async function addRefs(
  { refs }: RepositoryView,
  option: string,
  oids: Oid[],
  peeledTags: Map<Oid, Oid>,
  pacer: Pacer,
): Promise<void> {
  const prefix = REF_SETS.get(option);
  if (prefix === undefined) {
    throw badInput(`${quoted(option)} is no revision. The options are ${[...REF_SETS.keys()].join(', ')} and --not.`);
  }
  for (const run of refs.scanRuns(prefixRange(prefix))) {
    for (const { oid, peeled = oid } of run) {
      oids.push(oid);
      if (peeled !== oid) peeledTags.set(oid, peeled);
    }
    if (pacer.isDue()) await pacer.pause();
  }
  const head = option === '--all' ? refs.resolve('HEAD') : undefined;
  if (head) oids.push(head.oid);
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
