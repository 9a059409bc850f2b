import { MODE_TREE, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';

/** The entry at a path below a tree. As in Git, a slash may follow the name of a folder, but not that of a file. */
export function findEntry(
  objects: ObjectReader,
  root: Oid,
  path: ByteString,
  isPassing = false,
): TreeEntry | undefined {
  const namesFolder = path.endsWith('/');
  let entry: TreeEntry | undefined;
  for (const name of (namesFolder ? path.slice(0, -1) : path).split('/')) {
    if (entry && entry.mode !== MODE_TREE) return undefined;
    const folder = entry?.oid ?? root;
    entry = (isPassing ? objects.treeInPassing(folder) : objects.tree(folder)).find(name);
    if (!entry) return undefined;
  }
  return namesFolder && entry?.mode !== MODE_TREE ? undefined : entry;
}
