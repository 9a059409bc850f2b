import { Attributes, ATTRIBUTES_FILE } from '../attributes/attributes.js';
import { walkFiles, type ListedFile } from '../content/list-files.js';
import { blobPieces, blobSize, readSmallBlob } from '../diff/blob-content.js';
import type { PathFilter } from '../diff/tree-diff.js';
import type { Oid } from '../hash/hash.js';
import type { Commit } from '../objects/commit.js';
import { isRegularFile, MODE_SUBMODULE, MODE_TREE } from '../objects/tree.js';
import { withPromised } from '../odb/promised.js';
import { corruptObject, quoted } from '../runtime/errors.js';
import { runNow, type Pacer } from '../runtime/pacer.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { CommitFormatter } from './commit-format.js';
import { conversionOf, type Pieces } from './conversions.js';

const FILES_FETCHED_AHEAD = 1000;
/** Unpacking one of these would write outside the archive's folder, or make a repository there. */
const UNSAFE_NAME = /^(?:\.\.?|\.git)$|\//i;

export interface ArchiveEntry {
  /** A folder's ends in a slash. A submodule is an empty folder. */
  readonly path: ByteString;
  readonly mode: number;
  readonly oid: Oid;
  readonly size: number;
  /** All of it, or for a large file a way to stream it. */
  readonly content: Buffer | (() => Pieces);
}

const NOTHING = Buffer.alloc(0);

/** What `git archive` holds of a commit. As there, a folder stands before its first file, even one that is ignored. */
export async function* archiveEntries(
  view: RepositoryView,
  commit: Commit,
  filter: PathFilter | undefined,
  pacer: Pacer,
): AsyncGenerator<ArchiveEntry, void> {
  const { objects } = view;
  const attributes = new Attributes(view, commit.tree, false);
  const formatter = new CommitFormatter(view, commit, pacer);
  const request = { tree: commit.tree, path: '', recursive: true };
  const mayHaveWanted = ({ path }: ListedFile): boolean => filter?.enters(path) ?? true;
  const isWanted = ({ path, entry: { mode, oid } }: ListedFile): boolean => filter?.keeps({ path, mode, oid }) ?? true;
  // The walk cannot wait for a fetch, so a partial clone gets the blobs first.
  const fetchAll = async (): Promise<void> => {
    const absent: Oid[] = [];
    for (const file of walkFiles(objects, { enters: mayHaveWanted, ...request }, { reverse: false })) {
      const isNeeded =
        file && file.entry.mode !== MODE_SUBMODULE && (isWanted(file) || file.entry.name === ATTRIBUTES_FILE);
      if (isNeeded && objects.lacks(file.entry.oid) && absent.push(file.entry.oid) === FILES_FETCHED_AHEAD)
        await objects.prefetch(absent.splice(0), pacer);
      if (pacer.isDue()) await pacer.pause();
    }
    await objects.prefetch(absent, pacer);
  };
  if (view.odb.canFetch) await withPromised(pacer, fetchAll);

  const unwritten: ListedFile[] = [];
  const enters = (folder: ListedFile): boolean =>
    mayHaveWanted(folder) &&
    runNow(attributes.of(folder.path, true)).get('export-ignore') !== true &&
    unwritten.push(checked(folder)) > 0;
  for (const file of walkFiles(objects, { enters, leaves: () => unwritten.pop(), ...request }, { reverse: false })) {
    if (pacer.isDue()) await pacer.pause();
    if (!file || !isWanted(file)) continue;
    for (const { path, entry } of unwritten.splice(0)) yield folderEntry(`${path}/`, entry.oid);
    const { path, entry } = checked(file);
    const { mode, oid } = entry;
    const values = await pacer.run(attributes.of(path, mode === MODE_SUBMODULE));
    if (values.get('export-ignore') === true) continue;
    if (mode === MODE_SUBMODULE) {
      yield folderEntry(`${path}/`, oid);
      continue;
    }
    const small = readSmallBlob(objects, oid);
    const stored = (): Pieces => (small ? [small] : blobPieces(objects, oid, pacer));
    const converted = isRegularFile(mode) ? await conversionOf(view.config, values, oid, stored, formatter) : undefined;
    if (converted) yield { path, mode, oid, ...(await measured(converted)) };
    else yield { path, mode, oid, size: small?.length ?? blobSize(objects, oid), content: small ?? stored };
  }
}

export function folderEntry(path: ByteString, oid: Oid): ArchiveEntry {
  return { path, mode: MODE_TREE, oid, size: 0, content: NOTHING };
}

/** A header has the size, so what is too large to keep is converted twice. */
async function measured(convert: () => Pieces): Promise<Pick<ArchiveEntry, 'size' | 'content'>> {
  let [size, count, last]: [number, number, Buffer] = [0, 0, NOTHING];
  for await (const piece of convert()) [size, count, last] = [size + piece.length, count + 1, piece];
  return { size, content: count > 1 ? convert : last };
}

function checked(file: ListedFile): ListedFile {
  if (!UNSAFE_NAME.test(file.entry.name)) return file;
  throw corruptObject(file.entry.oid, `its path ${quoted(decodeUtf8(file.path))} is not safe in an archive`);
}
