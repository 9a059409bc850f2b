import type { ByteString } from '../text/bytes.js';
import { inBatches, positionShape, type Listing } from '../lists/listing.js';
import type { Pacer } from '../runtime/pacer.js';
import type { ReflogEntry } from './ref-store.js';
import type { Refs } from './refs.js';

/** Newest first. */
export function listReflog(refs: Refs, name: ByteString, pacer: Pacer): Listing<ReflogEntry, readonly [number]> {
  function* between(newer: number, older: number): Generator<ReflogEntry | undefined> {
    for (const entry of refs.reflog(name)) {
      if (entry.sequence <= older) return;
      yield entry.sequence < newer && !entry.isHidden ? entry : undefined;
    }
  }
  return {
    order: `reflog of ${name}`,
    forwardOnly: true,
    positionOf: ({ sequence }) => [sequence],
    isPosition: positionShape('number'),
    scan: ({ after, before, batchSize }) =>
      inBatches(between(after?.[0] ?? Infinity, before?.[0] ?? -1), batchSize, pacer),
  };
}
