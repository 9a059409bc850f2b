import { watch, type FSWatcher } from 'node:fs';
import { systemCode } from '../../runtime/errors.js';
import type { FileLocation } from '../../files/file-path.js';
import { listEntries, statIfPresent } from '../../files/files.js';
import type { Layout } from '../../files/layout.js';

/** The system allows only so many watches for all of a user's programs together. */
const MOST_WATCHED_FOLDERS = 512;

/** File system events from the folders that hold a repository's refs. */
export class FolderEvents {
  readonly #watchers = new Map<string, FSWatcher>();

  constructor(private readonly onEvent: () => void) {}

  /** Follows folders that have come and gone. False if some cannot be watched, so that polling has to find changes. */
  sync(layout: Layout): boolean {
    const wanted = new Map<string, FileLocation>();
    for (const folder of refFolders(layout)) {
      // Git removes empty folders and makes them again, and a watch stays with the old one.
      const stats = statIfPresent(folder);
      if (stats) wanted.set(`${stats.ino} ${stats.birthtimeMs} ${folder.label}`, folder);
      if (wanted.size > MOST_WATCHED_FOLDERS) break;
    }
    for (const key of this.#watchers.keys()) if (!wanted.has(key)) this.#stop(key);
    let isComplete = wanted.size <= MOST_WATCHED_FOLDERS;
    for (const [key, folder] of wanted)
      isComplete = (this.#watchers.has(key) || this.#start(key, folder)) && isComplete;
    return isComplete;
  }

  close(): void {
    for (const key of this.#watchers.keys()) this.#stop(key);
  }

  #start(key: string, folder: FileLocation): boolean {
    try {
      const watcher = watch(folder.absolute, { persistent: false }, this.onEvent).on('error', () => {
        this.#stop(key);
        this.onEvent();
      });
      this.#watchers.set(key, watcher);
      return true;
    } catch (error) {
      if (systemCode(error) === undefined) throw error;
      return false;
    }
  }

  #stop(key: string): void {
    this.#watchers.get(key)?.close();
    this.#watchers.delete(key);
  }
}

/** Breadth first, so that the folders near the top are the ones watched where there are too many. */
function* refFolders({ gitFolder, commonFolder, isLinkedWorktree }: Layout): Generator<FileLocation> {
  for (const root of isLinkedWorktree ? [gitFolder, commonFolder] : [commonFolder]) {
    yield root;
    yield root.child('reftable');
    const names = ['refs'];
    for (const name of names) {
      const folder = root.childBytes(name);
      yield folder;
      for (const entry of listEntries(folder)) if (entry.isDirectory()) names.push(`${name}/${entry.name}`);
    }
  }
}
