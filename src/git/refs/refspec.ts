import type { ByteString } from '../text/bytes.js';

/** Where the first refspec that matches a source name sends it (git-fetch, "refspec"). */
export function applyRefspecs(refspecs: readonly ByteString[], name: ByteString): ByteString | undefined {
  if (isExcluded(refspecs, name)) return undefined;
  for (const refspec of refspecs) {
    const [source, destination] = sidesOf(refspec);
    const mapped = destination === undefined ? undefined : mapName(source, destination, name);
    if (mapped !== undefined) return mapped || undefined;
  }
  return undefined;
}

/**
 * Git tries a refspec with `^` on the name as mapped backwards by each pattern. So a branch that the usual
 * `refs/heads/*` pattern would fetch keeps its upstream, even if it is excluded.
 */
function isExcluded(refspecs: readonly ByteString[], name: ByteString): boolean {
  const exclusions = refspecs.filter((refspec) => refspec.startsWith('^'));
  if (exclusions.length === 0) return false;
  return refspecs.some((refspec) => {
    const [source, destination = source] = sidesOf(refspec);
    const origin = mapName(source.includes('*') ? destination : source, source, name);
    return origin !== undefined && exclusions.some((exclusion) => starOf(exclusion.slice(1), origin) !== undefined);
  });
}

function sidesOf(refspec: ByteString): [source: ByteString, destination?: ByteString] {
  const start = refspec.startsWith('+') ? 1 : 0;
  const colon = refspec.lastIndexOf(':');
  return colon < 0 ? [refspec.slice(start)] : [refspec.slice(start, colon), refspec.slice(colon + 1)];
}

function mapName(from: ByteString, to: ByteString, name: ByteString): ByteString | undefined {
  const star = starOf(from, name);
  return star === undefined ? undefined : to.replace('*', () => star);
}

/** What the pattern's one `*` stands for: empty for a plain name, undefined if the name does not match. */
function starOf(pattern: ByteString, name: ByteString): ByteString | undefined {
  const star = pattern.indexOf('*');
  if (star < 0) return pattern === name ? '' : undefined;
  const suffix = pattern.slice(star + 1);
  const matches = name.length >= pattern.length - 1 && name.startsWith(pattern.slice(0, star)) && name.endsWith(suffix);
  return matches ? name.slice(star, name.length - suffix.length) : undefined;
}
