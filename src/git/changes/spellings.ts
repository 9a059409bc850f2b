import type { RefStore } from '../refs/ref-store.js';
import { ORDINARY_REFS } from '../refs/refs.js';
import { badInput } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { foldersOf, quotedName } from '../write/refs/ref-edit.js';

/**
 * Where files ignore case, as on macOS and Windows, `refs/heads/MAIN` is the file of `main`. To write it would change
 * that branch past the policy, the grant and the hooks, which all go by its name.
 */
export function* requireOneSpelling(view: RepositoryView, store: RefStore, names: Iterable<ByteString>): Steps<void> {
  if (view.refFormat !== 'files' || !view.config.boolean('core.ignorecase')) return;
  const wanted = new Map<string, ByteString>();
  const compare = (name: ByteString, isWanted: boolean): void => {
    for (const path of [...foldersOf(name), name]) {
      const key = decodeUtf8(path).normalize('NFD').toUpperCase().toLowerCase();
      const spelling = wanted.get(key) ?? path;
      if (spelling !== path)
        throw badInput(
          `${quotedName(spelling)} is also spelled another way, and by core.ignoreCase both are one file.`,
        );
      if (isWanted) wanted.set(key, path);
    }
  };
  for (const name of names) {
    compare(name, true);
    yield;
  }
  for (const run of store.scanRuns(ORDINARY_REFS, false)) {
    for (const { name } of run) compare(name, false);
    yield;
  }
}
