import type { RepositoryView } from '../view/repository-view.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import type { Subject } from './atoms/atom.js';

/** What a ref's store has recorded as its peeled value. That knows nothing of replace refs. */
export function storedPeel(
  { objects }: RepositoryView,
  ref: { readonly peeled: Oid | undefined } | undefined,
): Oid | undefined {
  return objects.overrides.replacements.size === 0 ? ref?.peeled : undefined;
}

/** `oid^{}` of each subject. Objects are read in batches, and only where the store does not know. */
export async function peelAll(
  view: RepositoryView,
  subjects: readonly Subject[],
  pacer: Pacer,
): Promise<(Oid | GitError)[]> {
  const { objects } = view;
  const unknown = subjects.filter(({ ref }) => storedPeel(view, ref) === undefined).map(({ oid }) => oid);
  const headers = await objects.headers(unknown, pacer);
  const tags = unknown.filter((_, index) => {
    const header = headers[index];
    return !(header instanceof GitError) && header?.type === 'tag';
  });
  await objects.parseAll(tags, pacer);
  const peeled: (Oid | GitError)[] = [];
  for (const { oid, ref } of subjects) {
    peeled.push(storedPeel(view, ref) ?? valueOrFailure(() => objects.peel(oid).oid));
    if (unknown.length > 0 && pacer.isDue()) await pacer.pause();
  }
  return peeled;
}

/** The commit that each subject peels to. As in Git, a missing object or a malformed tag leads to none. */
export async function peelToCommits(
  view: RepositoryView,
  subjects: readonly Subject[],
  pacer: Pacer,
): Promise<(Oid | undefined)[]> {
  const peeled = (await peelAll(view, subjects, pacer)).map(unlessBroken);
  const oids = [...new Set(peeled)].filter((oid) => oid !== undefined);
  const headers = await view.objects.headers(oids, pacer);
  const commits = new Set<Oid | undefined>(oids.filter((_, index) => unlessBroken(headers[index])?.type === 'commit'));
  return peeled.map((oid) => (commits.has(oid) ? oid : undefined));
}

/** Passes over an object that is absent or malformed. A damaged or unreadable file is still an error. */
export function unlessBroken<T>(result: T | GitError): T | undefined {
  if (!(result instanceof GitError)) return result;
  if (result.code === 'MISSING_OBJECT' || (result.code === 'CORRUPT_DATA' && !result.details.file)) return undefined;
  throw result;
}
