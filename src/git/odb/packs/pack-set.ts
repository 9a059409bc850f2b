import { isCheckedOnUse } from '../../tables/checksum.js';
import { asGitError, valueOrFailure, type GitError } from '../../runtime/errors.js';
import { FileStamp } from '../../files/file-stamp.js';
import { listNames, statIfPresent } from '../../files/files.js';
import type { Oid } from '../../hash/hash.js';
import type { SortedOids } from '../../tables/fanout-table.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import type { MultiPackIndex } from '../midx/multi-pack-index.js';
import {
  MIDX_CHAIN_FILE,
  MIDX_CHAIN_FOLDER,
  MIDX_FILE,
  openMultiPackIndex,
  type OpenedMidx,
} from '../midx/open-midx.js';
import type { ObjectFolder } from '../object-folder.js';
import { PackSieve } from './pack-sieve.js';
import { Pack, readablePacks } from '../pack/pack.js';
import { findCopy, PackedCopy } from '../pack/packed-copy.js';
import type { OnDoubt } from '../object-source.js';

const MOST_OPENED_AT_ONCE = 64;

interface Lookup {
  readonly midx: MultiPackIndex | undefined;
  /** By pack id. */
  readonly covered: readonly Pack[];
  readonly uncovered: readonly Pack[];
  /** The uncovered packs again, reordered as they are used. */
  readonly byUse: Pack[];
  readonly coveredSieve: PackSieve;
  readonly uncoveredSieve: PackSieve;
}

/** What one look at a pack folder found. It never changes, so an enumeration can hold on to it. */
export class PackSet {
  /** By name. */
  readonly packs: readonly Pack[];
  readonly byBaseName: ReadonlyMap<string, Pack>;
  /** What others have opened for this set alone, and that is released with it. */
  readonly dependents = new Set<{ release(): void }>();
  #opened: OpenedMidx | undefined;
  #chainStamp: FileStamp | undefined;
  #lookup: Lookup | undefined;
  #readable: readonly Pack[] | undefined;
  #areIndexesSound = false;
  #isPrepared = false;

  /** Packs that `previous` has keep their open files and caches. */
  constructor(
    private readonly folder: ObjectFolder,
    readonly fileNames: ReadonlySet<string>,
    previous: PackSet | undefined,
    hasFileNow: (name: string) => boolean,
  ) {
    this.packs = [...fileNames]
      .filter((name) => name.endsWith('.pack') && !name.includes('/'))
      .sort()
      .map((name) => name.slice(0, -'.pack'.length))
      .filter((baseName) => fileNames.has(`${baseName}.idx`) && !isTemporary(baseName))
      .map((baseName) => previous?.byBaseName.get(baseName) ?? new Pack(folder, baseName, hasFileNow));
    this.byBaseName = new Map(this.packs.map((pack) => [pack.baseName, pack]));
  }

