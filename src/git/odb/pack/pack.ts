import type { Stats } from 'node:fs';
import type { CacheTable } from '../../runtime/cache.js';
import { asGitError, FileVanishedError, GitError, valueOrFailure } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import { statIfPresent } from '../../files/files.js';
import type { Oid } from '../../hash/hash.js';
import { runNow, type Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { ObjectFolder } from '../object-folder.js';
import { leadingWord } from '../../tables/fanout-table.js';
import { CommitIndex } from './commit-index.js';
import { OffsetOrder, sortPositionsByOffset } from './offset-order.js';
import { PackData } from './pack-data.js';
import { PackIndex } from './pack-index.js';
import {
  MTIMES_SIGNATURE,
  POSITION_TABLE_HEADER_SIZE,
  PositionTable,
  readWords,
  REVERSE_INDEX_SIGNATURE,
} from './position-table.js';

export type PackExtension = 'pack' | 'idx' | 'rev' | 'mtimes' | 'keep' | 'promisor' | 'bitmap';

export interface IndexFacts {
  readonly version: number;
  readonly count: number;
  readonly packChecksum: string;
}

/** A pack and the files that go with it, each opened on first use. */
export class Pack {
  /** `pack-<hash>.pack` */
  readonly name: string;
  /** Entries that failed to read, by offset. Lookups pass over them. */
  readonly corruptOffsets = new Set<number>();
  /** Orders and summaries that are computed from the whole pack. */
  readonly derived: CacheTable<string, unknown>;
  #index: PackIndex | undefined;
  #data: PackData | undefined;
  #commits: CommitIndex | undefined;
  #tables = new Map<PackExtension, PositionTable | undefined>();
  #isSuspect: boolean | undefined;
  /** These two outlast the files, for a request that is still describing a pack when Git removes it. */
  #lastStats: Stats | undefined;
  #lastIndexFacts: IndexFacts | undefined;

  constructor(
    readonly folder: ObjectFolder,
    readonly baseName: string,
    /** Whether the last look at the pack folder found a file. */
    private readonly hasFile: (name: string) => boolean,
  ) {
    this.name = `${baseName}.pack`;
    this.derived = folder.resources.derived.table();
  }

  pathOf(extension: PackExtension): FilePath {
    return this.folder.packFolder.child(`${this.baseName}.${extension}`);
  }

  has(extension: PackExtension): boolean {
    return this.hasFile(`${this.baseName}.${extension}`);
  }

  get index(): PackIndex {
    return (this.#index ??= this.#open('idx', (file) => new PackIndex(file, this.folder.hash)));
  }

  get data(): PackData {
    return (this.#data ??= this.#open(
      'pack',
      (file) => new PackData(file, this.folder.hash, (oid) => this.offsetOf(oid)),
    ));
  }

  /** Of the `.pack` file: now, or when it was last seen. */
  stat(): Stats {
    const path = this.pathOf('pack');
    this.#lastStats = statIfPresent(path) ?? this.#lastStats ?? this.#data?.file.stats;
    if (!this.#lastStats) throw new FileVanishedError(path.label);
    return this.#lastStats;
  }

  /** Now, or when the index was last seen. */
  get indexFacts(): IndexFacts {
    try {
      const { version, count, packChecksum } = this.index;
      return (this.#lastIndexFacts = { version, count, packChecksum });
    } catch (error) {
      if (error instanceof FileVanishedError && this.#lastIndexFacts) return this.#lastIndexFacts;
      throw error;
    }
  }

  /** Makes sure that `stat` and `indexFacts` will answer whatever Git does. Throws only if the pack has gone already. */
  remember(): void {
    const failure = valueOrFailure(() => [this.#lastStats ?? this.stat(), this.#lastIndexFacts ?? this.indexFacts]);
    if (failure instanceof FileVanishedError) throw failure;
  }

  /** True if the index is damaged or was not made for this pack, so that its offsets cannot be taken on trust. */
  get isSuspect(): boolean {
    return (this.#isSuspect ??=
      this.index.isDamaged ||
      this.index.count !== this.data.objectCount ||
      this.index.packChecksum !== this.data.checksum);
  }

  offsetOf(oid: Oid, word = leadingWord(oid)): number | undefined {
    const known = this.#data && (this.#commits ??= new CommitIndex(this.index, this.#data)).offsetOf(oid, word);
    if (known !== undefined) return known;
    const position = this.index.oids.find(oid, word);
    return position < 0 ? undefined : this.index.offsetAt(position);
  }

  /** The same files, with nothing read or cached. The caller releases it. */
  reopened(): Pack {
    return new Pack(this.folder, this.baseName, this.hasFile);
  }

  /** From the `.rev` file if there is a sound one, else sorted once and cached. */
  *loadOffsetOrder(): Steps<OffsetOrder> {
    const { index } = this;
    const stored = this.#table('rev', REVERSE_INDEX_SIGNATURE);
    if (stored) {
      return new OffsetOrder(index, (rank) => {
        const position = stored.at(rank);
        if (position < index.count) return position;
        throw stored.file.corrupt('BAD_REVERSE_INDEX', `row ${rank} points past the end of the index`);
      });
    }
    const positions = yield* this.derive('offset order', () => sortPositionsByOffset(index), index.count * 4);
    return new OffsetOrder(index, (rank) => itemAt(positions, rank));
  }

  /** The same for a caller that needs all of it, and checks it. */
  *readOffsetOrder(target: Uint32Array): Steps<void> {
    const stored = this.#table('rev', REVERSE_INDEX_SIGNATURE);
    if (stored) yield* readWords(stored.file, POSITION_TABLE_HEADER_SIZE, target);
    else target.set(yield* sortPositionsByOffset(this.index));
  }

  /** May have to sort the whole index. Where pausing is possible, run `loadOffsetOrder` instead. */
  get offsetOrder(): OffsetOrder {
    return runNow(this.loadOffsetOrder());
  }

  /** The name of the entry that starts at `offset`, if one does. */
  oidAtOffset(offset: number, order: OffsetOrder = this.offsetOrder): Oid | undefined {
    const rank = order.rankOf(offset);
    const isEntry = rank < this.index.count && order.offsetAt(rank) === offset;
    return isEntry ? this.index.oids.oidAt(order.positionAt(rank)) : undefined;
  }

  /** The per-object times of a cruft pack. */
  get mtimes(): PositionTable | undefined {
    return this.#table('mtimes', MTIMES_SIGNATURE);
  }

  /** Computes something from the whole pack, or takes it from the cache. A key always stands for one type. */
  *derive<T>(key: string, compute: () => Steps<T>, bytes: number): Steps<T> {
    return (this.derived.get(key) ?? this.derived.set(key, yield* compute(), bytes)) as T;
  }

  /** Whether a file that has been opened is no longer the one under its name, or may have been repaired in place. */
  get wasReplaced(): boolean {
    const damaged = this.corruptOffsets.size > 0 ? this.#data?.file : undefined;
    if (damaged && !damaged.stamp.stillHolds(FileStamp.of(damaged.path))) return true;
    const files = [this.#index?.file, this.#data?.file, ...[...this.#tables.values()].map((table) => table?.file)];
    return files.some((file) => file && !file.isSameFile(statIfPresent(file.path)));
  }

  /** Gives back descriptors and memory, and forgets what was read. The pack opens again if it is used. */
  release(): void {
    this.#index?.file.release();
    this.#data?.release();
    for (const table of this.#tables.values()) table?.file.release();
    this.#commits?.release();
    this.#index = this.#data = this.#commits = this.#isSuspect = undefined;
    this.#tables = new Map();
    this.derived.clear();
    this.corruptOffsets.clear();
  }

  /** These files only add to what the index says, so a damaged one is passed over, and left for `verify` to report. */
  #table(extension: PackExtension, signature: number): PositionTable | undefined {
    if (!this.has(extension)) return undefined;
    if (!this.#tables.has(extension)) {
      const { index, folder } = this;
      try {
        this.#tables.set(
          extension,
          this.#open(extension, (file) => new PositionTable(file, signature, index, folder.hash)),
        );
      } catch (error) {
        asGitError(error);
        this.#tables.set(extension, undefined);
      }
    }
    return this.#tables.get(extension);
  }

  #open<T>(extension: PackExtension, parse: (file: WindowedFile) => T): T {
    return WindowedFile.open(this.pathOf(extension), this.folder.resources).parse(parse);
  }
}

/** As in Git, a pack whose index is too damaged to open adds nothing to a listing. */
export function readablePacks(packs: readonly Pack[]): Pack[] {
  return packs.filter((pack) => {
    const index = valueOrFailure(() => pack.index);
    if (index instanceof GitError && index.code !== 'CORRUPT_DATA') throw index;
    return !(index instanceof GitError);
  });
}
