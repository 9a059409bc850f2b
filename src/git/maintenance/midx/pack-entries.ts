import { fstatSync, opendirSync } from 'node:fs';
import type { ObjectSource } from '../../odb/object-source.js';
import { PackIndex } from '../../odb/pack/pack-index.js';
import { corruptFile, FileVanishedError } from '../../support/errors.js';
import type { FilePath } from '../../support/file-path.js';
import { ifPresent, readInto, withFile } from '../../support/files.js';
import { FANOUT_SIZE } from '../../support/oid-table.js';
import type { Pacer } from '../../support/pacer.js';
import { WindowedFile } from '../../support/windowed-file.js';
import { findBadChecksum } from '../stored-objects.js';
import { Column } from '../tables/column.js';
import { OidList } from '../tables/oid-list.js';
import { inSteps } from '../tables/steps.js';

const INDEX_NAMES_OFFSET = 8 + FANOUT_SIZE;

/** A pack to index, which may still be under temporary names. */
export interface PackFiles {
  readonly baseName: string;
  readonly pack: FilePath;
  readonly index: FilePath;
}

/** Every entry of some packs, duplicates included, by row. */
export class PackEntries {
  readonly oids: OidList;
  /** Places in `packs`. */
  readonly packOf = new Column();
  readonly packs: (PackFiles & { readonly modifiedAt: number; readonly count: number })[] = [];
  readonly #lowOffsets = new Column();
  readonly #highOffsets = new Column();

  constructor(private readonly source: ObjectSource) {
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
      const { checksum, modifiedAt } = this.#describe(files.pack);
      if (checksum !== index.packChecksum) {
        throw corruptFile(files.pack.label, 'WRONG_PACK', 'its checksum is not the one that its index records');
      }
      await pacer.run(inSteps(index.count, (start, end) => this.#addEntries(index, start, end)));
      this.packs.push({ ...files, modifiedAt, count: index.count });
    } finally {
      file.release();
    }
  }

  #addEntries(index: PackIndex, start: number, end: number): void {
    const { oids } = this;
    const firstRow = oids.count;
    appendNames(oids, index, start, end);
    for (let position = start, row = firstRow; position < end; position++, row++) {
      const offset = index.offsetAt(position);
      this.packOf.set(row, this.packs.length);
      this.#lowOffsets.set(row, offset >>> 0);
      if (offset >= 2 ** 32) this.#highOffsets.set(row, Math.floor(offset / 2 ** 32));
    }
  }

  #describe(pack: FilePath): { checksum: string; modifiedAt: number } {
    const { byteLength } = this.source.hash;
    const description = withFile(pack, (fd) => {
      const { size, mtimeMs } = fstatSync(fd);
      const trailer = readInto(fd, Buffer.allocUnsafe(byteLength), Math.max(0, size - byteLength));
      return { checksum: trailer.toString('hex'), modifiedAt: Math.floor(mtimeMs / 1000) };
    });
    if (!description) throw new FileVanishedError(pack.label);
    return description;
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
export async function packsInFolderOrder({ packFolder, packSet }: ObjectSource, pacer: Pacer): Promise<PackFiles[]> {
  const folder = ifPresent(packFolder, () => opendirSync(packFolder.absolute, { bufferSize: 256 }));
  if (!folder) return [];
  const packs = new Map<string, PackFiles>();
  try {
    for (let entry; (entry = ifPresent(packFolder, () => folder.readSync()));) {
      const pack = entry.name.endsWith('.idx') && packSet.byBaseName.get(entry.name.slice(0, -'.idx'.length));
      if (!pack) continue;
      packs.set(pack.baseName, { baseName: pack.baseName, pack: pack.pathOf('pack'), index: pack.pathOf('idx') });
      if (pacer.isDue()) await pacer.pause();
    }
  } finally {
    folder.closeSync();
  }
  const gone = packSet.packs.find(({ baseName }) => !packs.has(baseName));
  if (gone) throw new FileVanishedError(gone.pathOf('idx').label);
  return [...packs.values()];
}
