import type { Oid } from '../../hash/hash.js';
import { leadingWord } from '../../tables/fanout-table.js';
import { itemAt } from '../../lists/search.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { ObjectFolder } from '../object-folder.js';
import { POSITION_TABLE_HEADER_SIZE } from '../pack/position-table.js';
import type { MidxLayer } from './midx-layer.js';

export interface MidxEntry {
  readonly position: number;
  readonly oid: Oid;
  readonly packId: number;
  readonly offset: number;
}

/** A chain of one or more layers, base first. Positions and pack ids run across the layers. */
export class MultiPackIndex {
  readonly objectCount: number;
  readonly checksum: string;
  /** By pack id, without an extension. */
  readonly packNames: readonly string[];

  constructor(
    readonly folder: ObjectFolder,
    readonly layers: readonly MidxLayer[],
    readonly isChain: boolean,
  ) {
    const newest = itemAt(layers, layers.length - 1);
    this.objectCount = newest.objectsInBase + newest.oids.count;
    this.checksum = newest.checksum;
    this.packNames = layers.flatMap((layer) => layer.packNames);
  }

  find(oid: Oid, word: number = leadingWord(oid)): MidxEntry | undefined {
    for (let depth = this.layers.length - 1; depth >= 0; depth--) {
      const layer = itemAt(this.layers, depth);
      const position = layer.oids.find(oid, word);
      if (position >= 0) return entryOf(layer, position, oid);
    }
    return undefined;
  }

  entryAt(position: number): MidxEntry {
    const layer = this.#layerOf(position);
    const ownPosition = position - layer.objectsInBase;
    return entryOf(layer, ownPosition, layer.oids.oidAt(ownPosition));
  }

  /** The same without the name. */
  placeAt(position: number): Pick<MidxEntry, 'packId' | 'offset'> {
    const layer = this.#layerOf(position);
    return entryOf(layer, position - layer.objectsInBase, '');
  }

  /** Of the layer with this checksum, relative to the pack folder. */
  bitmapNameOf(checksum: string): string {
    return this.#companionName(checksum, 'bitmap');
  }

  /** The pack of the first object in the base layer's reverse index, which is a chunk or, from older Gits, a file. */
  preferredPackId(): number | undefined {
    const base = itemAt(this.layers, 0);
    if (base.oids.count === 0) return undefined;
    const chunk = base.chunks.find('RIDX', base.oids.count * 4);
    const position = chunk ? base.file.uint32(chunk.offset) : this.#firstOfReverseIndexFile(base);
    return position === undefined || position >= base.oids.count ? undefined : base.packIdAt(position);
  }

  /** The caller releases it. */
  openReverseIndexFile(layer: MidxLayer): WindowedFile | undefined {
    const path = this.folder.packFolder.child(this.#companionName(layer.checksum, 'rev'));
    return WindowedFile.openIfPresent(path, this.folder.resources);
  }

  release(): void {
    for (const layer of this.layers) layer.file.release();
  }

  #layerOf(position: number): MidxLayer {
    return this.layers.findLast(({ objectsInBase }) => objectsInBase <= position) ?? itemAt(this.layers, 0);
  }

  #firstOfReverseIndexFile(layer: MidxLayer): number | undefined {
    const file = this.openReverseIndexFile(layer);
    try {
      return file?.uint32(POSITION_TABLE_HEADER_SIZE);
    } finally {
      file?.release();
    }
  }

  #companionName(checksum: string, extension: string): string {
    return `${this.isChain ? 'multi-pack-index.d/' : ''}multi-pack-index-${checksum}.${extension}`;
  }
}

function entryOf(layer: MidxLayer, position: number, oid: Oid): MidxEntry {
  return {
    position: layer.objectsInBase + position,
    oid,
    packId: layer.packsInBase + layer.packIdAt(position),
    offset: layer.offsetAt(position),
  };
}
