import type { Config } from '../config/config.js';
import { lowerAscii, trimEnd, trimStart, type ByteString } from '../text/bytes.js';
import type { Commit } from './commit.js';
import { parseIdentity, type Identity } from './identity.js';
import { beforeNul } from './message.js';
import { TrailerSyntax, unfold } from './trailers.js';

/** `git log --format=%(trailers:only,unfold)`, as keys and values. */
export function trailersOf(commit: Commit, config: Config): { key: ByteString; value: ByteString }[] {
  const syntax = TrailerSyntax.of(config);
  const message = beforeNul(commit.message);
  const subjectStart = message.lastIndexOf('\n', message.length - trimStart(message).length) + 1;
  return syntax.parse(message.slice(subjectStart)).flatMap(({ key, value }) => {
    if (key === undefined) return [];
    return { key: syntax.endsWithSeparator(key) ? trimEnd(trimEnd(key).slice(0, -1)) : key, value: unfold(value) };
  });
}

/** Each `Co-authored-by`, with the author's date. One without an address has an empty email. */
export function coAuthorsOf(commit: Commit, config: Config): Identity[] {
  const { time, timezone } = commit.author ?? {};
  return trailersOf(commit, config)
    .filter(({ key, value }) => lowerAscii(key) === 'co-authored-by' && value !== '')
    .map(({ value }) => ({ name: value, email: '', ...parseIdentity(value), time, timezone }));
}
