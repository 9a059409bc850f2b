import { hash as digest } from 'node:crypto';
import { fstatSync, opendirSync, readSync } from 'node:fs';
import type { ObjectDirectory } from '../../odb/object-directory.js';
import { INDEX_SIGNATURE, LARGE_OFFSET_FLAG, PackIndex } from '../../odb/pack/pack-index.js';
import { corruptFile, FileVanishedError } from '../../runtime/errors.js';
import { ifPresent, withFile } from '../../files/files.js';
import { FANOUT_SIZE } from '../../tables/fanout-table.js';
import type { Pacer } from '../../runtime/pacer.js';
import { uint32At, WindowedFile } from '../../files/windowed-file.js';
import { awaitsName } from '../../write/running-repack.js';
import { findBadChecksum } from '../../write/stored-objects.js';
import { Column } from '../../lists/column.js';
import { OidList } from '../../tables/oid-list.js';
import { inSteps } from '../../runtime/steps.js';
import type { PackFiles } from '../../write/pack/stage-pack.js';

const INDEX_NAMES_OFFSET = 8 + FANOUT_SIZE;
const LARGEST_PLAIN_INDEX = 256 * 1024;

/** Every entry of some packs, duplicates included, by row. */
export class PackEntries {
  readonly oids: OidList;
  /** Places in `packs`. */
  readonly packOf = new Column();
  readonly packs: { readonly baseName: string; readonly modifiedAt: number; readonly count: number }[] = [];
  /** Whether any entry lies past 2 GiB. */
  hasLargeOffsets = false;
  readonly #buffer = Buffer.allocUnsafeSlow(LARGEST_PLAIN_INDEX);
  readonly #lowOffsets = new Column();
  readonly #highOffsets = new Column();

  constructor(private readonly source: ObjectDirectory) {
    this.oids = new OidList(source.hash.byteLength);
  }

  offsetAt(row: number): number {
    return this.#highOffsets.at(row) * 2 ** 32 + this.#lowOffsets.at(row);
  }

  /** Readers take a multi-pack-index on trust, so an index that is damaged or belongs to another pack is refused. */
  async add(files: PackFiles, pacer: Pacer): Promise<void> {
    const { hash, resources } = this.source;
    const file = WindowedFile.open(files.index, resources);
    try {
      const index = new PackIndex(file, hash);
      const damage = await pacer.run(findBadChecksum([file], hash));
      if (damage) throw damage;
      await pacer.run(inSteps(index.count, (start, end) => this.#addEntries(index, start, end)));
      this.#endPack(files, index.count, index.packChecksum);
    } finally {
      file.release();
    }
  }

  /**
   * The same with one read, for a small, sound index of version 2 without 64-bit offsets; false for any other. With a
   * thousand small packs, setting up a reader for each would take most of the time.
   */
  addIfPlain(files: PackFiles): boolean {
    const { name, byteLength: width } = this.source.hash;
    const buffer = this.#buffer;
    const size = withFile(files.index, (fd) => readSync(fd, buffer, 0, buffer.length, 0)) ?? 0;
    const count = uint32At(buffer, INDEX_NAMES_OFFSET - 4);
    const offsetsStart = INDEX_NAMES_OFFSET + count * (width + 4);
    const checksumStart = size - width;
    const isPlain =
      size === offsetsStart + count * 4 + 2 * width &&
      uint32At(buffer, 0) === INDEX_SIGNATURE &&
      uint32At(buffer, 4) === 2 &&
      digest(name, buffer.subarray(0, checksumStart)) === buffer.toString('hex', checksumStart, size);
    if (!isPlain) return false;
    const firstRow = this.oids.count;
    const offsets = this.#lowOffsets.extend(firstRow, count);
    for (let position = 0; position < count; position++) {
      if ((offsets[position] = uint32At(buffer, offsetsStart + position * 4)) >= LARGE_OFFSET_FLAG) return false;
    }
    this.oids.append(buffer, INDEX_NAMES_OFFSET, count);
    this.#endPack(files, count, buffer.toString('hex', checksumStart - width, checksumStart));
    return true;
  }

  #addEntries(index: PackIndex, start: number, end: number): void {
    const { oids } = this;
    const firstRow = oids.count;
    appendNames(oids, index, start, end);
    for (let position = start, row = firstRow; position < end; position++, row++) {
      const offset = index.offsetAt(position);
      this.#lowOffsets.set(row, offset >>> 0);
      if (offset >= 2 ** 32) this.#highOffsets.set(row, Math.floor(offset / 2 ** 32));
      this.hasLargeOffsets ||= offset >= LARGE_OFFSET_FLAG;
    }
  }

  /** The last `count` rows are this pack's. */
  #endPack({ baseName, pack }: PackFiles, count: number, checksum: string): void {
    const { byteLength } = this.source.hash;
    const modifiedAt = withFile(pack, (fd) => {
      const { size, mtimeMs } = fstatSync(fd);
      const length = readSync(fd, this.#buffer, 0, byteLength, Math.max(0, size - byteLength));
      if (this.#buffer.toString('hex', 0, length) === checksum) return Math.floor(mtimeMs / 1000);
      throw corruptFile(pack.label, 'WRONG_PACK', 'its checksum is not the one that its index records');
    });
    if (modifiedAt === undefined) throw new FileVanishedError(pack.label);
    this.packOf.extend(this.oids.count - count, count).fill(this.packs.length);
    this.packs.push({ baseName, modifiedAt, count });
  }
}

function appendNames(oids: OidList, index: PackIndex, start: number, end: number): void {
  const { width } = oids;
  if (index.version === 2) {
    oids.append(index.file.bytes(INDEX_NAMES_OFFSET + start * width, (end - start) * width), 0, end - start);
    return;
  }
  for (let position = start; position < end; position++) oids.append(Buffer.from(index.oids.oidAt(position), 'hex'), 0);
}

/**
 * The local packs in the order in which the system lists their indexes. Git lets that order decide between packs of
 * the same second, and `readdirSync` would sort it away.
 */
export async function packsInFolderOrder({ packFolder, packSet }: ObjectDirectory, pacer: Pacer): Promise<PackFiles[]> {
  const folder = ifPresent(packFolder, () => opendirSync(packFolder.absolute, { bufferSize: 256 }));
  if (!folder) return [];
  const packs = new Map<string, PackFiles>();
  try {
    for (let entry; (entry = ifPresent(packFolder, () => folder.readSync()));) {
      const pack = entry.name.endsWith('.idx') && packSet.byBaseName.get(entry.name.slice(0, -'.idx'.length));
      if (!pack || awaitsName(pack)) continue;
      packs.set(pack.baseName, { baseName: pack.baseName, pack: pack.pathOf('pack'), index: pack.pathOf('idx') });
      if (pacer.isDue()) await pacer.pause();
    }
  } finally {
    folder.closeSync();
  }
  const gone = packSet.packs.find((pack) => !packs.has(pack.baseName) && !awaitsName(pack));
  if (gone) throw new FileVanishedError(gone.pathOf('idx').label);
  return [...packs.values()];
}
