import { getDirectiveValues, type GraphQLResolveInfo } from 'graphql';
import { limitExceeded } from '../git/support/errors.js';
import { fixedListing } from '../git/support/indexed-listing.js';
import { countItems, type Batches, type Listing, type Position } from '../git/support/listing.js';
import { encodeCursor } from './cursors.js';
import { mapItems, type MaybePromise } from './maybe-promise.js';
import type { Operation } from './operation.js';
import { LARGEST_PAGE_SIZE, parsePageArguments, readPage, take, type Page, type PageArguments } from './page.js';

const STREAM_BATCH_SIZE = 256;

type ListField<T> = (
  args: unknown,
  context: unknown,
  info: GraphQLResolveInfo,
) => Promise<MaybePromise<T>[]> | AsyncIterable<T>;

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
  listing: Listing<T, P>,
  args: PageArguments,
  toNode: (item: T) => MaybePromise<Node>,
): Connection<Node> {
  const request = parsePageArguments(listing, args);
  let reading: Promise<Page<T>> | undefined;
  const page = (): Promise<Page<T>> => (reading ??= readPage(listing, request));
  const cursorOf = (item: T): string => encodeCursor(listing.order, listing.positionOf(item));
  const optionalCursor = (item: T | undefined): string | undefined => (item === undefined ? undefined : cursorOf(item));

  async function* pageAsBatch(): AsyncGenerator<readonly T[]> {
    yield (await page()).items;
  }
  const pageField =
    <R>(map: (item: T) => MaybePromise<R>): ListField<R> =>
    (_args, _context, info) =>
      isStreamed(info) ? stream(operation, pageAsBatch(), map) : page().then(({ items }) => mapItems(items, map));

  return {
    nodes: pageField(toNode),
    edges: pageField((item) => ({ cursor: () => cursorOf(item), node: () => toNode(item) })),
    all(_args, _context, info) {
      const options = { after: request.after, reverse: false };
      if (isStreamed(info))
        return stream(operation, listing.scan({ ...options, batchSize: STREAM_BATCH_SIZE }), toNode);
      return take(listing, options, LARGEST_PAGE_SIZE + 1).then((items) => {
        if (items.length <= LARGEST_PAGE_SIZE) return mapItems(items, toNode);
        throw limitExceeded(
          `The list has more than ${LARGEST_PAGE_SIZE} items. Select \`all\` with @stream, or page it.`,
        );
      });
    },
    async pageInfo() {
      const read = await page();
      return {
        hasNextPage: () => read.hasNext(),
        hasPreviousPage: () => read.hasPrevious(),
        startCursor: () => optionalCursor(read.items[0]),
        endCursor: () => optionalCursor(read.items.at(-1)),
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
  return connect(operation, fixedListing(order, items, operation.pacer), args, ({ item }) => toNode(item));
}

function isStreamed({ schema, fieldNodes: [field], variableValues }: GraphQLResolveInfo): boolean {
  const directive = field?.directives?.length ? schema.getDirective('stream') : undefined;
  return Boolean(field && directive && getDirectiveValues(directive, field, variableValues)?.if);
}

/** Nodes are made a batch at a time, so that their reads are batched too, and given out as the client takes them. */
async function* stream<T, R>(
  operation: Operation,
  batches: Batches<T>,
  map: (item: T) => MaybePromise<R>,
): AsyncGenerator<R> {
  for await (const batch of batches) {
    for (let start = 0; start < batch.length; start += STREAM_BATCH_SIZE) {
      const nodes = mapItems(batch.slice(start, start + STREAM_BATCH_SIZE), map);
      // A rejection would end the stream, where an Error as an item costs that item alone.
      for (const node of nodes.map((item) =>
        item instanceof Promise ? item.catch((error: unknown) => error as R) : item,
      )) {
        const room = operation.flow?.makeRoom();
        if (room) await room;
        yield node;
      }
    }
  }
}
