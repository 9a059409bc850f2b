import { GitError, limitExceeded } from '../git/runtime/errors.js';
import { fixedListing } from '../git/lists/indexed-listing.js';
import { countItems, type Listing, type Position } from '../git/lists/listing.js';
import { encodeCursor } from './cursors.js';
import { ListSource, STREAM_BATCH_SIZE } from './execution/list-source.js';
import type { FieldInfo } from './execution/plan.js';
import { mapItems, type MaybePromise } from './maybe-promise.js';
import type { Context, Operation } from './operation.js';
import { LARGEST_PAGE_SIZE, parsePageArguments, readPage, take, type Page, type PageArguments } from './page.js';
import { listWithPromised } from '../git/odb/promised.js';

const CUT_SHORT = 'The time limit has cut the page short. Select `pageInfo` for a cursor to go on from.';

type ListField<T> = (args: unknown, context: Context, info: FieldInfo) => Promise<MaybePromise<T>[] | ListSource>;

/** The fields of every `…Connection` type. The executor calls those that are selected, and only they do any work. */
export interface Connection<Node> {
  readonly nodes: ListField<Node>;
  readonly edges: ListField<{ cursor(): string; node(): MaybePromise<Node> }>;
  readonly all: ListField<Node>;
  pageInfo(): Promise<object>;
  totalCount(): Promise<number>;
}

interface ConnectionOptions<T> {
  /** Whether reading a page is next to no work. */
  readonly isShort?: boolean;
  /** More fields for an edge. */
  readonly toEdge?: (item: T) => object;
}

/** The one way from a listing to a connection. Bad page arguments fail here, before anything is read. */
export function connect<T, P extends Position, Node>(
  operation: Operation,
  source: Listing<T, P>,
  args: PageArguments,
  toNode: (item: T) => MaybePromise<Node>,
  { isShort = false, toEdge }: ConnectionOptions<T> = {},
): Connection<Node> {
  const listing = operation.services.fetchesLazily ? listWithPromised(source, operation.pacer) : source;
  const request = parsePageArguments(listing, args);
  let reading: Promise<Page<T, P>> | undefined;
  const found: T[] = [];
  const waiting: (() => void)[] = [];
  const onItems = (items: readonly T[]): void => {
    for (const item of items) found.push(item);
    for (const wake of waiting.splice(0)) wake();
  };
  const read = (): Promise<Page<T, P>> =>
    readPage(listing, request, { cutoffTime: () => operation.cutoffTime, onItems });
  // Loaders wait for short work, so the parents of a whole page of commits are one batch.
  const page = (): Promise<Page<T, P>> =>
    (reading ??= isShort ? Promise.resolve(operation.pacer.inTurn(read)) : read());
  // GitHub's clients take its cursors apart to build their own.
  const spelling = listing.spelling && operation.visit.followsGitHub ? listing.spelling : undefined;
  const cursorOf = (item: T): string => {
    const position = listing.positionOf(item);
    return spelling?.write(position) ?? encodeCursor(listing.order, position);
  };
  const optionalCursor = (item: T | undefined): string | undefined => (item === undefined ? undefined : cursorOf(item));

  async function* pageAsFound(): AsyncGenerator<readonly T[]> {
    for (let sent = 0; ;) {
      const hasMore = new Promise<undefined>((wake) =>
        sent < found.length ? wake(undefined) : waiting.push(() => wake(undefined)),
      );
      const whole = await Promise.race([hasMore, page()]);
      const batch = (whole?.items ?? found).slice(sent);
      sent += batch.length;
      yield batch;
      if (whole) return;
    }
  }
  let hasPageInfo = false;
  const pageField =
    <R>(map: (item: T) => MaybePromise<R>): ListField<R> =>
    async (_args, _context, info) => {
      if (info.stream) return new ListSource(pageAsFound(), map);
      const { items, isCutShort } = await page();
      if (isCutShort && !hasPageInfo) operation.report(new GitError('TIMEOUT', CUT_SHORT), info);
      return mapItems(items, map);
    };

  return {
    nodes: pageField(toNode),
    edges: pageField((item) => ({ cursor: () => cursorOf(item), node: () => toNode(item), ...toEdge?.(item) })),
    async all(_args, _context, { stream }) {
      const options = { after: request.after, reverse: false };
      if (stream) return new ListSource(listing.scan({ batchSize: STREAM_BATCH_SIZE, ...options }), toNode);
      const items = await take(listing, options, LARGEST_PAGE_SIZE + 1);
      if (items.length <= LARGEST_PAGE_SIZE) return mapItems(items, toNode);
      throw limitExceeded(
        `The list has more than ${LARGEST_PAGE_SIZE} items. Select \`all\` with @stream, or page it.`,
      );
    },
    async pageInfo() {
      hasPageInfo = true;
      const whole = await page();
      const lastCursor = (): string | undefined => optionalCursor(whole.items.at(-1));
      return {
        hasNextPage: () => whole.hasNext(),
        hasPreviousPage: () => whole.hasPrevious(),
        startCursor: () => optionalCursor(whole.items[0]),
        endCursor: () =>
          whole.reached?.().then((at) => (at ? encodeCursor(listing.order, at) : lastCursor())) ?? lastCursor(),
      };
    },
    totalCount: () => countItems(listing),
  };
}

/** A connection over an array that never changes, such as a commit's parents. */
export function connectArray<T, Node>(
  operation: Operation,
  order: string,
  items: readonly T[],
  args: PageArguments,
  toNode: (item: T) => MaybePromise<Node>,
): Connection<Node> {
  return connect(operation, fixedListing(order, items, operation.pacer), args, ({ item }) => toNode(item), {
    isShort: true,
  });
}
