import type { ObjectReader } from '../../odb/object-reader.js';
import { ORDINARY_REFS } from '../../refs/refs.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { unlessMissing } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';

/**
 * The commits that refs lead to, without those that `isKnown` passes. An undefined item is a chance to pause. Hidden
 * refs count, since the graph serves Git too. As in Git, a ref to a missing object is passed over.
 */
export function* refTips(
  view: RepositoryView,
  objects: ObjectReader,
  isKnown: (oid: Oid) => boolean,
): Generator<Oid | undefined> {
  const { commonFolder, gitFolder, isLinkedWorktree } = view.layout;
  for (const folder of isLinkedWorktree ? [commonFolder, gitFolder] : [commonFolder]) {
    const store = view.openRefStore(folder);
    try {
      for (const ref of store.scan(ORDINARY_REFS, false)) {
        const oid = ref.peeled ?? ref.oid;
        const tip = oid === undefined || isKnown(oid) ? undefined : peelToCommit(objects, oid);
        yield tip === undefined || isKnown(tip) ? undefined : tip;
      }
    } finally {
      store.release();
    }
  }
}

export function peelToCommit(objects: ObjectReader, oid: Oid): Oid | undefined {
  const peeled = unlessMissing(() => objects.peel(oid));
  return peeled?.type === 'commit' ? peeled.oid : undefined;
}
