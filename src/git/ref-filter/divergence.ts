import { aheadBehind, type AheadBehind } from '../graph/ahead-behind.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import type { Subject } from './atoms/atom.js';
import { peelToCommits } from './peel.js';

/** How far each subject is from a base commit, in one walk. Undefined for one that peels to no commit. */
export async function divergenceFrom(
  view: RepositoryView,
  base: Oid,
  subjects: readonly Subject[],
  pacer: Pacer,
): Promise<(AheadBehind | undefined)[]> {
  const commits = await peelToCommits(view, subjects, pacer);
  const counts = await aheadBehind(
    view,
    base,
    commits.filter((oid) => oid !== undefined),
    pacer,
  );
  let next = 0;
  return commits.map((oid) => (oid === undefined ? undefined : counts[next++]));
}
