import { parseOid, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { positionShape, type Position } from '../lists/listing.js';
import type { HistoryRange } from './history-query.js';

/** Enough to find a commit again within one history. */
export const PREFIX_LENGTH = 12;
/** More would make every cursor of a page long. They are then taken as they are at the time. */
const MOST_EXCLUSIONS_KEPT = 8;

/**
 * A commit in the history that the first page was cut from, so that later pages are not moved by a push. The anchor is
 * an earlier commit, or this one, from which a new walk gives the same rest: a server that has lost the walk starts there.
 */
export type HistoryPosition = readonly [
  index: number,
  prefix: string,
  range: string,
  anchor: string,
  anchorIndex: number,
];

const hasShape = positionShape('number', 'string', 'string', 'string', 'number');

export function isHistoryPosition(hash: HashAlgorithm, position: Position): position is HistoryPosition {
  if (!hasShape(position)) return false;
  const [index, prefix, range, anchor, anchorIndex] = position;
  const oids = range.split(' ', MOST_EXCLUSIONS_KEPT + 2);
  return (
    [index, anchorIndex, index - anchorIndex].every((value) => Number.isSafeInteger(value) && value >= 0) &&
    prefix.length === PREFIX_LENGTH &&
    oids.length <= MOST_EXCLUSIONS_KEPT + 1 &&
    [...oids, ...(anchor === '' ? [] : [anchor])].every((oid) => parseOid(hash, oid) === oid)
  );
}

export function rangeToText({ head, exclude }: HistoryRange): string {
  return exclude.length > MOST_EXCLUSIONS_KEPT ? head : [head, ...exclude].join(' ');
}

export function rangeFromText(text: string, current: HistoryRange): HistoryRange {
  const [head, ...exclude] = text.split(' ') as [Oid, ...Oid[]];
  return { head, exclude: current.exclude.length > MOST_EXCLUSIONS_KEPT ? current.exclude : exclude };
}

/** GitHub's `<head> <index>`, which names no commit. Clients that count back from `totalCount` can come to -1. */
export function readIndexPosition(
  hash: HashAlgorithm,
  text: string,
  current: HistoryRange,
): HistoryPosition | undefined {
  const [, hex = '', index] = /^(\w+) (\d{1,15}|-1)$/.exec(text) ?? [];
  const head = parseOid(hash, hex);
  return head ? [Number(index), '', rangeToText({ head, exclude: current.exclude }), '', 0] : undefined;
}

/** That form has no room for exclusions. */
export function writeIndexPosition([index, , range]: HistoryPosition): string | undefined {
  return range.includes(' ') ? undefined : `${range} ${index}`;
}
