import type { ResolvedRef } from '../refs/refs.js';
import type { ByteString } from '../text/bytes.js';
import { positionShape, type Listing } from '../lists/listing.js';
import { rangeBetween } from '../text/name-range.js';
import { itemAt } from '../lists/search.js';
import { openFields } from './columns.js';
import { OpenKey } from './open-key.js';
import type { RefSelection } from './selection.js';
import { isPlainName, parseSortKey, type SortKey } from './sort-keys.js';
import { SortedListing } from './sorted-listing.js';

const BY_NAME = parseSortKey('refname');

/** `git for-each-ref`. The first key is the primary one; none means by name. */
export async function listRefs(selection: RefSelection, sortKeys: readonly SortKey[]): Promise<Listing<ResolvedRef>> {
  const { context, ignoreCase } = selection;
  // Names that differ only in case tie at first, like any others, and then go by their bytes.
  const keys = ignoreCase || sortKeys.length === 0 ? [...sortKeys, BY_NAME] : sortKeys;
  const fields = await openFields(
    context,
    keys.map(({ field }) => field),
  );
  const primary = itemAt(keys, 0);
  if (isPlainName(primary) && !ignoreCase) return inStoredOrder(selection, primary.isDescending);
  const opened = keys.map((key, index) => new OpenKey(key, itemAt(fields, index), context.view.config, ignoreCase));
  return new SortedListing(selection, opened);
}

function inStoredOrder(selection: RefSelection, isDescending: boolean): Listing<ResolvedRef, readonly [ByteString]> {
  return {
    order: isDescending ? 'refs by -refname' : 'refs by refname',
    positionOf: ({ name }) => [name],
    isPosition: positionShape('string'),
    count: () => selection.count(),
    scan({ after, before, reverse, batchSize }) {
      const range = isDescending ? rangeBetween(before?.[0], after?.[0]) : rangeBetween(after?.[0], before?.[0]);
      return selection.scan({ range, reverse: reverse !== isDescending, batchSize });
    },
  };
}
