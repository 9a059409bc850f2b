import { ORDINARY_REFS, type ResolvedRef } from '../refs/refs.js';
import type { RepositoryView } from '../revisions/repository-view.js';
import type { ByteString } from '../support/bytes.js';
import { inBatches, positionShape, type Listing } from '../support/listing.js';
import { intersect, prefixRange, rangeBetween, type NameRange } from '../support/name-range.js';
import type { Pacer } from '../support/pacer.js';

export interface RefQuery {
  readonly prefix: ByteString;
  readonly keepsName: ((name: ByteString) => boolean) | undefined;
  readonly isDescending: boolean;
}

/** `git for-each-ref` in name order, read straight from the store. */
export function listRefs(
  { refs }: RepositoryView,
  { prefix, keepsName, isDescending }: RefQuery,
  pacer: Pacer,
): Listing<ResolvedRef, readonly [ByteString]> {
  function* kept(range: NameRange, reverse: boolean): Generator<ResolvedRef | undefined> {
    for (const ref of refs.scan(intersect(intersect(ORDINARY_REFS, prefixRange(prefix)), range), reverse)) {
      yield !keepsName || keepsName(ref.name) ? ref : undefined;
    }
  }
  return {
    order: isDescending ? 'refs by -refname' : 'refs by refname',
    positionOf: ({ name }) => [name],
    isPosition: positionShape('string'),
    scan({ after, before, reverse, batchSize }) {
      const range = isDescending ? rangeBetween(before?.[0], after?.[0]) : rangeBetween(after?.[0], before?.[0]);
      return inBatches(kept(range, reverse !== isDescending), batchSize, pacer);
    },
  };
}
