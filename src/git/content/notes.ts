import type { Oid } from '../hash/hash.js';
import { isRegularFile, MODE_TREE } from '../objects/tree.js';
import { EntryTable } from '../odb/entry-table.js';
import { isValidRefName } from '../refs/ref-name.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import { encodeUtf8 } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';

export const DEFAULT_NOTES_REF = 'refs/notes/commits';

/** The root tree of some notes; undefined if there is no such ref. As in Git, `review` is `refs/notes/review`. */
export function notesTree({ objects, refs }: RepositoryView, ref: string): Oid | undefined {
  const name = encodeUtf8(`refs/notes/${ref.replace(/^(?:refs\/)?notes\//, '')}`);
  if (!isValidRefName(name)) throw badInput(`\`ref\`: ${quoted(ref)} is no valid name of a ref.`);
  const found = refs.resolve(name);
  const target = found && objects.peel(found.oid);
  if (target?.type === 'commit') return objects.commit(target.oid).tree;
  return target?.type === 'tree' ? target.oid : undefined;
}

/** The blob of an object's note. Any number of the first digits of its name may be folders, two to each. */
export function* findNote({ objects }: RepositoryView, tree: Oid, oid: Oid): Steps<Oid | undefined> {
  for (let rest = oid, folder = tree; ; rest = rest.slice(2)) {
    const entries = yield* EntryTable.read(objects, folder);
    const note = entries.find(rest);
    if (note && isRegularFile(note.mode)) return note.oid;
    const inner = rest.length > 2 ? entries.find(`${rest.slice(0, 2)}/`) : undefined;
    if (inner?.mode !== MODE_TREE) return undefined;
    folder = inner.oid;
  }
}
