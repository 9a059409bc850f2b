import { encodeUtf8 } from '../git/text/bytes.js';
import { compileWildmatch } from '../git/text/wildmatch.js';
import type { Access } from '../graphql/access.js';

/** Globs over repository names. Whoever may write may read. */
export interface Grants {
  readonly read: readonly string[];
  readonly write: readonly string[];
}

export function accessBy({ read, write }: Grants, allowWrites: boolean): Access {
  const matchesAny = (patterns: readonly string[]): ((name: string) => boolean) => {
    const tests = patterns.map((pattern) => compileWildmatch(encodeUtf8(pattern)));
    return (name) => tests.some((test) => test(encodeUtf8(name)));
  };
  return { canRead: matchesAny([...read, ...write]), canWrite: matchesAny(allowWrites ? write : []) };
}
