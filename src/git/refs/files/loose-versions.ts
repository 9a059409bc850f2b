import { createHash } from 'node:crypto';
import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import { boundsInRange, keysInRange, type FolderCache } from '../../files/folder-cache.js';
import { QuietFolder } from '../../files/quiet-folder.js';
import type { Steps } from '../../runtime/pacer.js';
import type { ByteString } from '../../text/bytes.js';
import type { NameRange } from '../../text/name-range.js';
import { isValidRefName } from '../ref-name.js';

/** Looking at fewer files takes a millisecond or two. */
const FEWEST_WATCHED_FILES = 256;

interface Watched {
  readonly watch: QuietFolder;
  /** The folder has a new list once an entry has been added, removed or replaced. */
  readonly keys: WeakRef<readonly ByteString[]>;
  readonly subfolders: readonly ByteString[];
}

/**
 * Tells when loose refs have changed. Some tools write a ref in place, which leaves its folder's times alone, so each file
 * has to be looked at, unless the system has been asked to report such writes.
 */
export class LooseVersions {
  readonly #watched = new Map<ByteString, Watched>();

  constructor(
    private readonly root: FilePath,
    private readonly folders: FolderCache,
  ) {}

  get hasWatches(): boolean {
    return this.#watched.size > 0;
  }

  /** Undefined just after a change. To use watches, the caller must have caught up with their events. */
  *below(folder: ByteString, range: NameRange, usesWatches: boolean): Steps<string | undefined> {
    const keys = yield* this.folders.read(this.root.childBytes(folder));
    const [start, end] = boundsInRange(keys, folder, range);
    const watched = usesWatches && end - start >= FEWEST_WATCHED_FILES ? this.#watch(folder, keys) : undefined;
    const inRange = watched ? [] : keys.slice(start, end);
    const own = watched ? `watch ${watched.watch.serial}` : yield* this.ofFiles(folder, inRange);
    if (own === undefined) return undefined;
    const digest = createHash('sha1').update(own);
    for (const key of watched ? keysInRange(watched.subfolders, folder, range, false) : inRange.filter(isFolder)) {
      const version = yield* this.below(folder + key, range, usesWatches);
      if (version === undefined) return undefined;
      digest.update(version);
      yield;
    }
    return digest.digest('base64');
  }

  *ofFiles(folder: ByteString, keys: readonly ByteString[]): Steps<string | undefined> {
    const digest = createHash('sha1');
    for (const key of keys) {
      const name = folder + key;
      if (isFolder(key) || (folder !== '' && !isValidRefName(name))) continue;
      const stamp = FileStamp.of(this.root.childBytes(name));
      if (!stamp.isSettled) return undefined;
      digest.update(`${name} ${stamp.toString()}\n`, 'latin1');
      yield;
    }
    return digest.digest('base64');
  }

  release(): void {
    for (const { watch } of this.#watched.values()) watch.close();
  }

  #watch(folder: ByteString, keys: readonly ByteString[]): Watched | undefined {
    const known = this.#watched.get(folder);
    if (known?.keys.deref() === keys) return known;
    known?.watch.close();
    const watch = QuietFolder.watch(this.root.childBytes(folder), () => this.#watched.delete(folder));
    if (watch) this.#watched.set(folder, { watch, keys: new WeakRef(keys), subfolders: keys.filter(isFolder) });
    return this.#watched.get(folder);
  }
}

function isFolder(key: ByteString): boolean {
  return key.endsWith('/');
}
