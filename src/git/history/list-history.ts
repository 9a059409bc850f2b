import { literalIfPresent, mayBePattern, parsePathspecs } from '../diff/pathspec.js';
import { commitTable, type CommitId, type CommitTable } from '../graph/commit-table.js';
import { exclusiveCommits } from '../graph/exclusive-commits.js';
import type { RepositoryView } from '../view/repository-view.js';
import { withPromised } from '../odb/promised.js';
import { badInput, GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Listing, Position, ScanOptions } from '../lists/listing.js';
import type { Pacer } from '../runtime/pacer.js';
import { indexesBetween } from '../lists/search.js';
import { countAncestors } from './count-commits.js';
import {
  isHistoryPosition,
  PREFIX_LENGTH,
  rangeFromText,
  rangeToText,
  readIndexPosition,
  writeIndexPosition,
  type HistoryPosition,
} from './history-position.js';
import { ChangeFilter } from './change-filter.js';
import { filterHistory } from './filter-history.js';
import type { ChangeTest } from '../search/pickaxe.js';
import { describeOptions, headsOf, pathspecsOf, type HistoryOptions, type HistoryRange } from './history-query.js';
import { HistoryWalk, LARGEST_BATCH } from './history-walk.js';
import { entryOf, withoutMagic } from './path-limit.js';
import type { ByteString } from '../text/bytes.js';

/** A walk that stands for a history from one of its commits on. */
interface Stretch {
  readonly walk: HistoryWalk;
  /** The index in the history of the walk's first commit. */
  readonly offset: number;
  readonly range: string;
}

export interface HistoryItem {
  readonly oid: Oid;
  /** With `follow`, the file's path in this commit. */
  readonly path?: ByteString | undefined;
  readonly stretch: Stretch;
  /** In the stretch's walk. */
  readonly index: number;
}

export interface ListOptions extends HistoryOptions {
  /** Tells lists apart whose ranges mean other things. */
  readonly name?: string;
  readonly oldestFirst?: boolean;
  readonly changes?: ChangeTest | undefined;
  /** The head's last commit to a literal path, from a caller who gathers many paths into one walk. */
  readonly findLastCommit?: (path: ByteString) => Promise<Oid | undefined>;
}

/** `git rev-list`, or with `oldestFirst` its `--reverse`. */
export function listHistory(
  view: RepositoryView,
  range: HistoryRange,
  options: ListOptions,
  pacer: Pacer,
): Listing<HistoryItem, HistoryPosition> {
  const { follow, messages, changes } = options;
  const literal = optionsAt(view, range.head, options);
  // A bad path fails here, whichever fields are selected.
  parsePathspecs(pathspecsOf(literal));
  if (follow && (literal.path === undefined || literal.morePaths || !withoutMagic(literal.path))) {
    throw badInput('`follow` needs one `path`, with no other magic than `top` and `literal`.');
  }
  // Git follows no rename in a commit that a pattern leaves out, so then the walk itself has to ask.
  const later = follow ? undefined : messages;
  const table = commitTable(view);
  if (!later && !changes) return listWalk(view, table, range, options, pacer);

  const name = `${options.name ?? ''} ${later?.key ?? ''} ${changes?.key ?? ''}`;
  const history = listWalk(
    view,
    table,
    range,
    { ...options, name, messages: later ? undefined : messages, changes: undefined },
    pacer,
  );
  const byChanges = changes && new ChangeFilter(view, table, range.head, changes, literal, pacer);
  const keeps = async ({ oid, path }: HistoryItem, givesUp: () => boolean): Promise<boolean | undefined> => {
    if (later && !(await later.keeps(view.objects.commit(oid), pacer))) return false;
    return !byChanges || withPromised(pacer, () => byChanges.keeps(oid, path, givesUp));
  };
  const prefetch =
    byChanges && view.odb.canFetch
      ? (items: readonly HistoryItem[]) => withPromised(pacer, () => byChanges.prefetch(items))
      : undefined;
  return filterHistory(
    history,
    table,
    { key: `${byChanges?.key ?? ''} ${describeOptions(literal)}`, keeps, prefetch },
    pacer,
  );
}

