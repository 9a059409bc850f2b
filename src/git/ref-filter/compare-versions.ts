import type { Config } from '../config/config.js';
import type { ByteString } from '../text/bytes.js';

const ZERO = 0x30;

/** The order of `version:` keys: that of strverscmp(3), with the suffixes of `versionsort.suffix` put first. */
export function versionOrder(config: Config): (a: ByteString, b: ByteString) => number {
  const configured = config.strings('versionsort.suffix');
  const suffixes = configured.length > 0 ? configured : config.strings('versionsort.prereleasesuffix');
  return (a, b) => {
    let at = 0;
    while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
    if (at === a.length && at === b.length) return 0;
    const bySuffix = suffixes.length > 0 ? suffixRank(a, at, suffixes) - suffixRank(b, at, suffixes) : 0;
    return bySuffix || compareAt(a, b, at);
  };
}

/** The place in the config of the earliest, then longest, suffix that touches the first difference. */
function suffixRank(name: ByteString, difference: number, suffixes: readonly ByteString[]): number {
  let best = { rank: suffixes.length, start: difference, length: -1 };
  suffixes.forEach((suffix, rank) => {
    const { length } = suffix;
    const start = name.indexOf(suffix, difference - length);
    if (start >= 0 && (start < best.start || (start === best.start && length > best.length))) {
      best = { rank, start, length };
    }
  });
  return best.rank;
}

/** Runs of digits compare as whole numbers, or as fractions if they start with a zero. */
function compareAt(a: ByteString, b: ByteString, at: number): number {
  const left = at < a.length ? a.charCodeAt(at) : -1;
  const right = at < b.length ? b.charCodeAt(at) : -1;
  let runStart = at;
  while (runStart > 0 && isDigit(a.charCodeAt(runStart - 1))) runStart--;
  const isWhole =
    runStart < at
      ? a.charCodeAt(runStart) !== ZERO
      : isDigit(left) && isDigit(right) && left !== ZERO && right !== ZERO;
  if (isWhole) return digitsEnd(a, at) - digitsEnd(b, at) || left - right;
  // After nothing but zeros, the run that goes on is the smaller: 001 is before 00.
  if (runStart < at && isDigit(left) !== isDigit(right) && /^0+$/.test(a.slice(runStart, at))) {
    return isDigit(left) ? -1 : 1;
  }
  return left - right;
}

function digitsEnd(text: ByteString, start: number): number {
  let end = start;
  while (end < text.length && isDigit(text.charCodeAt(end))) end++;
  return end;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= 0x39;
}
