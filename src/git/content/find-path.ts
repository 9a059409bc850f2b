import { literalPathspec, normalizePath } from '../diff/pathspec.js';
import { REPLACEMENT_CHARACTER } from '../text/encodings/charset.js';
import { MODE_TREE, type Tree, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';

export interface FoundPath {
  /** As stored; empty for the root. */
  readonly path: ByteString;
  readonly entry: TreeEntry;
}

/**
 * What a caller's path names below a tree. A name that is not UTF-8 is shown with U+FFFD, and is found again under
 * that spelling unless another name in its folder reads the same.
 */
export function* findPath(objects: ObjectReader, root: Oid, text: string): Steps<FoundPath | undefined> {
  const wanted = normalizePath(encodeUtf8(text));
  const names: ByteString[] = [];
  let entry: TreeEntry | undefined = { name: '', mode: MODE_TREE, rawMode: '40000', oid: root };
  for (const name of wanted.split('/').filter(Boolean)) {
    if (entry.mode !== MODE_TREE) return undefined;
    const tree: Tree = yield* objects.treeInSteps(entry.oid);
    entry = tree.find(name) ?? (yield* findByShownName(tree, decodeUtf8(name)));
    if (!entry) return undefined;
    names.push(entry.name);
    yield;
  }
  return wanted.endsWith('/') && entry.mode !== MODE_TREE ? undefined : { path: names.join('/'), entry };
}

/** A caller's path as bytes. A name that is not UTF-8 is looked for in the trees, under the spelling it is shown with. */
export async function pathspecOf(
  objects: ObjectReader,
  trees: readonly Oid[],
  path: string,
  pacer: Pacer,
  isLiteral = false,
): Promise<ByteString> {
  for (const tree of path.includes(REPLACEMENT_CHARACTER) ? trees : []) {
    const found = await pacer.inTurn(() => pacer.run(findPath(objects, tree, path)));
    if (found) return literalPathspec(found.path);
  }
  return isLiteral ? literalPathspec(encodeUtf8(path)) : encodeUtf8(path);
}

function* findByShownName(tree: Tree, shown: string): Steps<TreeEntry | undefined> {
  if (!shown.includes(REPLACEMENT_CHARACTER)) return undefined;
  const matches: TreeEntry[] = [];
  for (const entry of tree.entries()) {
    if (decodeUtf8(entry.name) === shown) matches.push(entry);
    yield;
  }
  return matches.length === 1 ? matches[0] : undefined;
}
