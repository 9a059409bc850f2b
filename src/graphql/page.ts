import { badInput, limitExceeded } from '../git/runtime/errors.js';
import { comparePositions, type Cutoff, type Listing, type Position, type ScanOptions } from '../git/lists/listing.js';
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

export interface Page<T, P extends Position> {
  readonly items: readonly T[];
  /** Whether the time limit has left it with fewer items than were asked for. */
  readonly isCutShort?: boolean;
  /** How far a costly listing was read, where that is past the last item. */
  reached?(): Promise<P | undefined>;
  hasPrevious(): boolean | Promise<boolean>;
  hasNext(): boolean | Promise<boolean>;
}

/** For a page of a costly listing. */
export interface Scanning<T> {
  readonly cutoffTime: () => number;
  /** Told of the page's items as they are found. */
  readonly onItems: (items: readonly T[]) => void;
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
  request: PageRequest<P>,
  scanning: Scanning<T>,
): Promise<Page<T, P>> {
  const { first, last = Infinity, after, before } = request;
  if (listing.isCostly && first !== undefined && last === Infinity)
    return readCostlyPage(listing, request, first, scanning);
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

/** The item after the page is looked for only if asked, since there may be none in all the rest. */
async function readCostlyPage<T, P extends Position>(
  listing: Listing<T, P>,
  { after, before }: PageRequest<P>,
  first: number,
  { cutoffTime, onItems }: Scanning<T>,
): Promise<Page<T, P>> {
  const cutoff: Cutoff<P> = { time: cutoffTime() };
  const options = { after, before, cutoff, reverse: false };
  const items = first === 0 ? [] : await take(listing, options, first, onItems);
  const lookOn = async (): Promise<boolean> => {
    const closing = items.at(-1);
    const rest = { ...options, after: closing === undefined ? after : listing.positionOf(closing) };
    return (items.length === first && (await take(listing, rest, 1)).length > 0) || cutoff.reached !== undefined;
  };
  let hasNext: Promise<boolean> | undefined;
  return {
    items,
    isCutShort: cutoff.reached !== undefined,
    hasPrevious: () => after !== undefined,
    hasNext: () => (hasNext ??= lookOn()),
    // A moment later it is known whether `hasNextPage` is selected too. If not, nobody needs the look.
    reached: () =>
      Promise.resolve()
        .then(() => hasNext)
        .then(() => cutoff.reached),
  };
}

/** Stops the scan as soon as it has given `count` items. */
export async function take<T, P extends Position>(
  listing: Listing<T, P>,
  options: Omit<ScanOptions<P>, 'batchSize'>,
  count: number,
  onItems?: (items: readonly T[]) => void,
): Promise<T[]> {
  const items: T[] = [];
  for await (const batch of listing.scan({ batchSize: count, ...options })) {
    onItems?.(batch.slice(0, count - items.length));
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
