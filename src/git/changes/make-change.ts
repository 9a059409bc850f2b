import { ObjectReader } from '../odb/object-reader.js';
import { withObjects, type RepositoryView } from '../view/repository-view.js';
import { RefMovedError } from '../write/refs/ref-edit.js';
import { Draft } from './draft.js';
import { Hooks } from './hooks/hooks.js';
import { land } from './land.js';
import { requireNotArchived } from './policy.js';
import type { Writer } from './writer.js';
import { withPromised } from '../odb/promised.js';

const MOST_ATTEMPTS = 5;

/**
 * The one way to change refs. `compose` makes objects and says which refs are to move, all in memory. If another writer
 * moves one of them first, it is asked again, and sees the new values. `reason` is for the reflogs.
 */
export async function makeChange<T>(
  writer: Writer,
  reason: string,
  compose: (draft: Draft) => T | Promise<T>,
): Promise<T> {
  requireNotArchived(writer.view);
  const hooks = new Hooks(writer);
  const view = withoutReplacements(writer.view);
  try {
    for (let attempt = 1; ; attempt++) {
      let draft = new Draft({ ...writer, view });
      try {
        const result = await withPromised(writer.pacer, async () => {
          try {
            return await compose(draft);
          } catch (error) {
            // If it runs again after a fetch, it starts afresh.
            draft.close();
            draft = new Draft({ ...writer, view });
            throw error;
          }
        });
        await land(draft, hooks, reason);
        return result;
      } catch (error) {
        if (!(error instanceof RefMovedError) || attempt === MOST_ATTEMPTS) throw error;
      } finally {
        draft.close();
      }
    }
  } finally {
    if (view !== writer.view) view.objects.release();
  }
}

/** As in a push, a replace ref must neither hide a missing object nor pass a rewrite off as a fast-forward. */
function withoutReplacements(view: RepositoryView): RepositoryView {
  const { grafts, replacements } = view.objects.overrides;
  if (replacements.size === 0) return view;
  const objects = new ObjectReader(view.odb);
  objects.refresh({ grafts, replacements: new Map() });
  return withObjects(view, objects);
}
