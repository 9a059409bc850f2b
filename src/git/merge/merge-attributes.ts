import { Attributes, ATTRIBUTES_FILE } from '../attributes/attributes.js';
import type { Oid } from '../hash/hash.js';
import { resolveRevision } from '../revisions/resolve-revision.js';
import type { Pacer } from '../runtime/pacer.js';
import { decodeUtf8 } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';

/** Those of `attr.tree`, or else of our side, as `git merge` has them with that side checked out. */
export async function openMergeAttributes(view: RepositoryView, ours: Oid, pacer: Pacer): Promise<Attributes> {
  const source = view.config.string('attr.tree');
  const revision = source ? await resolveRevision(view, decodeUtf8(source), pacer) : undefined;
  if (!revision) return new Attributes(view, ours);
  const peeled = await resolveRevision(view, `${revision.oid}^{tree}`, pacer);
  return new Attributes(view, peeled?.oid ?? view.hash.emptyTree, false);
}

/** With `merge.renormalize`, the top file of the merged trees stands in for one that our side lacks. */
export function mayTakeMergedAttributes(view: RepositoryView, { tree }: Attributes, trees: readonly Oid[]): boolean {
  const hasFile = (oid: Oid): boolean => view.objects.tree(oid).find(ATTRIBUTES_FILE) !== undefined;
  return (view.config.boolean('merge.renormalize') ?? false) && !hasFile(tree) && trees.some(hasFile);
}
