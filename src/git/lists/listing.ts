import type { Pacer } from '../runtime/pacer.js';
import { firstIndexWhere } from './search.js';

/** A place in an order, made of sort values rather than an index, so that it outlives changes to the list. */
export type Position = readonly (string | number)[];

export interface ScanOptions<P extends Position> {
  /** Both bounds are exclusive, and keep their meaning in a reverse scan. */
  readonly after?: P | undefined;
  readonly before?: P | undefined;
  readonly reverse: boolean;
  /** How many items the caller expects to want at once. A hint: batches may be of any size. */
  readonly batchSize: number;
  /** For a costly listing. */
  readonly cutoff?: Cutoff<P> | undefined;
}

/** Lets a scan end early and say how far it came, which may be past its last item. */
export interface Cutoff<P extends Position> {
  /** As `performance.now` tells it. */
  readonly time: number;
  reached?: P | undefined;
}

/** If it is, the scan has been noted to have come this far, and must end. Ask only after some progress. */
export function isPastCutoff<P extends Position>(cutoff: Cutoff<P> | undefined, position: () => P): boolean {
  if (!cutoff || performance.now() < cutoff.time) return false;
  cutoff.reached = position();
  return true;
}

export type Batches<T> = AsyncIterable<readonly T[]> | Iterable<readonly T[]>;

/** An ordered list that can be read lazily from any position. Every connection of the API is one. */
export interface Listing<T, P extends Position = Position> {
  /** Names the order. A position means nothing in a listing with another one. */
  readonly order: string;
  /** Set where a list can only be produced from its start; it is then never scanned in reverse. */
  readonly forwardOnly?: boolean;
  /** Set where the next item may be any amount of work away. A page then reads no more than it must, and has a cutoff. */
  readonly isCostly?: boolean;
  positionOf(item: T): P;
  /** Positions come back from clients, so their shape is checked. */
  isPosition(position: Position): position is P;
  scan(options: ScanOptions<P>): Batches<T>;
  /** Where there is a quicker way than a scan. */
  count?(): number | Promise<number>;
  /** Where clients write positions themselves. Each gives undefined for what has no such form. */
  readonly spelling?: { read(text: string): P | undefined; write(position: P): string | undefined } | undefined;
  /** Where the first item alone costs much less than the first two. */
  readonly first?: (() => Promise<T | undefined>) | undefined;
}

type ValueOf<Kind> = Kind extends 'string' ? string : number;

/** An `isPosition` for positions of a fixed shape. */
export function positionShape<const Kinds extends readonly ('string' | 'number')[]>(...kinds: Kinds) {
  return (position: Position): position is { [Index in keyof Kinds]: ValueOf<Kinds[Index]> } =>
    position.length === kinds.length && position.every((value, index) => typeof value === kinds[index]);
}

export function comparePositions(a: Position, b: Position): number {
  for (let index = 0; ; index++) {
    const left = a[index];
    const right = b[index];
    if (left === undefined || right === undefined) return a.length - b.length;
    if (left !== right) return left < right ? -1 : 1;
  }
}

/** The indexes [start, end) of the items that lie between a scan's bounds, in a list sorted by position. */
export function boundsOf<P extends Position>(
  length: number,
  positionAt: (index: number) => P,
  { after, before }: Pick<ScanOptions<P>, 'after' | 'before'>,
): [start: number, end: number] {
  const start = after ? firstIndexWhere(0, length, (index) => comparePositions(positionAt(index), after) > 0) : 0;
  if (!before) return [start, length];
  return [start, firstIndexWhere(start, length, (index) => comparePositions(positionAt(index), before) >= 0)];
}

/** Reads a synchronous source in batches, taking turns. An undefined item is a chance to pause, and is dropped. */
export async function* inBatches<T>(items: Iterable<T | undefined>, size: number, pacer: Pacer): AsyncGenerator<T[]> {
  let batch: T[] = [];
  for (const item of items) {
    if (item !== undefined && batch.push(item) >= size) {
      yield batch;
      batch = [];
    }
    if (pacer.isDue()) await pacer.pause();
  }
  if (batch.length > 0) yield batch;
}

export const SCAN_EVERYTHING = { reverse: false, batchSize: 1024 } as const;

export async function countItems<T, P extends Position>(listing: Listing<T, P>): Promise<number> {
  if (listing.count) return listing.count();
  return countBatches(listing.scan(SCAN_EVERYTHING));
}

export async function countBatches(batches: Batches<unknown>): Promise<number> {
  let count = 0;
  for await (const batch of batches) count += batch.length;
  return count;
}