  /** The index as it is on disk, even if it is too stale to use. */
  get storedMidx(): OpenedMidx {
    if (this.#opened) return this.#opened;
    if (this.fileNames.has(MIDX_CHAIN_FILE)) this.#chainStamp = this.#stampChain();
    const mayExist = this.fileNames.has(MIDX_FILE) || this.fileNames.has(MIDX_CHAIN_FILE);
    return (this.#opened = mayExist ? openMultiPackIndex(this.folder) : { midx: undefined, damage: undefined });
  }

  /** The index that lookups use. One that is damaged or names a missing pack is bypassed. */
  get usableMidx(): MultiPackIndex | undefined {
    return this.#prepareLookup().midx;
  }

  /** Undefined if the index names a pack that is not in this set. */
  packOf(midx: MultiPackIndex, packId: number): Pack | undefined {
    return this.byBaseName.get(itemAt(midx.packNames, packId));
  }

  /** The fewest lists that name every packed object. */
  oidLists(): SortedOids[] {
    const { midx, uncoveredSieve } = this.#prepareLookup();
    return [...(midx?.layers ?? []).map((layer) => layer.oids), ...uncoveredSieve.oidLists()];
  }

  /** The packs whose indexes can be opened, by name. */
  get readablePacks(): readonly Pack[] {
    if (this.#readable) return this.#readable;
    const readable = readablePacks(this.packs);
    // One that cannot be opened may be repaired, so it is tried each time.
    return readable.length === this.packs.length ? (this.#readable = this.packs) : readable;
  }

  /** Opens the indexes of many packs in steps, which one lookup would otherwise do at once. Undefined if that is done. */
  prepare(): Steps<void> | undefined {
    if (this.#isPrepared || this.packs.length < MOST_OPENED_AT_ONCE) return undefined;
    return this.#openIndexes();
  }

  *#openIndexes(): Steps<void> {
    for (const pack of this.#prepareLookup().uncovered) {
      valueOrFailure(() => pack.index);
      yield;
    }
    this.#isPrepared = true;
  }

  /** Among the packs that `usableMidx` does not speak for. */
  *findDamagedIndex(): Steps<GitError | undefined> {
    for (const pack of this.#areIndexesSound ? [] : this.#prepareLookup().uncovered) {
      const damage = valueOrFailure(
        () =>
          pack.index.isDamaged && pack.index.file.corrupt('BAD_CHECKSUM', 'its checksum does not match its content'),
      );
      if (damage) return damage;
      yield;
    }
    this.#areIndexesSound = true;
    return undefined;
  }

  /** The multi-pack-index first, then the other packs, most recently used first. Unreadable files are passed over. */
  find(oid: Oid, word: number, onDoubt: OnDoubt): PackedCopy | undefined {
    const { midx, byUse, uncoveredSieve } = this.#prepareLookup();
    const indexed = midx && this.findInMidx(oid, word, onDoubt);
    if (indexed?.isMarkedCorrupt) onDoubt();
    else if (indexed) return indexed;
    const sieved = uncoveredSieve.candidates(word);
    const packs = sieved ?? byUse;
    let copy: PackedCopy | undefined;
    let rank = 0;
    while (rank < packs.length && !(copy = findSoundCopy(itemAt(packs, rank), oid, word, onDoubt))) rank++;
    if (sieved || rank === 0) return copy;
    if (copy) byUse.copyWithin(1, 0, rank)[0] = copy.pack;
    uncoveredSieve.noteSearches(rank);
    return copy;
  }

  /** By name, the packs whose own indexes may list an object that starts with `word`. */
  packsThatMayHold(word: number, { uncoveredOnly = false } = {}): readonly Pack[] {
    const { covered, uncovered, coveredSieve, uncoveredSieve } = this.#prepareLookup();
    const others = sift(uncoveredSieve, word) ?? uncovered;
    if (uncoveredOnly || covered.length === 0) return others;
    const indexed = sift(coveredSieve, word);
    return indexed ? [...indexed, ...others].sort((a, b) => (a.name < b.name ? -1 : 1)) : this.packs;
  }

  /** Whether a miss in the multi-pack-index could come from damage that nothing has checked for. */
  get trustsUncheckedMidx(): boolean {
    return this.usableMidx?.layers.some(({ file }) => !isCheckedOnUse(file)) ?? false;
  }

  findInMidx(oid: Oid, word: number, onFailure: (error: GitError) => void): PackedCopy | undefined {
    const { midx, covered } = this.#prepareLookup();
    try {
      const entry = midx?.find(oid, word);
      return entry && new PackedCopy(oid, itemAt(covered, entry.packId), entry.offset, true);
    } catch (error) {
      onFailure(asGitError(error));
      return undefined;
    }
  }

  /** Whether the folder still holds the same files, as far as names and the index's identity tell. */
  matches(fileNames: ReadonlySet<string>): boolean {
    if (fileNames.size !== this.fileNames.size) return false;
    for (const name of fileNames) if (!this.fileNames.has(name)) return false;
    if (this.#opened?.damage || this.#chainStamp?.looksLike(this.#stampChain()) === false) return false;
    return this.#opened?.midx?.layers.every(({ file }) => file.isSameFile(statIfPresent(file.path))) ?? true;
  }

  /** Gives back what it holds beside its packs, which a later set may share. */
  release(): void {
    for (const dependent of this.dependents) dependent.release();
    this.#opened?.midx?.release();
    this.#lookup?.coveredSieve.release();
    this.#lookup?.uncoveredSieve.release();
  }

  #stampChain(): FileStamp {
    return FileStamp.of(this.folder.packFolder.child(MIDX_CHAIN_FILE));
  }

  #prepareLookup(): Lookup {
    if (this.#lookup) return this.#lookup;
    const { midx } = this.storedMidx;
    const named = midx?.packNames.flatMap((name) => this.byBaseName.get(name) ?? []) ?? [];
    const isUsable =
      midx !== undefined &&
      midx.objectCount > 0 &&
      named.length === midx.packNames.length &&
      valueOrFailure(() => midx.layers.some((layer) => layer.isDamaged)) === false;
    const covered = new Set(isUsable ? named : []);
    const uncovered = this.packs.filter((pack) => !covered.has(pack));
    return (this.#lookup = {
      midx: isUsable ? midx : undefined,
      covered: isUsable ? named : [],
      uncovered,
      byUse: [...uncovered],
      coveredSieve: new PackSieve([...covered], this.folder.resources),
      uncoveredSieve: new PackSieve(uncovered, this.folder.resources),
    });
  }
}

function findSoundCopy(pack: Pack, oid: Oid, word: number, onDoubt: OnDoubt): PackedCopy | undefined {
  try {
    const copy = findCopy(pack, oid, word);
    if (!copy?.isMarkedCorrupt) return copy;
    onDoubt();
  } catch (error) {
    onDoubt(asGitError(error));
  }
  return undefined;
}

function sift(sieve: PackSieve, word: number): readonly Pack[] | undefined {
  const candidates = sieve.candidates(word);
  if (!candidates) sieve.noteSearches(sieve.packs.length);
  return candidates;
}

/** The files of a pack folder, with those of a chain's folder under their relative paths. */
export function listPackFolder(folder: ObjectFolder): Set<string> {
  const names = new Set(listNames(folder.packFolder));
  if (names.has(MIDX_CHAIN_FOLDER)) {
    for (const name of listNames(folder.packFolder.child(MIDX_CHAIN_FOLDER))) names.add(`${MIDX_CHAIN_FOLDER}/${name}`);
  }
  return names;
}

function isTemporary(baseName: string): boolean {
  return baseName.startsWith('tmp_');
}
