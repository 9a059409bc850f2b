import { parseConfig } from '../../config/parse-config.js';
import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import { GitError, quoted, valueOrFailure } from '../../runtime/errors.js';

/** Git takes larger ones, but these are checked without a pause, and no real one comes near. */
const LARGEST_CHECKED = 1024 * 1024;
const LONGEST_ATTRIBUTES_LINE = 2047;
const TOO_LARGE = `names a file of more than ${LARGEST_CHECKED} bytes`;

/** Git passes over a line that is too long, and `git fsck` reports it. */
export function findAttributesFault(size: number, read: () => ByteString): string | undefined {
  if (size > LARGEST_CHECKED) return TOO_LARGE;
  const lines = read().split('\n');
  return lines.some(({ length }) => length > LONGEST_ATTRIBUTES_LINE) ? 'has a line that is too long' : undefined;
}

/** The settings of `.gitmodules` that would harm whoever clones the repository. */
export function findModulesFault(size: number, read: () => ByteString): string | undefined {
  if (size > LARGEST_CHECKED) return TOO_LARGE;
  const text = read();
  const entries = valueOrFailure(() => parseConfig(text, '.gitmodules'));
  // In a blob, Git does not pass over a byte-order mark, and a NUL cuts a key short.
  if (entries instanceof GitError || /^\xef|\0/.test(text)) return 'is not a valid config file';
  for (const { key, value } of entries) {
    const [, name, setting] = /^submodule\.(.*)\.([^.]*)$/s.exec(key) ?? [];
    if (name === undefined) continue;
    const isHarmful =
      name === '' ||
      name.split(/[/\\]/).includes('..') ||
      (setting === 'url' && isHarmfulUrl(value ?? '')) ||
      (setting === 'path' && value?.startsWith('-')) ||
      (setting === 'update' && value?.startsWith('!'));
    if (isHarmful) return `has the forbidden setting ${quoted(decodeUtf8(key))}`;
  }
  return undefined;
}

/** One that reads as an option, smuggles a line to a credential helper, climbs into the host name, or has no host. */
function isHarmfulUrl(url: ByteString): boolean {
  if (url.startsWith('-')) return true;
  const hasLineFeed = /\n|%0a/i.test(url);
  const climb = /^(?:\.\.?[/\\])+/.exec(url)?.[0];
  if (climb !== undefined) return hasLineFeed || (climb.includes('..') && /^[:/]/.test(url.slice(climb.length)));
  if (url.startsWith('git://')) return hasLineFeed;
  const address = /^(?:https?|ftps?)(?:::(.*)|:\/\/.*)$/s.exec(url);
  if (!address) return false;
  const location = address[1] ?? url;
  return hasLineFeed || !isStrictUrl(location);
}

/** Git forgives less than a browser: an odd host, a port of 0, a stray `%`, or a path that climbs above its root. */
function isStrictUrl(url: ByteString): boolean {
  const match = /^[a-z][a-z\d+.-]*:\/\/(?:[^/?#@]*@)?(?:[\w.-]+|\[[\w.:]+\])(?::(\d*))?(\/[^?#]*)?(?:[?#]|$)/i.exec(
    url,
  );
  if (!match || /%(?![\da-f]{2})/i.test(url)) return false;
  const [, port, path = ''] = match;
  let depth = 0;
  for (const part of path.replace(/%2e/gi, '.').split('/').slice(1)) {
    if (part !== '.' && (depth += part === '..' ? -1 : 1) < 0) return false;
  }
  return !port || (Number(port) > 0 && Number(port) < 2 ** 16);
}
