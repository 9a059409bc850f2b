import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import type { Oid } from '../../hash/hash.js';
import { directed, mergeSorted } from '../../lists/merge-sorted.js';
import { asGitError, FileVanishedError } from '../../runtime/errors.js';
import { compareBytes } from '../../text/bytes.js';
import { prefixRange, type NameRange } from '../../text/name-range.js';
import { MIDX_CHAIN_FOLDER } from '../midx/open-midx.js';
import type { ObjectFolder } from '../object-folder.js';
import type { ObjectSource, OnDoubt } from '../object-source.js';
import { findAllCopies, type PackedCopy } from '../pack/packed-copy.js';
import { listPackFolder, PackSet } from './pack-set.js';

/** The packs of one object directory, as Git adds and removes them. */
export class PackSource implements ObjectSource {
  /** Goes up whenever a pack goes or is replaced, since its objects may have gone with it. */
  removals = 0;
  #current: PackSet | undefined;
  #stamps: { path: FilePath; stamp: FileStamp }[] = [];

  constructor(private readonly folder: ObjectFolder) {}

  get current(): PackSet {
    return this.#current ?? this.rescan();
  }

  locate(oid: Oid, word: number, onDoubt: OnDoubt): PackedCopy | undefined {
    return this.current.find(oid, word, onDoubt);
  }

  /** From each pack's own index, by the packs' names. */
  copies(oid: Oid, word: number, onDoubt: OnDoubt): PackedCopy[] {
    return this.current.packsThatMayHold(word).flatMap((pack) => {
      try {
        return findAllCopies(pack, oid, word);
      } catch (error) {
        onDoubt(asGitError(error));
        return [];
      }
    });
  }

  list(range: NameRange, reverse: boolean): Iterable<Oid> {
    const runs = this.current.oidLists().map((list) => list.oidsIn(range, reverse));
    return (runs.length === 1 ? runs[0] : undefined) ?? mergeSorted(runs, directed(compareBytes, reverse));
  }

  withPrefix(prefix: string): Oid[] {
    const range = prefixRange(prefix);
    return this.current.oidLists().flatMap((list) => [...list.oidsIn(range, false)]);
  }

  /** Gives a check that throws FileVanishedError once there is a pack that is not there now. */
  watchForArrivals(): () => void {
    const known = this.current;
    return () => {
      this.refresh();
      if (this.current === known || this.current.packs.every((pack) => known.byBaseName.has(pack.baseName))) return;
      throw new FileVanishedError(this.folder.packFolder.label);
    };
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
      this.#current = undefined;
      this.#stamps = [];
    }
  }

  /** Lists the pack folder again. With `checkPacks`, or if the folder changed, replaced files are noticed too. */
  rescan({ checkPacks = false } = {}): PackSet {
    const { packFolder, resources } = this.folder;
    resources.counters.rescans++;
    const previous = this.#current;
    const hasChanged = this.#hasChanged();
    const stamps = [packFolder, packFolder.child(MIDX_CHAIN_FOLDER)].map((path) => ({
      path,
      stamp: FileStamp.of(path),
    }));
    const fileNames = listPackFolder(this.folder);
    // A chain's folder cannot appear without changing the pack folder, so it is watched only while it exists.
    this.#stamps = fileNames.has(MIDX_CHAIN_FOLDER) ? stamps : stamps.slice(0, 1);

    const replaced = hasChanged || checkPacks ? (previous?.packs.filter((pack) => pack.wasReplaced) ?? []) : [];
    if (replaced.length === 0 && previous?.matches(fileNames)) return previous;
    const current = (this.#current = new PackSet(this.folder, fileNames, previous, this.#hasFile));
    previous?.release();
    const gone = previous?.packs.filter((pack) => !current.byBaseName.has(pack.baseName)) ?? [];
    for (const pack of new Set([...replaced, ...gone])) {
      pack.release();
      this.removals++;
    }
    return current;
  }

  release(): void {
    this.#current?.release();
    for (const pack of this.#current?.packs ?? []) pack.release();
  }

  readonly #hasFile = (name: string): boolean => this.current.fileNames.has(name);

  #hasChanged(): boolean {
    return this.#stamps.some(({ path, stamp }) => !stamp.stillHolds(FileStamp.of(path)));
  }
}
