import { indexedListing } from '../../support/indexed-listing.js';
import { positionShape, type Listing } from '../../support/listing.js';
import type { Pacer } from '../../support/pacer.js';
import type { MidxEntry, MultiPackIndex } from '../midx/multi-pack-index.js';
import type { ObjectDatabase } from '../object-database.js';
import type { Pack } from '../pack/pack.js';
import type { PackedCopy } from '../pack/packed-copy.js';
import { itemAt } from '../../support/search.js';

/** Sources in search order, packs by name. */
export function listPacks(odb: ObjectDatabase, pacer: Pacer): Listing<Pack, readonly [number, string]> {
  const { packs, sources } = odb;
  return indexedListing(
    {
      order: 'packs',
      length: packs.length,
      itemAt: (index) => itemAt(packs, index),
      positionOf: (pack) => [sources.indexOf(pack.source), pack.name] as const,
      isPosition: positionShape('number', 'string'),
    },
    pacer,
  );
}

export async function listPackEntries(pack: Pack, order: 'offset' | 'oid', pacer: Pacer): Promise<Listing<PackedCopy>> {
  const list = { order: `${pack.name} by ${order}`, length: pack.index.count };
  if (order === 'oid') {
    // An index may hold one oid twice, in no order that offsets give, so the row is the position.
    const rowOf = (copy: PackedCopy): number => {
      let row = pack.index.oids.find(copy.oid);
      while (row >= 0 && pack.index.offsetAt(row) !== copy.offset) row++;
      return row;
    };
    return indexedListing(
      {
        ...list,
        itemAt: (row) => pack.copyAt(row),
        positionOf: (copy) => [rowOf(copy)] as const,
        isPosition: positionShape('number'),
      },
      pacer,
    );
  }
  const { positionAt } = await pacer.run(pack.loadOffsetOrder());
  return indexedListing(
    {
      ...list,
      itemAt: (rank) => pack.copyAt(positionAt(rank)),
      positionOf: ({ offset }) => [offset] as const,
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
