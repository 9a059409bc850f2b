import { asGitError, type GitError } from '../support/errors.js';
import { listNames, statIfPresent } from '../support/files.js';
import type { Oid } from '../support/hash.js';
import { itemAt } from '../support/search.js';
import type { MultiPackIndex } from './midx/multi-pack-index.js';
import {
  MIDX_CHAIN_FILE,
  MIDX_CHAIN_FOLDER,
  MIDX_FILE,
  openMultiPackIndex,
  type OpenedMidx,
} from './midx/open-midx.js';
import type { ObjectSource } from './object-source.js';
import { Pack } from './pack/pack.js';
import { PackedCopy } from './pack/packed-copy.js';

interface Lookup {
  readonly midx: MultiPackIndex | undefined;
  /** By pack id. */
  readonly covered: readonly Pack[];
  readonly uncovered: readonly Pack[];
  /** The uncovered packs again, reordered as they are used. */
  readonly byUse: Pack[];
}

/** What one look at a pack folder found. It never changes, so an enumeration can hold on to it. */
export class PackSet {
  /** By name. */
  readonly packs: readonly Pack[];
  readonly byBaseName: ReadonlyMap<string, Pack>;
  #opened: OpenedMidx | undefined;
  #lookup: Lookup | undefined;

  /** Packs that `previous` has keep their open files and caches. */
  constructor(
    private readonly source: ObjectSource,
    readonly fileNames: ReadonlySet<string>,
    previous: PackSet | undefined,
  ) {
    this.packs = [...fileNames]
      .filter((name) => name.endsWith('.pack') && !name.includes('/'))
      .sort()
      .map((name) => name.slice(0, -'.pack'.length))
      .filter((baseName) => fileNames.has(`${baseName}.idx`) && !isTemporary(baseName))
      .map((baseName) => previous?.byBaseName.get(baseName) ?? new Pack(source, baseName));
    this.byBaseName = new Map(this.packs.map((pack) => [pack.baseName, pack]));
  }

  /** The index as it is on disk, even if it is too stale to use. */
  get storedMidx(): OpenedMidx {
    const mayExist = this.fileNames.has(MIDX_FILE) || this.fileNames.has(MIDX_CHAIN_FILE);
    return (this.#opened ??= mayExist ? openMultiPackIndex(this.source) : { midx: undefined, damage: undefined });
  }

  /** The index that lookups use. One that names a missing pack is bypassed. */
  get usableMidx(): MultiPackIndex | undefined {
    return this.#prepareLookup().midx;
  }

  /** The packs that `usableMidx` does not speak for, by name. */
  get uncoveredPacks(): readonly Pack[] {
    return this.#prepareLookup().uncovered;
  }

  /** The multi-pack-index first, then the other packs, most recently used first. Unreadable files are passed over. */
  find(oid: Oid, word: number, onFailure: (error: GitError) => void): PackedCopy | undefined {
    const indexed = this.findInMidx(oid, word, onFailure);
    if (indexed && !indexed.isMarkedCorrupt) return indexed;
    const { byUse } = this.#prepareLookup();
    for (let rank = 0; rank < byUse.length; rank++) {
      const pack = itemAt(byUse, rank);
      try {
        const copy = pack.find(oid, word);
        if (!copy || copy.isMarkedCorrupt) continue;
        byUse.copyWithin(1, 0, rank)[0] = pack;
        return copy;
      } catch (error) {
        onFailure(asGitError(error));
      }
    }
    return undefined;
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
    if (this.#opened?.damage) return false;
    return this.#opened?.midx?.layers.every(({ file }) => file.isSameFile(statIfPresent(file.path))) ?? true;
  }

  releaseMidx(): void {
    this.#opened?.midx?.release();
  }

  #prepareLookup(): Lookup {
    if (this.#lookup) return this.#lookup;
    const { midx } = this.storedMidx;
    const named = midx?.packNames.flatMap((name) => this.byBaseName.get(name) ?? []) ?? [];
    const isUsable = midx !== undefined && midx.objectCount > 0 && named.length === midx.packNames.length;
    const covered = new Set(isUsable ? named : []);
    const uncovered = this.packs.filter((pack) => !covered.has(pack));
    return (this.#lookup = { midx: isUsable ? midx : undefined, covered: named, uncovered, byUse: [...uncovered] });
  }
}

/** The files of a pack folder, with those of a chain's folder under their relative paths. */
export function listPackFolder(source: ObjectSource): Set<string> {
  const names = new Set(listNames(source.packFolder));
  if (names.has(MIDX_CHAIN_FOLDER)) {
    for (const name of listNames(source.packFolder.child(MIDX_CHAIN_FOLDER))) names.add(`${MIDX_CHAIN_FOLDER}/${name}`);
  }
  return names;
}

function isTemporary(baseName: string): boolean {
  return baseName.startsWith('tmp_');
}
