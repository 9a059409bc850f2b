import type { ByteString } from '../support/bytes.js';

/** Where the first refspec that matches a source name sends it (git-fetch, "refspec"). One with `^` excludes it. */
export function applyRefspecs(refspecs: readonly ByteString[], name: ByteString): ByteString | undefined {
  if (refspecs.some((refspec) => refspec.startsWith('^') && starOf(refspec.slice(1), name) !== undefined)) {
    return undefined;
  }
  for (const refspec of refspecs) {
    const colon = refspec.lastIndexOf(':');
    const star = colon < 0 ? undefined : starOf(refspec.slice(refspec.startsWith('+') ? 1 : 0, colon), name);
    if (star !== undefined) return refspec.slice(colon + 1).replace('*', () => star) || undefined;
  }
  return undefined;
}

/** What the pattern's one `*` stands for: empty for a plain name, undefined if the name does not match. */
function starOf(pattern: ByteString, name: ByteString): ByteString | undefined {
  const star = pattern.indexOf('*');
  if (star < 0) return pattern === name ? '' : undefined;
  const suffix = pattern.slice(star + 1);
  const matches = name.length >= pattern.length - 1 && name.startsWith(pattern.slice(0, star)) && name.endsWith(suffix);
  return matches ? name.slice(star, name.length - suffix.length) : undefined;
}
