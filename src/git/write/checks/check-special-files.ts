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
  if (entries instanceof GitError) return 'is not a valid config file';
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
  return hasLineFeed || !/^[a-z][a-z\d+.-]*:\/\/[^/]/i.test(location) || !URL.canParse(location);
}