function listWalk(
  view: RepositoryView,
  table: CommitTable,
  range: HistoryRange,
  listOptions: ListOptions,
  pacer: Pacer,
): Listing<HistoryItem, HistoryPosition> {
  // The walk is cached with its options, which must not keep a request alive.
  const { name = '', oldestFirst = false, findLastCommit, ...options } = listOptions;
  const { path } = optionsAt(view, range.head, options);
  const history = new History(view, table, range, options, pacer);
  const isPlain =
    !oldestFirst &&
    headsOf(range).length + range.exclude.length === 1 &&
    !options.fullHistory &&
    describeOptions({ ...options, path: undefined }) === '';
  const entry = isPlain && path !== undefined ? entryOf(path) : undefined;
  return {
    order: `history ${name} ${String(oldestFirst)} ${describeOptions(options)}`,
    positionOf,
    isPosition: (position: Position) => isHistoryPosition(view.hash, position),
    spelling: oldestFirst
      ? undefined
      : { read: (text) => readIndexPosition(view.hash, text, range), write: writeIndexPosition },
    count: () => history.count(),
    first: findLastCommit && entry !== undefined ? () => history.first(() => findLastCommit(entry)) : undefined,
    scan: (scan) =>
      history.scan(oldestFirst ? { ...scan, after: scan.before, before: scan.after, reverse: !scan.reverse } : scan),
  };
}

function optionsAt({ objects }: RepositoryView, head: Oid, options: HistoryOptions): HistoryOptions {
  if (!pathspecsOf(options).some(mayBePattern)) return options;
  const [path, ...more] = pathspecsOf(options).map((one) =>
    literalIfPresent(objects, [objects.commit(head).tree], one),
  );
  return { ...options, path, morePaths: options.morePaths && more };
}

function positionOf({ oid, index, stretch: { walk, offset, range } }: HistoryItem): HistoryPosition {
  const narrow = walk.narrowAtOrBefore(index);
  const anchor = narrow < 0 || offset + narrow === 0 ? '' : walk.table.oid(walk.commits.at(narrow));
  return [offset + index, oid.slice(0, PREFIX_LENGTH), range, anchor, anchor === '' ? 0 : offset + narrow];
}

class History {
  constructor(
    private readonly view: RepositoryView,
    private readonly table: CommitTable,
    private readonly range: HistoryRange,
    private readonly options: HistoryOptions,
    private readonly pacer: Pacer,
  ) {}

  async count(): Promise<number> {
    const { table, range } = this;
    // An order changes no count, but for the dates at which it lets a line of history end.
    const { since, follow } = this.options;
    const options = since === undefined && !follow ? { ...this.options, order: undefined } : this.options;
    if (describeOptions(options) === '') {
      const idsOf = (oids: readonly Oid[]): CommitId[] => oids.map((oid) => table.idOf(oid));
      if (range.exclude.length > 0)
        return (await this.pacer.run(exclusiveCommits(table, idsOf(headsOf(range)), idsOf(range.exclude)))).count;
      if (!range.include?.length) return this.pacer.run(countAncestors(table, table.idOf(range.head)));
    }
    return this.#lengthUpTo(this.#whole(range, optionsAt(this.view, range.head, options)), Infinity);
  }

  async first(find: () => Promise<Oid | undefined>): Promise<HistoryItem | undefined> {
    const stretch = this.#whole(this.range);
    const { walk } = stretch;
    walk.newest ??= { oid: walk.commits.length > 0 ? this.table.oid(walk.commits.at(0)) : await find() };
    return walk.newest.oid === undefined ? undefined : { oid: walk.newest.oid, stretch, index: 0 };
  }

