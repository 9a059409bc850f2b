import { statfsSync, watch, type FSWatcher } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { systemCode } from '../runtime/errors.js';
import type { FileLocation } from './file-path.js';

/** Ext, XFS, Btrfs, tmpfs, overlay and ZFS: those that Linux sees every write to, and reports before it returns. */
const LOCAL_FILE_SYSTEMS = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994, 0x794c7630, 0x2fc12fc1]);
/** The system allows only so many watches for all of a user's programs together. */
const MOST_WATCHES = 128;
/** Also bounds the harm of what goes unreported: an event that a full queue drops, or a write through a hard link. */
const LIFETIME_MILLISECONDS = 60_000;

let watchCount = 0;
let lastSerial = 0;

/** Tells that no file in a folder has been written since the watch began, which the folder's own times do not. */
export class QuietFolder {
  readonly serial = ++lastSerial;
  #watcher: FSWatcher | undefined;
  readonly #timer = setTimeout(() => this.close(), LIFETIME_MILLISECONDS).unref();

  private constructor(
    watcher: FSWatcher,
    private readonly onClose: () => void,
  ) {
    watchCount++;
    this.#watcher = watcher.on('change', () => this.close()).on('error', () => this.close());
  }

  /** Undefined where events cannot be relied on. */
  static watch(folder: FileLocation, onClose: () => void): QuietFolder | undefined {
    if (process.platform !== 'linux' || watchCount >= MOST_WATCHES) return undefined;
    try {
      if (!LOCAL_FILE_SYSTEMS.has(statfsSync(folder.absolute).type)) return undefined;
      return new QuietFolder(watch(folder.absolute, { persistent: false }), onClose);
    } catch (error) {
      if (systemCode(error) === undefined) throw error;
      return undefined;
    }
  }

  /** Waits for the events of all that has been written so far. The loop is sure to look for them between two turns. */
  static async catchUp(): Promise<void> {
    await setImmediate();
    await setImmediate();
  }

  close(): void {
    if (!this.#watcher) return;
    watchCount--;
    clearTimeout(this.#timer);
    this.#watcher.close();
    this.#watcher = undefined;
    this.onClose();
  }
}
