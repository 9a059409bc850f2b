import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';

/** Three loose objects that nothing refers to. */
export function orphan(store, text) {
  const blob = store.writeObject('blob', `${text}\n`);
  const tree = store.git('mktree', { input: `100644 blob ${blob}\tfile\n` });
  return { blob, tree, commit: store.git(['commit-tree', '-m', text, tree]) };
}

/** Dates every file of the object store to 2001. */
export function age({ path }) {
  for (const name of readdirSync(join(path, 'objects'), { recursive: true })) {
    utimesSync(join(path, 'objects', name), 1e9, 1e9);
  }
}

export const allObjects = (store) => store.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname)']);
