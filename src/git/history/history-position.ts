import { parseOid, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { positionShape, type Position } from '../lists/listing.js';
import type { HistoryRange } from './history-query.js';

/** Enough to find a commit again within one history. */
export const PREFIX_LENGTH = 12;
/** Of the excluded commits, and of the further starts. More would make every cursor of a page long. They are then taken as they are at the time. */
const MOST_KEPT = 8;
/** Marks a further start among the excluded commits. */
const START = '+';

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
  const oids = range.replaceAll(` ${START}`, ' ').split(' ', 2 * MOST_KEPT + 2);
  return (
    [index, anchorIndex, index - anchorIndex].every((value) => Number.isSafeInteger(value) && value >= 0) &&
    prefix.length === PREFIX_LENGTH &&
    oids.length <= 2 * MOST_KEPT + 1 &&
    [...oids, ...(anchor === '' ? [] : [anchor])].every((oid) => parseOid(hash, oid) === oid)
  );
}

export function rangeToText({ head, include = [], exclude }: HistoryRange): string {
  const kept = (oids: readonly Oid[]): readonly Oid[] => (oids.length > MOST_KEPT ? [] : oids);
  return [head, ...kept(exclude), ...kept(include).map((oid) => START + oid)].join(' ');
}

export function rangeFromText(text: string, { include = [], exclude }: HistoryRange): HistoryRange {
  const [head, ...others] = text.split(' ') as [Oid, ...string[]];
  const starts = others.filter((oid) => oid.startsWith(START)).map((oid) => oid.slice(START.length));
  return {
    head,
    include: starts.length > 0 ? starts : include,
    exclude: exclude.length > MOST_KEPT ? exclude : others.filter((oid) => !oid.startsWith(START)),
  };
}

/** GitHub's `<head> <index>`, which names no commit. Clients that count back from `totalCount` can come to -1. */
export function readIndexPosition(
  hash: HashAlgorithm,
  text: string,
  current: HistoryRange,
): HistoryPosition | undefined {
  const [, hex = '', index] = /^(\w+) (\d{1,15}|-1)$/.exec(text) ?? [];
  const head = parseOid(hash, hex);
  return head ? [Number(index), '', rangeToText({ ...current, head }), '', 0] : undefined;
}

/** That form has no room for exclusions. */
export function writeIndexPosition([index, , range]: HistoryPosition): string | undefined {
  return range.includes(' ') ? undefined : `${range} ${index}`;
}
