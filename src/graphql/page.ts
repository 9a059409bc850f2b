import { badInput, limitExceeded } from '../git/runtime/errors.js';
import { comparePositions, type Listing, type Position, type ScanOptions } from '../git/lists/listing.js';
import { decodeCursor } from './cursors.js';

export const DEFAULT_PAGE_SIZE = 100;
export const LARGEST_PAGE_SIZE = 10_000;

export interface PageArguments {
  readonly first?: number | null | undefined;
  readonly after?: string | null | undefined;
  readonly last?: number | null | undefined;
  readonly before?: string | null | undefined;
}

/** Checked page arguments. At least one of `first` and `last` is set. */
export interface PageRequest<P extends Position> {
  readonly first: number | undefined;
  readonly last: number | undefined;
  readonly after: P | undefined;
  readonly before: P | undefined;
}

export interface Page<T> {
  readonly items: readonly T[];
  hasPrevious(): boolean | Promise<boolean>;
  hasNext(): boolean | Promise<boolean>;
}

export function checkPageSizes({ first, last }: PageArguments): void {
  for (const [name, size] of [
    ['first', first ?? 0],
    ['last', last ?? 0],
  ] as const) {
    if (size < 0) throw badInput(`\`${name}\` is ${size}, but may not be negative.`);
    if (size > LARGEST_PAGE_SIZE) {
      throw limitExceeded(
        `\`${name}\` is ${size}, but a page holds at most ${LARGEST_PAGE_SIZE} items. Page on, or stream \`all\`.`,
      );
    }
  }
}

export function parsePageArguments<T, P extends Position>(listing: Listing<T, P>, page: PageArguments): PageRequest<P> {
  checkPageSizes(page);
  const { first, last, after, before } = page;
  return {
    first: first ?? (last == null ? DEFAULT_PAGE_SIZE : undefined),
    last: last ?? undefined,
    after: after == null ? undefined : decodeCursor(listing, after),
    before: before == null ? undefined : decodeCursor(listing, before),
  };
}

/** Relay's paging. One item more than the page tells whether it goes on; the other side is looked at only if asked. */
export async function readPage<T, P extends Position>(
  listing: Listing<T, P>,
  { first, last = Infinity, after, before }: PageRequest<P>,
): Promise<Page<T>> {
  const firstOf = async (bounds: { after?: P | undefined }): Promise<T | undefined> =>
    (await take(listing, { reverse: false, ...bounds }, 1))[0];

  if (listing.first && first === 1 && last > 0 && after === undefined && before === undefined) {
    const item = await listing.first();
    return {
      items: item === undefined ? [] : [item],
      hasPrevious: () => false,
      hasNext: async () => item !== undefined && (await take(listing, { reverse: false }, 2)).length > 1,
    };
  }
  if (first !== undefined) {
    const found = await take(listing, { after, before, reverse: false }, first + 1);
    const items = found.slice(0, first);
    const startsLater = async (): Promise<boolean> => {
      const [opening, own] = [await firstOf({}), found[0]];
      return (
        opening !== undefined &&
        (own === undefined || comparePositions(listing.positionOf(opening), listing.positionOf(own)) !== 0)
      );
    };
    return {
      items: items.slice(Math.max(0, items.length - last)),
      hasPrevious: () => items.length > last || (after !== undefined && startsLater()),
      hasNext: () => found.length > first,
    };
  }

  const found = await takeLast(listing, after, before, last + 1);
  const closing = found.at(-1);
  return {
    items: found.slice(Math.max(0, found.length - last)),
    hasPrevious: () => found.length > last,
    hasNext: async () =>
      before !== undefined &&
      (await firstOf({ after: closing === undefined ? after : listing.positionOf(closing) })) !== undefined,
  };
}

/** Stops the scan as soon as it has given `count` items. */
export async function take<T, P extends Position>(
  listing: Listing<T, P>,
  options: Omit<ScanOptions<P>, 'batchSize'>,
  count: number,
): Promise<T[]> {
  const items: T[] = [];
  for await (const batch of listing.scan({ batchSize: count, ...options })) {
    for (const item of batch) if (items.push(item) === count) return items;
  }
  return items;
}

async function takeLast<T, P extends Position>(
  listing: Listing<T, P>,
  after: P | undefined,
  before: P | undefined,
  count: number,
): Promise<T[]> {
  if (!listing.forwardOnly) return (await take(listing, { after, before, reverse: true }, count)).reverse();
  let items: T[] = [];
  for await (const batch of listing.scan({ after, before, reverse: false, batchSize: 1024 }))
    items = items.concat(batch).slice(-count);
  return items;
}
