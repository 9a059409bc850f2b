import type { Config } from '../../config/config.js';
import { quoted } from '../../runtime/errors.js';
import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import { compileWildmatch } from '../../text/wildmatch.js';
import { parseExpiry } from '../expiry.js';

const DAY = 86_400;
const NEVER = 0;
const KEY = /^gc\.(?:(.*)\.)?reflogexpire(unreachable)?$/s;

/** In seconds since 1970: an entry from before `all` goes, and one from before `unreachable` if its commit is. */
export interface ReflogLimits {
  all: number;
  unreachable: number;
}

/** As in Git, the first pattern that matches decides both limits, and one that it leaves out is "never". */
export function readReflogLimits(config: Config, now: number): (name: ByteString) => ReflogLimits {
  const general: ReflogLimits = { all: now - 90 * DAY, unreachable: now - 30 * DAY };
  const byPattern = new Map<ByteString, ReflogLimits>();
  for (const { key, value } of config.entries) {
    const [isLimit, pattern, unreachable] = KEY.exec(key) ?? [];
    if (!isLimit) continue;
    const limits = pattern === undefined ? general : (byPattern.get(pattern) ?? { all: NEVER, unreachable: NEVER });
    limits[unreachable ? 'unreachable' : 'all'] = parseExpiry(quoted(decodeUtf8(key)), value ?? '', now) ?? NEVER;
    if (pattern !== undefined) byPattern.set(pattern, limits);
  }
  const rules = [...byPattern].map(([pattern, limits]) => ({
    matches: compileWildmatch(pattern, { pathname: false }),
    limits,
  }));
  return (name) =>
    rules.find(({ matches }) => matches(name))?.limits ??
    (name === 'refs/stash' ? { all: NEVER, unreachable: NEVER } : general);
}
