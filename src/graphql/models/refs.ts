import type { FormatContext } from '../../git/ref-filter/atoms/atom.js';
import type { Ref, ReflogEntry } from '../../git/refs/ref-store.js';
import type { RepositoryScope } from '../repository-scope.js';

export class RefModel {
  readonly __typename = 'Ref';

  constructor(
    readonly scope: RepositoryScope,
    readonly ref: Ref,
    /** How many bytes of the name are its `prefix`. */
    readonly prefixLength: number = defaultPrefixLength(ref.name),
    /** That of the listing which it came from. */
    readonly context?: FormatContext,
  ) {}
}

/** Up to the second slash, or else the first. */
export function defaultPrefixLength(name: string): number {
  const first = name.indexOf('/');
  return Math.max(first, name.indexOf('/', first + 1)) + 1;
}

export interface ReflogEntryModel {
  readonly scope: RepositoryScope;
  readonly entry: ReflogEntry;
}
