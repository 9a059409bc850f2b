import { Attributes, showAttributes } from '../attributes/attributes.js';
import { normalizePath } from '../diff/pathspec.js';
import { BlobTexts } from '../content/blob-text.js';
import { findPath } from '../content/find-path.js';
import { listFiles } from '../content/list-files.js';
import { blameFile } from '../diff/blame/blame.js';
import { blobSize } from '../diff/blob-content.js';
import { MODE_TREE } from '../objects/tree.js';
import { requireTree } from '../revisions/resolve-revision.js';
import { badInput, limitExceeded, quoted } from '../runtime/errors.js';
import { decodeUtf8, encodeUtf8, toBuffer, type ByteString } from '../text/bytes.js';
import type { Cancellable } from './common.js';
import { LONGEST_TEXT, wholeNumber, type Handle } from './handle.js';
import { commitOf } from './history.js';
import { withPromised } from '../odb/promised.js';

/** A file, link, submodule or folder in one tree. */
export interface GitFile {
  readonly path: string;
  /** The stored bytes, for a name that is not UTF-8. */
  readonly pathRaw: Buffer;
  readonly mode: number;
  readonly oid: string;
}

export interface FileQuery extends Cancellable {
  /** The folder to list. By default, the root. */
  readonly path?: string;
  /** Lists the files at every depth, and no folders. */
  readonly recursive?: boolean;
}

export interface BlameQuery extends Cancellable {
  /** `-L`, from 1 and inclusive. */
  readonly startingLine?: number;
  readonly endingLine?: number;
  readonly ignoreWhitespace?: boolean;
  readonly ignoreRevs?: readonly string[];
  /** A file of the commit. By default `blame.ignoreRevsFile`. */
  readonly ignoreRevsFile?: string;
}

export interface GitBlameRange {
  /** From 1, both inclusive. */
  readonly startingLine: number;
  readonly endingLine: number;
  readonly commit: string;
  /** Where the first line is in `commit`. */
  readonly originalPath: string;
  readonly originalStartingLine: number;
}

export interface FileMethods {
  /** `git ls-tree` of a commit or a tree. */
  files(revision: string, query?: FileQuery): AsyncIterable<GitFile>;
  /** A blob in the encoding that it is found to have. Undefined if it is binary. */
  readText(oid: string, options?: Cancellable): Promise<string | undefined>;
  /** `git blame`. Undefined if the commit has no such file. */
  blame(revision: string, path: string, query?: BlameQuery): Promise<GitBlameRange[] | undefined>;
  /** `git check-attr --all --source`, with `set`, `unset` or a value for each. A folder's path ends in a slash. */
  attributes(revision: string, path: string, options?: Cancellable): Promise<Map<string, string>>;
}

/** @internal */
export function fileMethods(handle: Handle): FileMethods {
  return {
    files: (revision, { path = '', recursive = false, signal } = {}) =>
      handle.each(
        signal,
        async ({ view, pacer }) => {
          const root = await requireTree(view, revision, '`revision`', pacer);
          const folder = await pacer.run(findPath(view.objects, root, path));
          if (folder?.entry.mode !== MODE_TREE) throw badInput(`${quoted(revision)} has no folder ${quoted(path)}.`);
          return listFiles(view.objects, { tree: folder.entry.oid, path: folder.path, recursive }, pacer);
        },
        (file) => showFile(file.path, file.entry),
      ),
    async readText(text, { signal } = {}) {
      const { view, pacer } = handle.begin(signal);
      await handle.fetch([handle.oid(text)], pacer);
      const oid = handle.oidOf('blob', text);
      const texts = new BlobTexts(view, LONGEST_TEXT, pacer);
      if (await texts.isBinary(oid)) return undefined;
      if (blobSize(view.objects, oid) <= LONGEST_TEXT) return texts.text(oid, undefined);
      throw limitExceeded(`Blob ${oid} has more than ${LONGEST_TEXT} bytes. Use \`streamContent\`.`);
    },
    attributes: (revision, path, { signal } = {}) =>
      handle.read(signal, async ({ view, pacer }) => {
        const attributes = new Attributes(view, await requireTree(view, revision, '`revision`', pacer));
        const wanted = normalizePath(encodeUtf8(path));
        const values = await pacer.run(attributes.of(wanted.replace(/\/$/, ''), wanted.endsWith('/')));
        return new Map(showAttributes(values).map(({ name, value }) => [name, decodeUtf8(value)]));
      }),
    async blame(revision, path, { signal, ...options } = {}) {
      wholeNumber(options.startingLine, 'startingLine');
      wholeNumber(options.endingLine, 'endingLine');
      const job = handle.begin(signal);
      const { view, pacer } = job;
      const start = await commitOf(job, revision, 'revision');
      const file = await withPromised(pacer, () =>
        pacer.run(findPath(view.objects, view.objects.commit(start).tree, path)),
      );
      const ranges = file?.path ? await blameFile(view, start, file.path, options, pacer) : undefined;
      return ranges?.map(({ startingLine, endingLine, commit, originalPath, originalStartingLine }) => ({
        startingLine,
        endingLine,
        commit,
        originalPath: decodeUtf8(originalPath),
        originalStartingLine,
      }));
    },
  };
}

/** @internal */
export function showFile(path: ByteString, { mode, oid }: Pick<GitFile, 'mode' | 'oid'>): GitFile {
  return { path: decodeUtf8(path), pathRaw: toBuffer(path), mode, oid };
}
