import { shouldRetry } from '../../runtime/errors.js';
import { indexedListing } from '../../lists/indexed-listing.js';
import { boundsOf, inBatches, positionShape, type Listing, type ScanOptions } from '../../lists/listing.js';
import type { Pacer } from '../../runtime/pacer.js';
import { itemAt, itemsBetween } from '../../lists/search.js';
import type { MidxEntry, MultiPackIndex } from '../midx/multi-pack-index.js';
import type { ObjectDatabase } from '../object-database.js';
import type { Pack } from '../pack/pack.js';
import { copyAt, type PackedCopy } from '../pack/packed-copy.js';

type PackPosition = readonly [source: number, name: string];

/** Sources in search order, packs by name. If one has gone, the scan goes on over the packs that are there then. */
export function listPacks(odb: ObjectDatabase, pacer: Pacer): Listing<Pack, PackPosition> {
  const positionOf = (pack: Pack): PackPosition => [
    odb.directories.findIndex((directory) => directory === pack.folder),
    pack.name,
  ];
  function* scan({ after, before, reverse }: ScanOptions<PackPosition>): Generator<Pack> {
    for (let attempt = 1; ; attempt++) {
      try {
        const { packs } = odb;
        const bounds = boundsOf(packs.length, (index) => positionOf(itemAt(packs, index)), { after, before });
        for (const pack of itemsBetween(packs, ...bounds, reverse)) {
          pack.remember();
          yield pack;
          if (reverse) before = positionOf(pack);
          else after = positionOf(pack);
        }
        return;
      } catch (error) {
        if (!shouldRetry(error, attempt)) throw error;
        odb.rescan({ checkPacks: true });
      }
    }
  }
  return {
    order: 'packs',
    positionOf,
    isPosition: positionShape('number', 'string'),
    scan: (options) => inBatches(scan(options), options.batchSize, pacer),
    count: () => odb.packs.length,
  };
}

export interface ListedEntry {
  /** Its row in the index. */
  readonly row: number;
  readonly copy: PackedCopy;
}

export async function listPackEntries(
  pack: Pack,
  order: 'offset' | 'oid',
  pacer: Pacer,
): Promise<Listing<ListedEntry>> {
  const byOffset = order === 'offset' ? await pacer.run(pack.loadOffsetOrder()) : undefined;
  return indexedListing<ListedEntry, readonly [number]>(
    {
      order: `${pack.name} by ${order}`,
      length: pack.index.count,
      itemAt(rank) {
        const row = byOffset?.positionAt(rank) ?? rank;
        return { row, copy: copyAt(pack, row) };
      },
      // An index may hold one oid twice, in no order that offsets give, so there the row is the position.
      positionOf: ({ row, copy }) => [byOffset ? copy.offset : row],
      isPosition: positionShape('number'),
    },
    pacer,
  );
}

/** Each layer is sorted by oid, so a cursor of layer and oid outlives a rewrite of the index. */
export function listMidxEntries(midx: MultiPackIndex, pacer: Pacer): Listing<MidxEntry, readonly [number, string]> {
  return indexedListing(
    {
      order: 'multi-pack-index',
      length: midx.objectCount,
      itemAt: (position) => midx.entryAt(position),
      positionOf: ({ position, oid }) =>
        [midx.layers.findLastIndex((layer) => layer.objectsInBase <= position), oid] as const,
      isPosition: positionShape('number', 'string'),
    },
    pacer,
  );
}
