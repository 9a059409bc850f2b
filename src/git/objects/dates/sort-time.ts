import type { ByteString } from '../../text/bytes.js';

const WRAP = 2n ** 64n;
const EXACT = 2n ** 52n;
/** What a commit-graph keeps of a time. */
const LOW_BITS = 34n;

/** Git's value for a time that is too large, or is -1. */
export const OVERFLOWED_TIME = WRAP - 1n;

/** Git reads seconds into an unsigned 64-bit number, so a date before 1970 comes after all others. */
export function unsignedTime(digits: ByteString): bigint {
  const trimmed = digits.replace(/^([+-]?)0+(?=\d)/, '$1');
  // Longer ones overflow anyway, and would be slow to convert.
  const value = BigInt(trimmed.slice(0, 22));
  return value >= WRAP || value <= -WRAP ? OVERFLOWED_TIME : BigInt.asUintN(64, value);
}

/**
 * A safe integer that sorts as `unsignedTime` does, and has its low bits. Only times over a hundred million years
 * away lose their exact order.
 */
export function sortTime(digits: ByteString): number {
  const plain = Number(digits);
  if (plain > 0 && plain < 2 ** 52) return plain;
  const time = unsignedTime(digits);
  if (time < EXACT) return Number(time);
  if (WRAP - time < EXACT / 2n) return Number(2n * EXACT - (WRAP - time));
  return Number(EXACT + ((time >> 48n) << LOW_BITS) + BigInt.asUintN(Number(LOW_BITS), time));
}

/** The time by which Git orders a committer or tagger line; 0 if it cannot be read. */
export function sortTimeOfLine(line: ByteString = ''): number {
  const digits = /^>\s*([+-]?\d+)/.exec(line.slice(line.lastIndexOf('>')))?.[1];
  return digits === undefined ? 0 : sortTime(digits);
}
