import { INDEX_SIGNATURE, LARGE_OFFSET_FLAG } from '../../odb/pack/pack-index.js';
import type { PackExtension } from '../../odb/pack/pack.js';
import { REVERSE_INDEX_SIGNATURE } from '../../odb/pack/position-table.js';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import type { Steps } from '../../runtime/pacer.js';
import type { StagedFile } from '../files/staged-file.js';
import { flushFolder, removeIfPresent } from '../files/system.js';
import { WRITABLE, type Transaction } from '../files/transaction.js';
import type { Job } from '../job.js';
import { Column } from '../../lists/column.js';
import type { OidList } from '../../tables/oid-list.js';
import { forEachIndex } from '../../runtime/steps.js';
import { oidTableChunks } from '../write-tables.js';
import { ObjectAges } from './object-ages.js';
import { PackPlan } from './pack-plan.js';
import { readPackSettings } from './pack-settings.js';
import type { PackingList } from './packing-list.js';
import { planReuse } from './plan-reuse.js';
import { MadeEntries } from './search/made-entries.js';
import { searchDeltas } from './search/search-deltas.js';
import type { SourcePacks } from './source-pack.js';
import { writeEntries, type WrittenEntries } from './write-entries.js';

/** A pack to index, which may still be under temporary names. */
export interface PackFiles {
  readonly baseName: string;
  readonly pack: FilePath;
  readonly index: FilePath;
}

/** A pack that is whole and on the disk, under temporary names. */
export interface StagedPack extends PackFiles {
  /** In hex. */
  readonly checksum: string;
  /** Each entry's row in the index, in the order of the file. */
  readonly positions: Uint32Array;
  /** A finished file, such as a bitmap, to be published with the pack before its index. */
  addCompanion(extension: PackExtension, file: StagedFile): void;
  /** From then on the pack must stay, whatever fails: Git may already have pruned the other copies of its objects. */
  publish(): Promise<void>;
}

export interface PackOptions {
  readonly sources: SourcePacks;
  readonly isPromisor: boolean;
  /** By default the repository's own. */
  readonly packFolder?: FilePath;
  /** Copies no stored delta, as `git repack -f`. */
  readonly freshDeltas?: boolean | undefined;
  /** Looks for deltas among the objects of one path first. */
  readonly pathWalk?: boolean | undefined;
  /** Makes it a cruft pack: when each object was last written, in seconds. */
  readonly mtimes?: ((row: number) => number) | undefined;
}

export async function stagePack(
  job: Job,
  transaction: Transaction,
  list: PackingList,
  options: PackOptions,
): Promise<StagedPack> {
  const { view } = job;
  const { sources, packFolder = view.odb.local.packFolder } = options;
  const plan = new PackPlan(list, readPackSettings(view.config));
  await planReuse(job, plan, sources, options);
  const made = new MadeEntries(plan, () => transaction.stagePlain(packFolder, 'deltas'));
  transaction.onEnd(() => made.release());
  await searchDeltas(job, plan, made, options);

  const pack = transaction.stage(packFolder, 'pack');
  const entries = await writeEntries(job, plan, made, pack);
  made.release();
  const checksum = pack.writeTrailer();
  await pack.finish();
  return stageIndexes(job, transaction, { pack, checksum, oids: list.oids.list, entries }, options);
}

