import { checkTreeDepth } from '../diff/tree-diff.js';
import { MODE_TREE, type Tree, type TreeCursor, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { ByteString } from '../text/bytes.js';
import { limitExceeded } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import { inBatches, type Listing, type Position, type ScanOptions } from '../lists/listing.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { EntryTable, sortName } from '../odb/entry-table.js';

/** A few small trees can name billions of files, and a count must fit 32 bits. */
const MOST_COUNTED = 2 ** 31 - 1;

export interface FolderRequest {
  readonly tree: Oid;
  /** Where the tree stands; empty for the root. */
  readonly path: ByteString;
  readonly recursive: boolean;
}

export interface WalkRequest extends FolderRequest {
  /** Whether the files at the bounds are given too. */
  readonly keepsBounds?: boolean;
  enters?(folder: ListedFile): boolean;
  /** For each folder that was entered. It is whole if no bound lay inside it. */
  leaves?(folder: ListedFile, isWhole: boolean): void;
}

export interface ListedFile {
  readonly entry: TreeEntry;
  readonly path: ByteString;
  readonly index: number;
  /** The folder that holds it, unless that is the listed one. */
  readonly parent: ListedFile | undefined;
}

/** A sort name and an index for each level below the listed folder. */
type FilePosition = Position;

/** A folder being walked, with the rest of each bound that lies inside it. */
interface Level {
  readonly table: EntryTable;
  readonly folder: ListedFile | undefined;
  readonly after: Bound | undefined;
  readonly before: Bound | undefined;
  /** The indexes still to visit; `high` is exclusive. */
  low: number;
  high: number;
}

interface Bound {
  readonly index: number;
  /** Set where the bound lies inside the folder at `index`. */
  readonly inside: FilePosition | undefined;
}

/** `git ls-tree`, with or without `-r`. A cursor holds names, so it goes on rightly in a later commit too. */
export function listFiles(objects: ObjectReader, request: FolderRequest, pacer: Pacer): Listing<ListedFile> {
  return {
    order: `${request.recursive ? 'all files' : 'entries'} of ${request.path}`,
    positionOf: filePosition,
    isPosition: isFilePosition,
    scan: (options) => inBatches(walkFiles(objects, request, options), options.batchSize, pacer),
    count: async () =>
      request.recursive
        ? pacer.run(countFiles(objects, request.tree))
        : (await pacer.run(EntryTable.read(objects, request.tree))).length,
  };
}

export function filePosition(file: ListedFile): FilePosition {
  const levels: (string | number)[] = [];
  for (let at: ListedFile | undefined = file; at; at = at.parent) levels.push(at.index, sortName(at.entry));
  return levels.reverse();
}

export function isFilePosition(position: Position): position is FilePosition {
  return (
    position.length > 0 &&
    position.length % 2 === 0 &&
    position.every((value, index) => typeof value === (index % 2 === 0 ? 'string' : 'number'))
  );
}

/** An undefined item is a chance to pause. */
export function* walkFiles(
  objects: ObjectReader,
  request: WalkRequest,
  options: Pick<ScanOptions<FilePosition>, 'after' | 'before' | 'reverse'>,
): Generator<ListedFile | undefined> {
  const { tree, path, recursive, keepsBounds = false } = request;
  const levels = [
    openLevel(yield* EntryTable.read(objects, tree), undefined, options.after, options.before, keepsBounds),
  ];
  for (let level = levels.at(-1); level; level = levels.at(-1)) {
    if (level.low >= level.high) {
      levels.pop();
      if (level.folder) request.leaves?.(level.folder, !level.after && !level.before);
      continue;
    }
    const index = options.reverse ? --level.high : level.low++;
    const entry = level.table.at(index);
    const folderPath = level.folder?.path ?? path;
    const file = { entry, path: folderPath ? `${folderPath}/${entry.name}` : entry.name, index, parent: level.folder };
    if (recursive && entry.mode === MODE_TREE) {
      checkTreeDepth(levels.length);
      const [after, before] = [level.after, level.before].map((bound) =>
        bound?.index === index ? bound.inside : undefined,
      );
      if (request.enters?.(file) ?? true)
        levels.push(openLevel(yield* EntryTable.read(objects, entry.oid), file, after, before, keepsBounds));
      yield;
    } else {
      yield file;
    }
  }
}

function openLevel(
  table: EntryTable,
  folder: ListedFile | undefined,
  afterPosition: FilePosition | undefined,
  beforePosition: FilePosition | undefined,
  keepsBounds: boolean,
): Level {
  const [after, before] = [afterPosition, beforePosition].map((position): Bound | undefined => {
    if (!position) return undefined;
    const index = table.locate(String(position[0]), Number(position[1]));
    return { index, inside: Number.isInteger(index) && position.length > 2 ? position.slice(2) : undefined };
  });
  const low = !after ? 0 : after.inside || keepsBounds ? Math.ceil(after.index) : Math.floor(after.index) + 1;
  const high = !before
    ? table.length
    : before.inside || keepsBounds
      ? Math.floor(before.index) + 1
      : Math.ceil(before.index);
  return { table, folder, after, before, low, high };
}

/** Each distinct tree is counted once, and a later commit counts only the trees that it changed. */
function* countFiles(objects: ObjectReader, root: Oid): Steps<number> {
  const keyOf = (tree: Oid): string => `file count ${tree}`;
  const known = (tree: Oid): number | undefined => objects.derived.get(keyOf(tree)) as number | undefined;
  const open = (tree: Tree): { cursor: TreeCursor; count: number } => ({ cursor: tree.cursor(), count: 0 });
  let total = known(root);
  const folders = total === undefined ? [open(yield* objects.treeInSteps(root))] : [];
  for (let folder = folders.at(-1); folder; folder = folders.at(-1)) {
    const { cursor } = folder;
    if (!cursor.advance()) {
      if (folder.count > MOST_COUNTED) throw limitExceeded(`The tree has more than ${MOST_COUNTED} files.`);
      total = folder.count;
      objects.derived.set(keyOf(cursor.tree.oid), total, cursor.tree.oid.length);
      folders.pop();
      const parent = folders.at(-1);
      if (parent) parent.count += total;
    } else if (cursor.mode === MODE_TREE) {
      const { oid } = cursor.entry();
      const count = known(oid);
      checkTreeDepth(folders.length);
      if (count === undefined) folders.push(open(yield* objects.treeInSteps(oid)));
      else folder.count += count;
      yield;
    } else if (++folder.count % 1024 === 0) {
      yield;
    }
  }
  return total ?? 0;
}
