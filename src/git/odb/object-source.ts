import { asGitError } from '../runtime/errors.js';
import type { FilePath } from '../files/file-path.js';
import { FileStamp } from '../files/file-stamp.js';
import type { HashAlgorithm } from '../hash/hash.js';
import type { Resources } from '../runtime/resources.js';
import { LooseFolder } from './loose/loose-folder.js';
import { MIDX_CHAIN_FOLDER } from './midx/open-midx.js';
import { listPackFolder, PackSet } from './pack-set.js';

/** One object directory: the repository's own, or an alternate. */
export class ObjectSource {
  readonly packFolder: FilePath;
  readonly loose: LooseFolder;
  /** Goes up whenever a pack goes or is replaced, since its objects may have gone with it. */
  removals = 0;
  #packSet: PackSet | undefined;
  #stamps: { path: FilePath; stamp: FileStamp }[] = [];

  constructor(
    readonly path: FilePath,
    readonly isLocal: boolean,
    readonly hash: HashAlgorithm,
    readonly resources: Resources,
  ) {
    this.packFolder = path.child('pack');
    this.loose = new LooseFolder(this);
  }

  get packSet(): PackSet {
    return this.#packSet ?? this.rescan();
  }

  /** Rescans if the pack folder may have changed. Otherwise it costs one `stat`. */
  refresh(): void {
    try {
      if (this.#hasChanged()) this.rescan();
    } catch (error) {
      // A pack folder that cannot be read fails the reads of objects, which list it again, but not those of refs.
      asGitError(error);
      this.release();
      this.removals++;
      this.#packSet = undefined;
      this.#stamps = [];
    }
  }

  /** Lists the pack folder again. With `checkPacks`, or if the folder changed, replaced files are noticed too. */
  rescan({ checkPacks = false } = {}): PackSet {
    this.resources.counters.rescans++;
    const previous = this.#packSet;
    const hasChanged = this.#hasChanged();
    const stamps = [this.packFolder, this.packFolder.child(MIDX_CHAIN_FOLDER)].map((path) => ({
      path,
      stamp: FileStamp.of(path),
    }));
    const fileNames = listPackFolder(this);
    // A chain's folder cannot appear without changing the pack folder, so it is watched only while it exists.
    this.#stamps = fileNames.has(MIDX_CHAIN_FOLDER) ? stamps : stamps.slice(0, 1);

    const replaced = hasChanged || checkPacks ? (previous?.packs.filter((pack) => pack.wasReplaced) ?? []) : [];
    if (replaced.length === 0 && previous?.matches(fileNames)) return previous;
    const current = (this.#packSet = new PackSet(this, fileNames, previous));
    previous?.release();
    const gone = previous?.packs.filter((pack) => !current.byBaseName.has(pack.baseName)) ?? [];
    for (const pack of new Set([...replaced, ...gone])) {
      pack.release();
      this.removals++;
    }
    return current;
  }

  release(): void {
    this.loose.release();
    this.#packSet?.release();
    for (const pack of this.#packSet?.packs ?? []) pack.release();
  }

  #hasChanged(): boolean {
    return this.#stamps.some(({ path, stamp }) => !stamp.stillHolds(FileStamp.of(path)));
  }
}
