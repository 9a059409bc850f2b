import { limitExceeded } from '../git/runtime/errors.js';
import { fixedListing } from '../git/lists/indexed-listing.js';
import { countItems, type Listing, type Position } from '../git/lists/listing.js';
import { encodeCursor } from './cursors.js';
import { ListSource, STREAM_BATCH_SIZE } from './execution/list-source.js';
import type { FieldInfo } from './execution/plan.js';
import { mapItems, type MaybePromise } from './maybe-promise.js';
import type { Context, Operation } from './operation.js';
import { LARGEST_PAGE_SIZE, parsePageArguments, readPage, take, type Page, type PageArguments } from './page.js';
import { listWithPromised } from '../git/odb/promised.js';

type ListField<T> = (args: unknown, context: Context, info: FieldInfo) => Promise<MaybePromise<T>[] | ListSource>;

/** The fields of every `…Connection` type. The executor calls those that are selected, and only they do any work. */
export interface Connection<Node> {
  readonly nodes: ListField<Node>;
  readonly edges: ListField<{ cursor(): string; node(): MaybePromise<Node> }>;
  readonly all: ListField<Node>;
  pageInfo(): Promise<object>;
  totalCount(): Promise<number>;
}

/** The one way from a listing to a connection. Bad page arguments fail here, before anything is read. */
export function connect<T, P extends Position, Node>(
  operation: Operation,
  source: Listing<T, P>,
  args: PageArguments,
  toNode: (item: T) => MaybePromise<Node>,
  isShort = false,
): Connection<Node> {
  const listing = operation.services.fetchesLazily ? listWithPromised(source, operation.pacer) : source;
  const request = parsePageArguments(listing, args);
  let reading: Promise<Page<T>> | undefined;
  const read = (): Promise<Page<T>> => readPage(listing, request);
  // Loaders wait for short work, so the parents of a whole page of commits are one batch.
  const page = (): Promise<Page<T>> => (reading ??= isShort ? Promise.resolve(operation.pacer.inTurn(read)) : read());
  // GitHub's clients take its cursors apart to build their own.
  const spelling = listing.spelling && operation.visit.followsGitHub ? listing.spelling : undefined;
  const cursorOf = (item: T): string => {
    const position = listing.positionOf(item);
    return spelling?.write(position) ?? encodeCursor(listing.order, position);
  };
  const optionalCursor = (item: T | undefined): string | undefined => (item === undefined ? undefined : cursorOf(item));

  async function* pageAsBatch(): AsyncGenerator<readonly T[]> {
    yield (await page()).items;
  }
  const pageField =
    <R>(map: (item: T) => MaybePromise<R>): ListField<R> =>
    async (_args, _context, { stream }) =>
      stream ? new ListSource(pageAsBatch(), map) : mapItems((await page()).items, map);

  return {
    nodes: pageField(toNode),
    edges: pageField((item) => ({ cursor: () => cursorOf(item), node: () => toNode(item) })),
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
      const found = await page();
      return {
        hasNextPage: () => found.hasNext(),
        hasPreviousPage: () => found.hasPrevious(),
        startCursor: () => optionalCursor(found.items[0]),
        endCursor: () => optionalCursor(found.items.at(-1)),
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
  return connect(operation, fixedListing(order, items, operation.pacer), args, ({ item }) => toNode(item), true);
}
