import { parseOid, type Oid } from '../hash/hash.js';
import { MODE_EXECUTABLE, MODE_FILE, MODE_SUBMODULE, MODE_SYMLINK, MODE_TREE } from '../objects/tree.js';
import type { Steps } from '../runtime/pacer.js';
import { encodeUtf8, type ByteString } from '../text/bytes.js';
import type { Workspace } from '../view/workspace.js';
import { badPath, nodeOf, TreeEditor, type Node } from './tree-editor.js';

const LONGEST_PATH = 4096;
const FILE_MODES = [MODE_FILE, MODE_EXECUTABLE, MODE_SYMLINK, MODE_SUBMODULE];

export interface FileAddition {
  readonly path: string;
  /** For a submodule, its commit's oid in hex. */
  readonly contents: Buffer;
  /** By default a regular file keeps its mode, and anything else becomes 100644. */
  readonly mode?: number | undefined;
}

/** A path may occur once. A folder can be deleted or moved whole. */
export interface FileChanges {
  readonly additions?: readonly FileAddition[] | undefined;
  readonly deletions?: readonly { readonly path: string }[] | undefined;
  readonly moves?: readonly { readonly from: string; readonly to: string }[] | undefined;
}

type Path = readonly ByteString[];

interface Arrival {
  readonly path: Path;
  readonly make: (present: Node | undefined) => Node;
}

/** All that goes, goes first, so the order of the changes makes no difference. Returns the new tree. */
export function* applyFileChanges(workspace: Workspace, tree: Oid, changes: FileChanges): Steps<Oid> {
  const { additions = [], deletions = [], moves = [] } = changes;
  const editor = new TreeEditor(workspace, tree);
  const seen = new Set<ByteString>();
  const departures: { path: Path; to?: Path }[] = [];
  const arrivals: Arrival[] = [];
  for (const { path } of deletions) yield void departures.push({ path: parsePath(path, seen) });
  for (const { from, to } of moves)
    yield void departures.push({ path: parsePath(from, seen), to: parsePath(to, seen) });
  for (const addition of additions)
    yield void arrivals.push(added(workspace, parsePath(addition.path, seen), addition));

  for (const { path } of departures) {
    if (!(yield* editor.find(path))) throw badPath(path, 'does not exist');
    yield;
  }
  // What is named by itself leaves a folder before the folder does, and enters one after the folder has arrived.
  for (const { path, to } of departures.sort((a, b) => b.path.length - a.path.length)) {
    const node = yield* editor.take(path);
    if (to && node) arrivals.push(moved(to, node));
    yield;
  }
  for (const { path, make } of arrivals.sort((a, b) => a.path.length - b.path.length)) {
    yield* editor.put(path, make);
    yield;
  }
  return yield* editor.write();
}

function parsePath(text: string, seen: Set<ByteString>): Path {
  const bytes = encodeUtf8(text);
  if (bytes.length > LONGEST_PATH) throw badPath([bytes], `has more than ${LONGEST_PATH} bytes`);
  const path = bytes.split('/');
  if (path.includes('')) throw badPath(path, 'is empty, or has a slash at an end or after another');
  if (/[\0\p{Cs}]/u.test(text)) throw badPath(path, 'has a NUL or half of a surrogate pair');
  if (seen.has(bytes)) throw badPath(path, 'occurs more than once');
  seen.add(bytes);
  return path;
}

function added(workspace: Workspace, path: Path, { contents, mode }: FileAddition): Arrival {
  if (mode !== undefined && !FILE_MODES.includes(mode))
    throw badPath(path, `has the mode ${mode}, which is none of ${FILE_MODES.join(', ')}`);
  const { hash } = workspace.view;
  const oid =
    mode === MODE_SUBMODULE
      ? parseOid(hash, contents.toString('latin1', 0, 100).trim())
      : workspace.write('blob', contents);
  if (oid === undefined) throw badPath(path, "is a submodule, so its contents must be its commit's oid");
  return {
    path,
    make(present) {
      if (present?.mode === MODE_TREE) throw badPath(path, 'is a folder. Delete it in the same commit to replace it');
      return nodeOf(mode ?? (present?.mode === MODE_EXECUTABLE ? MODE_EXECUTABLE : MODE_FILE), oid);
    },
  };
}

function moved(path: Path, node: Node): Arrival {
  return {
    path,
    make(present) {
      if (present) throw badPath(path, 'already exists, and a move replaces nothing');
      return node;
    },
  };
}
