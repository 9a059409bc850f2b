import { Attributes } from '../attributes/attributes.js';
import { filePosition, isFilePosition, walkFiles, type ListedFile } from '../content/list-files.js';
import { literalIfPresent, parsePathspecs } from '../diff/pathspec.js';
import type { PathFilter } from '../diff/tree-diff.js';
import type { Oid } from '../hash/hash.js';
import { isPastCutoff, type Listing, type Position, type ScanOptions } from '../lists/listing.js';
import { isRegularFile } from '../objects/tree.js';
import { withPromised } from '../odb/promised.js';
import { asGitError, type GitError } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { BlobSearch, NO_LINES, type FoundLine, type Progress } from './blob-search.js';
import type { Pattern } from './pattern.js';
import { ReadAhead } from './read-ahead.js';

/** The line of a position that lies after a whole file. */
const PAST_LAST_LINE = Number.MAX_SAFE_INTEGER;

export interface TreeSearch {
  readonly pattern: Pattern;
  /** Paths that the tree has, or else pathspecs; none means everything. */
  readonly paths: readonly ByteString[];
  /** Told of each file that cannot be read, and the search goes on. Without it, the first one fails the search. */
  readonly onFailure?: ((error: GitError) => void) | undefined;
}

export interface FileMatch {
  readonly file: ListedFile;
  readonly found: FoundLine;
}

/** A line, and then its file's place as `listFiles` has it. */
export type MatchPosition = readonly [line: number, ...file: Position];

export function matchPosition({ file, found }: FileMatch): MatchPosition {
  return [found.lineNumber, ...filePosition(file)];
}

export function isMatchPosition(position: Position): position is MatchPosition {
  return Number.isSafeInteger(position[0]) && isFilePosition(position.slice(1));
}

/** `git grep -I -n` in a tree. */
export function searchTree(
  view: RepositoryView,
  tree: Oid,
  search: TreeSearch,
  pacer: Pacer,
): Listing<FileMatch, MatchPosition> {
  const filter = parsePathspecs(search.paths.map((path) => literalIfPresent(view.objects, [tree], path)));
  return {
    order: `matches of ${search.pattern.key}`,
    forwardOnly: true,
    isCostly: true,
    positionOf: matchPosition,
    isPosition: isMatchPosition,
    scan: (options) => new Scan(view, tree, search, filter, pacer).matches(options),
  };
}

class Scan {
  readonly #blobs: BlobSearch;
  readonly #attributes: Attributes;
  readonly #ahead: ReadAhead;
  /** Counts whatever keeps the folders around it from being known to have no match. */
  #doubts = 0;

  constructor(
    private readonly view: RepositoryView,
    private readonly tree: Oid,
    private readonly search: TreeSearch,
    private readonly filter: PathFilter | undefined,
    private readonly pacer: Pacer,
  ) {
    this.#blobs = new BlobSearch(view, search.pattern, pacer);
    this.#attributes = new Attributes(view, tree);
    this.#ahead = new ReadAhead(view.objects, this.#blobs, (first) => this.#wantedFrom(first), pacer);
  }

  async *matches(options: ScanOptions<MatchPosition>): AsyncGenerator<FileMatch[], void> {
    try {
      yield* this.#matches(options);
    } finally {
      this.#ahead.stop();
    }
  }

