import type { Oid } from '../hash/hash.js';
import { MODE_TREE, TreeContent } from '../objects/tree.js';
import { badInput, corruptObject, quoted } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import { CHEAP_STEP } from '../runtime/steps.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { REPLACEMENT_CHARACTER } from '../text/encodings/charset.js';
import type { Workspace } from '../view/workspace.js';
import { findEntryFault } from '../write/checks/check-tree.js';

/** A file or a folder. A folder's children are read only when something below it is asked for. */
export interface Node {
  readonly mode: number;
  /** In binary, as stored. Out of date once `children` is set. */
  readonly rawOid: ByteString;
  children?: Map<ByteString, Node>;
}

/** Changes a tree path by path, and writes only the folders on those paths. A path is a list of names. */
export class TreeEditor {
  readonly #root: Node;

  constructor(
    private readonly workspace: Workspace,
    root: Oid,
  ) {
    this.#root = nodeOf(MODE_TREE, root);
  }

  *find(path: readonly ByteString[]): Steps<Node | undefined> {
    return (yield* this.#locate(path))?.node;
  }

  /** Takes out what is at a path, and returns it. A folder that this leaves empty goes too. */
  *take(path: readonly ByteString[]): Steps<Node | undefined> {
    const found = yield* this.#locate(path);
    for (const { children, name } of found?.trail.toReversed() ?? []) {
      children.delete(name);
      if (children.size > 0) break;
    }
    return found?.node;
  }

  /** `make` is given what is there. It throws for a path that `git fsck --strict` would refuse. */
  *put(path: readonly ByteString[], make: (present: Node | undefined) => Node): Steps<void> {
    let folder = this.#root;
    for (const [depth, wanted] of path.entries()) {
      if (folder.mode !== MODE_TREE) throw badPath(path, `lies below the file ${quotedPath(path.slice(0, depth))}`);
      const children = yield* this.#childrenOf(folder);
      const name = storedName(children, wanted);
      const present = children.get(name);
      const isLast = depth === path.length - 1;
      const node = isLast ? make(present) : (present ?? nodeOf(MODE_TREE, this.workspace.view.hash.emptyTree));
      const { mode, rawOid } = node;
      const entry = { name, mode, rawMode: mode.toString(8), oid: Buffer.from(rawOid, 'latin1').toString('hex') };
      const fault = findEntryFault(this.workspace.view, entry);
      if (fault !== undefined) throw badPath(path, `is refused: ${quoted(decodeUtf8(name))} ${fault}`);
      children.set(name, (folder = node));
    }
  }

  *write(): Steps<Oid> {
    yield* this.#childrenOf(this.#root);
    return yield* this.#writeFolder(this.#root.children ?? new Map());
  }

  *#writeFolder(children: ReadonlyMap<ByteString, Node>): Steps<Oid> {
    const content = new TreeContent();
    for (const [name, node] of children) {
      const { rawOid } = node.children ? nodeOf(MODE_TREE, yield* this.#writeFolder(node.children)) : node;
      if (content.add(name, node.mode, rawOid) % CHEAP_STEP === 1) yield;
    }
    return this.workspace.write('tree', content.toBuffer());
  }

  *#locate(
    path: readonly ByteString[],
  ): Steps<{ node: Node; trail: { children: Map<ByteString, Node>; name: ByteString }[] } | undefined> {
    const trail = [];
    let node: Node | undefined = this.#root;
    for (const wanted of path) {
      if (node.mode !== MODE_TREE) return undefined;
      const children: Map<ByteString, Node> = yield* this.#childrenOf(node);
      const name = storedName(children, wanted);
      trail.push({ children, name });
      node = children.get(name);
      if (!node) return undefined;
    }
    return { node, trail };
  }

  *#childrenOf(folder: Node): Steps<Map<ByteString, Node>> {
    if (folder.children) return folder.children;
    const tree = this.workspace.view.objects.tree(Buffer.from(folder.rawOid, 'latin1').toString('hex'));
    const text = tree.content.toString('latin1');
    const children = new Map<ByteString, Node>();
    for (const cursor = tree.cursor(); cursor.advance();) {
      const { nameStart, nameEnd, end, mode } = cursor;
      const name = text.slice(nameStart, nameEnd);
      // Writing it back would drop one of them.
      if (children.has(name)) throw corruptObject(tree.oid, `the tree has ${quoted(decodeUtf8(name))} twice`);
      if (children.set(name, { mode, rawOid: text.slice(nameEnd + 1, end) }).size % CHEAP_STEP === 1) yield;
    }
    return (folder.children = children);
  }
}

export function nodeOf(mode: number, oid: Oid): Node {
  return { mode, rawOid: Buffer.from(oid, 'hex').toString('latin1') };
}

export function badPath(path: readonly ByteString[], fault: string): Error {
  return badInput(`The path ${quotedPath(path)} ${fault}.`);
}

function quotedPath(path: readonly ByteString[]): string {
  return quoted(decodeUtf8(path.join('/')));
}

/** As in reading, a name that is not UTF-8 is found as it is shown, unless another in its folder reads the same. */
function storedName(children: ReadonlyMap<ByteString, Node>, wanted: ByteString): ByteString {
  const shown = decodeUtf8(wanted);
  if (children.has(wanted) || !shown.includes(REPLACEMENT_CHARACTER)) return wanted;
  const [match = wanted, rival] = [...children.keys()].filter((name) => decodeUtf8(name) === shown);
  if (rival !== undefined) throw badInput(`${quoted(shown)} stands for several names that are not UTF-8.`);
  return match;
}
