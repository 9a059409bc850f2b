import { createHash } from 'node:crypto';
import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import { boundsInRange, type FolderCache } from '../../files/folder-cache.js';
import { QuietFolder } from '../../files/quiet-folder.js';
import type { Steps } from '../../runtime/pacer.js';
import type { ByteString } from '../../text/bytes.js';
import type { NameRange } from '../../text/name-range.js';
import { isValidRefName } from '../ref-name.js';

/** Looking at fewer files takes a millisecond or two. */
const FEWEST_WATCHED_FILES = 256;
const MOST_PARTS_OF_A_FOLDER = 16;

/** Some of a folder's entries. */
interface Part {
  readonly digest: string;
  readonly subfolders: readonly ByteString[];
}

interface Watched {
  readonly watch: QuietFolder;
  /** The folder has a new list once an entry has been added, removed or replaced, as Git does it. */
  readonly keys: WeakRef<readonly ByteString[]>;
  readonly parts: Map<string, Part>;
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
    const part =
      watched?.parts.get(`${start} ${end}`) ??
      (yield* this.ofFiles(folder, keys.slice(start, end), (found) => {
        if (watched && watched.parts.size < MOST_PARTS_OF_A_FOLDER) watched.parts.set(`${start} ${end}`, found);
      }));
    if (!part || part.subfolders.length === 0) return part?.digest;
    const digest = createHash('sha1').update(part.digest);
    for (const subfolder of part.subfolders) {
      const version = yield* this.below(subfolder, range, usesWatches);
      if (version === undefined) return undefined;
      digest.update(version);
      yield;
    }
    return digest.digest('base64');
  }

  *ofFiles(
    folder: ByteString,
    keys: Iterable<ByteString>,
    onWatchable?: (part: Part) => void,
  ): Steps<Part | undefined> {
    const digest = createHash('sha1');
    const subfolders: ByteString[] = [];
    let isWatchable = true;
    for (const key of keys) {
      const name = folder + key;
      if (key.endsWith('/')) subfolders.push(name);
      if (key.endsWith('/') || (folder !== '' && !isValidRefName(name))) continue;
      const stamp = FileStamp.of(this.root.childBytes(name));
      if (!stamp.isSettled) return undefined;
      // A write under another name is not reported here.
      isWatchable &&= (stamp.stats?.nlink ?? 1) === 1;
      digest.update(`${name} ${stamp.toString()}\n`, 'latin1');
      yield;
    }
    const part = { digest: digest.digest('base64'), subfolders };
    if (isWatchable) onWatchable?.(part);
    return part;
  }

  release(): void {
    for (const { watch } of this.#watched.values()) watch.close();
  }

  #watch(folder: ByteString, keys: readonly ByteString[]): Watched | undefined {
    const known = this.#watched.get(folder);
    if (known?.keys.deref() === keys) return known;
    known?.watch.close();
    const watch = QuietFolder.watch(this.root.childBytes(folder), () => this.#watched.delete(folder));
    return watch && this.#watched.set(folder, { watch, keys: new WeakRef(keys), parts: new Map() }).get(folder);
  }
}