  async *#matches({ after, before, cutoff }: ScanOptions<MatchPosition>): AsyncGenerator<FileMatch[], void> {
    const { pacer } = this;
    const lineOf = (bound: MatchPosition | undefined, file: ListedFile): number | undefined =>
      file.entry.name === bound?.at(-2) && file.path === pathOf(bound) ? bound[0] : undefined;
    for (const file of this.#files(after?.slice(1), before?.slice(1))) {
      if (pacer.isDue()) await pacer.pause();
      if (!file) continue;
      const afterLine = lineOf(after, file) ?? 0;
      let known = this.#isWanted(file) && afterLine !== PAST_LAST_LINE ? this.#blobs.known(file.entry.oid) : NO_LINES;
      if (!known && this.#blobs.isNew(file.entry.oid)) {
        await this.#ahead.reach(file);
        known = this.#blobs.known(file.entry.oid);
      }
      if (known?.length !== 0) {
        const beforeLine = lineOf(before, file) ?? Infinity;
        for await (const { lines, searchedUpTo } of await this.#progressIn(file, known, afterLine)) {
          const wanted = lines.filter(({ lineNumber }) => lineNumber > afterLine && lineNumber < beforeLine);
          if (wanted.length > 0) yield wanted.map((found) => ({ file, found }));
          if (searchedUpTo > afterLine && isPastCutoff(cutoff, () => [searchedUpTo, ...filePosition(file)] as const))
            return;
        }
        if (this.#blobs.known(file.entry.oid)?.length !== 0) this.#doubts++;
      }
      if (afterLine !== PAST_LAST_LINE && isPastCutoff(cutoff, () => [PAST_LAST_LINE, ...filePosition(file)] as const))
        return;
    }
  }

  #files(after: Position | undefined, before: Position | undefined): Generator<ListedFile | undefined> {
    const doubtsOnEntry: number[] = [];
    const enters = ({ path, entry }: ListedFile): boolean => {
      if (this.#blobs.isQuiet(entry.oid)) return false;
      if (this.filter?.enters(path) !== false) return doubtsOnEntry.push(this.#doubts) > 0;
      this.#doubts++;
      return false;
    };
    const leaves = ({ entry }: ListedFile, isWhole: boolean): void => {
      if (doubtsOnEntry.pop() === this.#doubts && isWhole) this.#blobs.markQuiet(entry.oid);
    };
    const request = { tree: this.tree, path: '', recursive: true, keepsBounds: true, enters, leaves };
    return walkFiles(this.view.objects, request, { after, before, reverse: false });
  }

  /** As in Git, links and submodules are not searched. */
  #isWanted({ path, entry: { mode, oid } }: ListedFile): boolean {
    if (!isRegularFile(mode)) return false;
    if (this.filter?.keeps({ path, mode, oid }) !== false) return true;
    this.#doubts++;
    return false;
  }

  async #progressIn(file: ListedFile, known: readonly FoundLine[] | undefined, afterLine: number): Promise<Parts> {
    try {
      const isBinary = await withPromised(this.pacer, () => this.pacer.run(this.#attributes.declaresBinary(file.path)));
      if (isBinary) return [];
      if (known) return [{ lines: known, searchedUpTo: PAST_LAST_LINE }];
      const parts = await withPromised(this.pacer, () =>
        this.#blobs.search(file.entry.oid, isBinary === false, afterLine),
      );
      return parts ? this.#unlessFailing(parts) : [];
    } catch (error) {
      this.#fail(error);
      return [];
    }
  }

  async *#unlessFailing(parts: AsyncGenerator<Progress, void>): AsyncGenerator<Progress, void> {
    try {
      yield* parts;
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (!this.search.onFailure) throw error;
    this.search.onFailure(asGitError(error));
  }

  *#wantedFrom(first: ListedFile): Generator<ListedFile | undefined> {
    const enters = ({ path, entry }: ListedFile): boolean =>
      this.filter?.enters(path) !== false && !this.#blobs.isQuiet(entry.oid);
    const request = { tree: this.tree, path: '', recursive: true, keepsBounds: true, enters };
    for (const file of walkFiles(this.view.objects, request, { after: filePosition(first), reverse: false }))
      yield file && this.#isWanted(file) ? file : undefined;
  }
}

type Parts = AsyncIterable<Progress> | Iterable<Progress>;

function pathOf([, ...file]: MatchPosition): ByteString {
  return file.filter((part) => typeof part === 'string').join('');
}