/** Gives a finished pack, whoever made it, the files that go with it. `entries` are by the rows of `oids`. */
export async function stageIndexes(
  job: Job,
  transaction: Transaction,
  { pack, checksum, oids, entries }: { pack: StagedFile; checksum: string; oids: OidList; entries: WrittenEntries },
  options: Omit<PackOptions, 'sources'>,
): Promise<StagedPack> {
  const { view, pacer } = job;
  const { isPromisor, mtimes, packFolder = view.odb.local.packFolder } = options;
  const sorted = await pacer.run(oids.sortedRows());
  const index = transaction.stage(packFolder, 'idx');
  await pacer.run(writeIndex(index, oids, sorted, entries));
  index.write(Buffer.from(checksum, 'hex'));
  index.writeTrailer();
  const positions = await pacer.run(positionsByRank(sorted, entries));
  const reverseIndex = await pacer.run(stageReverseIndex(job, transaction, positions, checksum));

  const baseName = `pack-${checksum}`;
  const pathOf = (extension: PackExtension): FilePath => packFolder.child(`${baseName}.${extension}`);
  const companions = new Map<PackExtension, StagedFile>([['rev', reverseIndex]]);
  // An existing marker says which refs the pack was fetched for, so it is not replaced.
  if (isPromisor && !statIfPresent(pathOf('promisor'))) {
    companions.set('promisor', transaction.stage(packFolder, 'promisor', WRITABLE));
  }
  for (const file of [...companions.values(), index]) await file.finish();
  const ages = new ObjectAges(job, transaction, { checksum, sorted, pathOf });
  const publishTimes = mtimes && (await ages.stage(mtimes));

  return {
    baseName,
    pack: pack.path,
    index: index.path,
    checksum,
    positions,
    addCompanion: (extension, file) => void companions.set(extension, file),
    // A pack exists for readers once its index does, so that comes last, on the disk too.
    async publish() {
      const isInUse = (): boolean => statIfPresent(pathOf('idx')) !== undefined;
      for (const [extension, file] of companions) transaction.publishTentatively(file, pathOf(extension), isInUse);
      await publishTimes?.(isInUse);
      ages.keepTimeOfTwin(pack.path);
      transaction.publishTentatively(pack, pathOf('pack'), isInUse);
      if (!mtimes) removeIfPresent(pathOf('mtimes'));
      await flushFolder(packFolder);
      index.publishAs(pathOf('idx'));
      await flushFolder(packFolder);
    },
  };
}

/** Version 2, up to the checksums. */
export function* writeIndex(
  file: StagedFile,
  oids: OidList,
  sorted: Uint32Array,
  { offsets, crcs }: Pick<WrittenEntries, 'offsets' | 'crcs'>,
): Steps<void> {
  file.writeUint32(INDEX_SIGNATURE);
  file.writeUint32(2);
  for (const table of oidTableChunks(oids, sorted)) yield* table.write(file);
  yield* forEachIndex(sorted.length, (position) => file.writeUint32(crcs[sorted[position] ?? 0] ?? 0));
  const largeRows = new Column();
  yield* forEachIndex(sorted.length, (position) => {
    const row = sorted[position] ?? 0;
    const offset = offsets[row] ?? 0;
    file.writeUint32(offset < LARGE_OFFSET_FLAG ? offset : LARGE_OFFSET_FLAG + largeRows.length);
    if (offset >= LARGE_OFFSET_FLAG) largeRows.push(row);
  });
  yield* forEachIndex(largeRows.length, (index) => file.writeUint64(offsets[largeRows.at(index)] ?? 0));
}

function* positionsByRank(sorted: Uint32Array, { rows }: WrittenEntries): Steps<Uint32Array> {
  const positions = new Uint32Array(sorted.length);
  yield* forEachIndex(sorted.length, (position) => (positions[sorted[position] ?? 0] = position));
  const byRank = new Uint32Array(rows.length);
  yield* forEachIndex(rows.length, (rank) => (byRank[rank] = positions[rows[rank] ?? 0] ?? 0));
  return byRank;
}

/** A `.rev` file, which is still to be finished. */
export function* stageReverseIndex(
  { view: { hash, odb } }: Job,
  transaction: Transaction,
  positions: Uint32Array,
  packChecksum: string,
): Steps<StagedFile> {
  const file = transaction.stage(odb.local.packFolder, 'rev');
  for (const word of [REVERSE_INDEX_SIGNATURE, 1, hash.formatId]) file.writeUint32(word);
  yield* forEachIndex(positions.length, (rank) => file.writeUint32(positions[rank] ?? 0));
  file.write(Buffer.from(packChecksum, 'hex'));
  file.writeTrailer();
  return file;
}
