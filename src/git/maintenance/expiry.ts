import { parseDate } from '../revisions/parse-date.js';
import { corruptFile, quoted } from '../runtime/errors.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';

/** A value such as that of `gc.pruneExpire`, in seconds since 1970. Undefined for "never". `setting` is for the error. */
export function parseExpiry(setting: string, value: ByteString, now: number): number | undefined {
  if (value === 'never' || value === 'false') return undefined;
  const seconds = value === 'now' || value === 'all' ? Infinity : parseDate(value, now);
  if (seconds !== undefined) return seconds;
  throw corruptFile('config', 'BAD_CONFIG', `${setting} is ${quoted(decodeUtf8(value))}, which is no date`);
}
