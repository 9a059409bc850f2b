import { MODE_TREE, type Tree, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { ByteString } from '../text/bytes.js';
import { runNow, type Steps } from '../runtime/pacer.js';
import type { Oid } from '../hash/hash.js';

/** The entry at a path below a tree. As in Git, a slash may follow the name of a folder, but not that of a file. */
export function findEntry(
  objects: ObjectReader,
  root: Oid,
  path: ByteString,
  isPassing = false,
): TreeEntry | undefined {
  return runNow(
    findEntryInSteps(objects, root, path, (oid) => (isPassing ? objects.treeInPassing(oid) : objects.tree(oid))),
  );
}

/** The same, where a folder on the way may be huge. */
export function* findEntryInSteps(
  objects: ObjectReader,
  root: Oid,
  path: ByteString,
  readAtOnce?: (oid: Oid) => Tree,
): Steps<TreeEntry | undefined> {
  const namesFolder = path.endsWith('/');
  let entry: TreeEntry | undefined;
  for (const name of (namesFolder ? path.slice(0, -1) : path).split('/')) {
    if (entry && entry.mode !== MODE_TREE) return undefined;
    const folder: Oid = entry?.oid ?? root;
    entry = (readAtOnce?.(folder) ?? (yield* objects.treeInSteps(folder))).find(name);
    if (!entry) return undefined;
  }
  return namesFolder && entry?.mode !== MODE_TREE ? undefined : entry;
}
