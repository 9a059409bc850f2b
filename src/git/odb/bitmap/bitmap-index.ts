import { statIfPresent } from '../../files/files.js';
import { WindowedFile } from '../../files/windowed-file.js';
import { itemAt } from '../../lists/search.js';
import { OBJECT_TYPES, type ObjectType } from '../../objects/object-type.js';
import type { CacheTable } from '../../runtime/cache.js';
import type { Steps } from '../../runtime/pacer.js';
import { Bitset } from '../../tables/bitset.js';
import { matchesTrailer } from '../../tables/checksum.js';
import type { MultiPackIndex } from '../midx/multi-pack-index.js';
import type { ObjectFolder } from '../object-folder.js';
import type { Pack } from '../pack/pack.js';
import { BitOrder, midxOrderLayer, type OrderLayer } from './bit-order.js';
import { BitmapFile, type BitmapEntry } from './bitmap-file.js';

const ENTRY_BYTES = 120;

/** The bitmap files of a pack, or of the layers of a multi-pack-index up to the first that has none. */
export class BitmapIndex {
  readonly #cache: CacheTable<string | number, unknown>;
  #isChecked = false;

  private constructor(
    readonly folder: ObjectFolder,
    readonly files: readonly BitmapFile[],
    readonly orderLayers: readonly OrderLayer[],
    /** Of the packs that it covers, without an extension. */
    readonly packNames: readonly string[],
    /** The pack and the offset of the object at a position. */
    readonly placeOf: (position: number) => { readonly packName: string; readonly offset: number },
  ) {
    this.#cache = folder.resources.derived.table();
  }

  /** Undefined if it has none. Throws if the file is not what its name says. */
  static ofPack(pack: Pack): BitmapIndex | undefined {
    const { folder, baseName } = pack;
    const file = WindowedFile.openIfPresent(pack.pathOf('bitmap'), folder.resources);
    return file?.parse(() => {
      const { index } = pack;
      const subject = { checksum: index.packChecksum, objectCount: index.count, objectsInBase: 0 };
      const layer = { oids: index.oids, readPositions: (target: Uint32Array) => pack.readOffsetOrder(target) };
      return new BitmapIndex(folder, [new BitmapFile(file, folder.hash, subject)], [layer], [baseName], (position) => ({
        packName: baseName,
        offset: index.offsetAt(position),
      }));
    });
  }

  static ofMidx(midx: MultiPackIndex): BitmapIndex | undefined {
    const { folder } = midx;
    const files: BitmapFile[] = [];
    for (const { checksum, oids, objectsInBase } of midx.layers) {
      const file = WindowedFile.openIfPresent(folder.packFolder.child(midx.bitmapNameOf(checksum)), folder.resources);
      if (!file) break;
      const subject = { checksum, objectCount: oids.count, objectsInBase };
      files.push(file.parse(() => new BitmapFile(file, folder.hash, subject)));
    }
    if (files.length === 0) return undefined;
    const layers = midx.layers.slice(0, files.length);
    const orderLayers = layers.map((layer) => midxOrderLayer(midx, layer));
    const packNames = layers.flatMap((layer) => layer.packNames);
    return new BitmapIndex(folder, files, orderLayers, packNames, (position) => {
      const { packId, offset } = midx.placeAt(position);
      return { packName: itemAt(midx.packNames, packId), offset };
    });
  }

  /** False once Git has written another under the same name. */
  get isCurrent(): boolean {
    return this.files.every(({ file }) => file.isSameFile(statIfPresent(file.path)));
  }

  /** A wrong bit would be a wrong answer that nothing else reveals, so the files are hashed first, whatever their size. */
  *load(): Steps<Bitmaps> {
    for (const { file } of this.#isChecked ? [] : this.files) {
      if (yield* matchesTrailer(file, this.folder.hash)) continue;
      throw file.corrupt('BAD_CHECKSUM', 'its checksum does not match its content');
    }
    this.#isChecked = true;
    const known = this.#cache.get('loaded');
    if (known instanceof Bitmaps) return known;
    const loaded = new Bitmaps(this, yield* BitOrder.load(this.orderLayers), this.#cache);
    this.#cache.set('loaded', loaded, loaded.order.count * 8.5 + loaded.commits.size * ENTRY_BYTES);
    return loaded;
  }

  release(): void {
    this.#cache.clear();
    for (const { file } of this.files) file.release();
  }
}

interface StoredCommit {
  readonly file: BitmapFile;
  readonly entries: readonly BitmapEntry[];
  readonly row: number;
}

/** An index that is ready to answer. */
export class Bitmaps {
  readonly types: Readonly<Record<ObjectType, Bitset>>;
  /** By bit. */
  readonly commits = new Map<number, StoredCommit>();

  constructor(
    readonly index: BitmapIndex,
    readonly order: BitOrder,
    private readonly decoded: CacheTable<string | number, unknown>,
  ) {
    this.types = { commit: new Bitset(), tree: new Bitset(), blob: new Bitset(), tag: new Bitset() };
    for (const file of index.files) {
      file.readTypes().forEach((bits, place) => this.types[itemAt(OBJECT_TYPES, place)].addAll(bits));
      const entries = file.readEntries();
      entries.forEach(({ position }, row) => this.commits.set(itemAt(order.bits, position), { file, entries, row }));
    }
  }

  /** All that the commit with this bit reaches, if that is stored. Do not change it. */
  reachedBy(bit: number): Bitset | undefined {
    const stored = this.commits.get(bit);
    if (!stored) return undefined;
    const { file, entries, row } = stored;
    const known = (link: number): Bitset | undefined =>
      this.decoded.get(itemAt(entries, link).position) as Bitset | undefined;
    const bits = known(row) ?? file.decodeEntry(entries, row, known);
    return this.decoded.set(itemAt(entries, row).position, bits, bits.words.byteLength) as Bitset;
  }

  /** Git's hash of a path at which the object lies. 0 where that is not stored. */
  nameHashOf(bit: number): number {
    const position = this.order.positions[bit] ?? Infinity;
    for (const { file, hashCacheOffset, subject } of this.index.files) {
      const row = position - subject.objectsInBase;
      if (row < subject.objectCount) return hashCacheOffset === undefined ? 0 : file.uint32(hashCacheOffset + row * 4);
    }
    return 0;
  }

  /** Adds to `reached` what the pseudo-merges hold whose commits are all among `tips`, or are reached already. */
  *addPseudoMerges(tips: Bitset, reached: Bitset): Steps<void> {
    const wanted = tips.clone().addAll(reached);
    for (const file of this.index.files) {
      for (const merge of file.pseudoMerges()) {
        if (merge.commits.isWithin(wanted) && !merge.commits.isWithin(reached)) {
          wanted.addAll(reached.addAll(merge.reached()));
        }
        yield;
      }
    }
  }
}