  async *scan({ after, before, reverse, batchSize }: ScanOptions<HistoryPosition>): AsyncGenerator<HistoryItem[]> {
    const bound = after ?? before;
    const found = bound && (await this.#locate(bound, after !== undefined && before === undefined));
    const stretch = found?.stretch ?? this.#whole(this.range);
    let start = after && found ? found.index + 1 : 0;
    let end = (before && (after ? await this.#search(stretch, before) : found?.index)) ?? Infinity;
    if (reverse) end = await this.#lengthUpTo(stretch, end);
    const size = Math.min(batchSize, LARGEST_BATCH);
    const { commits, paths } = stretch.walk;
    while (start < end) {
      const from = reverse ? Math.max(start, end - size) : start;
      const to = reverse ? end : await this.#lengthUpTo(stretch, Math.min(end, start + size));
      if (from >= to) return;
      const itemAt = (index: number): HistoryItem => ({
        oid: this.table.oid(commits.at(index)),
        path: paths[index],
        stretch,
        index,
      });
      yield Array.from(indexesBetween(from, to, reverse), itemAt);
      if (reverse) end = from;
      else start = to;
      if (this.pacer.isDue()) await this.pacer.pause();
    }
  }

  /** The history that the position was taken in, if its commits are still there, and else today's. */
  async #locate(position: HistoryPosition, mayStartLate: boolean): Promise<{ stretch: Stretch; index: number }> {
    const [index, prefix, rangeText, anchor, anchorIndex] = position;
    const range = rangeFromText(rangeText, this.range);
    if (prefix === '' && !this.#isCommit(range.head))
      throw new GitError('INVALID_CURSOR', `The cursor starts from ${range.head}, which is no commit here.`);
    // The path keeps the meaning that it had on the first page, even if its file has gone since.
    const options = optionsAt(this.view, (this.#isCommit(range.head) ? range : this.range).head, this.options);
    const isWalked = (HistoryWalk.find(this.table, range, options)?.commits.length ?? 0) > index;
    if (mayStartLate && !isWalked && anchor !== '' && range.exclude.length === 0 && this.#isCommit(anchor)) {
      const stretch = { ...this.#whole({ head: anchor, exclude: [] }, options), offset: anchorIndex, range: rangeText };
      if (await this.#isAt(stretch, position)) return { stretch, index: index - anchorIndex };
    }
    const starts = range.include === this.range.include ? [range.head] : headsOf(range);
    const isIntact = [...starts, ...range.exclude].every((oid) => this.#isCommit(oid));
    const stretch = this.#whole(isIntact ? range : this.range);
    return { stretch, index: await this.#search(stretch, position) };
  }

  async #search(stretch: Stretch, position: HistoryPosition): Promise<number> {
    if (position[1] === '' || (await this.#isAt(stretch, position))) return position[0];
    for (let index = 0; index < (await this.#lengthUpTo(stretch, index + 1)); index++) {
      if (this.table.oid(stretch.walk.commits.at(index)).startsWith(position[1])) return index;
      if (this.pacer.isDue()) await this.pacer.pause();
    }
    throw new GitError('INVALID_CURSOR', 'The commit that the cursor stands for is no longer in this history.');
  }

  async #isAt(stretch: Stretch, [index, prefix]: HistoryPosition): Promise<boolean> {
    const own = index - stretch.offset;
    const isThere = own < (await this.#lengthUpTo(stretch, own + 1));
    return isThere && this.table.oid(stretch.walk.commits.at(own)).startsWith(prefix);
  }

  async #lengthUpTo({ walk }: Stretch, length: number): Promise<number> {
    await walk.extendTo(length, this.view, this.pacer);
    return Math.min(length, walk.commits.length);
  }

  #whole(range: HistoryRange, options = optionsAt(this.view, range.head, this.options)): Stretch {
    return { walk: HistoryWalk.of(this.table, range, options), offset: 0, range: rangeToText(range) };
  }

  #isCommit(oid: Oid): boolean {
    return this.view.objects.findHeader(oid)?.type === 'commit';
  }
}
