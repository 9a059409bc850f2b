import { pathspecOf } from '../content/find-path.js';
import { listFileChanges, statusOf, type FileChange } from '../diff/file-changes.js';
import { Attributes } from '../attributes/attributes.js';
import { DIFF_ALGORITHMS, FileComparison, type DiffStyle } from '../diff/file-comparison.js';
import { WHITESPACE_MODES } from '../diff/lines/whitespace.js';
import { decodeHunks } from '../diff/patch/decode-hunks.js';
import { formatPatch } from '../diff/patch/format-patch.js';
import { readHunks, type HunkOptions } from '../diff/patch/hunks.js';
import { literalPathspec } from '../diff/pathspec.js';
import { requireTree } from '../revisions/resolve-revision.js';
import { Pacer } from '../runtime/pacer.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Cancellable } from './common.js';
import { showFile, type GitFile } from './files.js';
import { LONGEST_TEXT, oneOf, wholeNumber, type Handle } from './handle.js';
import { withPromised } from '../odb/promised.js';
import { blobsOf, changedBlobs } from '../diff/blob-content.js';

/** A caller who reads one file of a diff in a partial clone is likely to read the next ones. */
const FILES_AHEAD = 256;

export interface DiffQuery extends Cancellable {
  /** Paths that either side has, or else pathspecs. Bytes are always a path. */
  readonly paths?: readonly (string | Uint8Array)[];
  /** On by default. */
  readonly renames?: boolean;
  /** `-C`. A copy is ADDED, and has its source as `before`. */
  readonly copies?: boolean;
  readonly algorithm?: 'MYERS' | 'PATIENCE' | 'HISTOGRAM';
  /** The last three are `--ignore-space-at-eol`, `-b` and `-w`. */
  readonly whitespace?: 'KEEP' | 'IGNORE_AT_EOL' | 'IGNORE_CHANGE' | 'IGNORE_ALL';
}

export interface PatchOptions extends Cancellable {
  /** Unchanged lines around each change; 3 by default. */
  readonly context?: number;
}

/** The numbers and the heading are those of the `@@` line. */
export interface GitHunk {
  readonly oldStart: number;
  readonly oldLines: number;
  readonly newStart: number;
  readonly newLines: number;
  readonly heading: string;
  /** Its lines, each after a space, `-` or `+`. */
  readonly body: string;
}

/** One changed file. Its content is read only by its methods. */
export interface GitFileChange {
  readonly status: 'ADDED' | 'DELETED' | 'MODIFIED' | 'RENAMED' | 'TYPE_CHANGED';
  /** The new path, or the old one of a deleted file. */
  readonly path: string;
  readonly before: GitFile | undefined;
  readonly after: GitFile | undefined;
  /** A percentage, for a rename or a copy. */
  readonly similarity: number | undefined;
  /** `git diff --numstat`, with zeros for a binary file. */
  statistics(options?: Cancellable): Promise<{ additions: number; deletions: number; isBinary: boolean }>;
  /** Each line is decoded as its own version is. None for a binary file. */
  hunks(options?: PatchOptions): Promise<GitHunk[]>;
  /** `git diff --binary`, which `git apply` takes. Lines that are not UTF-8 make a binary patch too. */
  patch(options?: PatchOptions): Promise<string>;
}

export interface DiffMethods {
  /** `git diff-tree -r -M` between two commits or trees, in path order. With no `base`, every file is added. */
  diff(base: string | undefined, head: string, query?: DiffQuery): Promise<GitFileChange[]>;
}

/** @internal */
export function diffMethods(handle: Handle): DiffMethods {
  return {
    diff: async (base, head, { paths = [], renames = true, copies, algorithm, whitespace, signal } = {}) =>
      handle.read(signal, async ({ view, pacer }) => {
        const beforeTree = base === undefined ? view.hash.emptyTree : await requireTree(view, base, '`base`', pacer);
        const afterTree = await requireTree(view, head, '`head`', pacer);
        const pathspecs: ByteString[] = [];
        for (const path of paths) {
          if (typeof path !== 'string') pathspecs.push(literalPathspec(Buffer.from(path).toString('latin1')));
          else pathspecs.push(await pathspecOf(view.objects, [afterTree, beforeTree], path, pacer));
        }
        const style = {
          algorithm: oneOf(algorithm, Object.keys(DIFF_ALGORITHMS), 'algorithm'),
          whitespace: oneOf(whitespace, WHITESPACE_MODES, 'whitespace'),
          attributes: new Attributes(view, afterTree),
        };
        const changes = await listFileChanges(
          view,
          { beforeTree, afterTree, paths: pathspecs, renames, copies },
          pacer,
        );
        return changes.map((change, index) =>
          showChange(view, change, style, () => changes.slice(index, index + FILES_AHEAD)),
        );
      }),
  };
}

function showChange(
  view: RepositoryView,
  change: FileChange,
  style: DiffStyle,
  next: () => readonly FileChange[],
): GitFileChange {
  const { path, before, after, similarity } = change;
  // Anew for each call, so that a long list of changes holds no content.
  const compare = async <T>(
    signal: AbortSignal | undefined,
    read: (comparison: FileComparison, pacer: Pacer) => Promise<T>,
  ): Promise<T> => {
    signal?.throwIfAborted();
    const { objects } = view;
    const pacer = new Pacer(signal);
    // With a pacer of its own, since the failure of a guess must not count against this file.
    if (blobsOf(change).some((oid) => objects.lacks(oid)))
      await objects.prefetch(changedBlobs(next()), new Pacer(signal));
    return withPromised(pacer, () => read(new FileComparison(objects, before, after, pacer, style), pacer));
  };
  return {
    status: statusOf(change),
    path: decodeUtf8(path),
    before: before && showFile(before.path, before),
    after: after && showFile(after.path, after),
    similarity,
    statistics: ({ signal } = {}) =>
      compare(signal, async (comparison) => ({
        isBinary: await comparison.isBinary(),
        ...(await comparison.statistics()),
      })),
    hunks: ({ context, signal } = {}) =>
      compare(signal, async (comparison, pacer) => {
        const hunks = await readHunks(comparison, hunkOptions(context), pacer);
        return [...(await decodeHunks(view, comparison, hunks, pacer))];
      }),
    patch: ({ context, signal } = {}) =>
      compare(signal, async (comparison, pacer) =>
        (await formatPatch(view, change, comparison, hunkOptions(context), pacer)).toString(),
      ),
  };
}

function hunkOptions(context = 3): HunkOptions {
  return { context: wholeNumber(context, 'context'), maxBytes: LONGEST_TEXT };
}
