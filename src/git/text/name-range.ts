import type { ByteString } from './bytes.js';

/** The names from `from`, inclusive, up to `to`, exclusive, in byte order. */
export interface NameRange {
  readonly from: ByteString;
  readonly to: ByteString;
}

/** Greater than every byte, so it sorts after every name that shares its prefix. */
const PAST_EVERY_BYTE = '\u0100';

export const EVERY_NAME: NameRange = { from: '', to: PAST_EVERY_BYTE };

export function prefixRange(prefix: ByteString): NameRange {
  return { from: prefix, to: prefix + PAST_EVERY_BYTE };
}

/** The least name that is greater than `name`. */
export function justAfter(name: ByteString): ByteString {
  return `${name}\0`;
}

/** The names strictly between two optional ones. */
export function rangeBetween(after: ByteString | undefined, before: ByteString | undefined): NameRange {
  return { from: after === undefined ? '' : justAfter(after), to: before ?? PAST_EVERY_BYTE };
}

export function intersect(a: NameRange, b: NameRange): NameRange {
  return { from: a.from > b.from ? a.from : b.from, to: a.to < b.to ? a.to : b.to };
}

export function isEmptyRange(range: NameRange): boolean {
  return range.from >= range.to;
}

export function inRange(range: NameRange, name: ByteString): boolean {
  return name >= range.from && name < range.to;
}

/** What is left of a range once a scan has come as far as `name`. */
export function rangePast(range: NameRange, name: ByteString, reverse: boolean): NameRange {
  return reverse ? { from: range.from, to: name } : { from: justAfter(name), to: range.to };
}

/** The part of a range that a scan has covered once it has come as far as `name`. */
export function rangeThrough(range: NameRange, name: ByteString, reverse: boolean): NameRange {
  return reverse ? { from: name, to: range.to } : { from: range.from, to: justAfter(name) };
}
