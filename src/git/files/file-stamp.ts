import type { Stats } from 'node:fs';
import type { ByteString } from '../text/bytes.js';
import type { FileLocation } from './file-path.js';
import { readTextIfPresent, statIfPresent } from './files.js';

/** How long a file system's clock may stand still: a kernel tick, or two seconds where times are whole seconds. */
const FINE_TICK_MILLISECONDS = 30;
const COARSE_TICK_MILLISECONDS = 2100;

/** What a file or folder looked like just before it was read. */
export class FileStamp {
  /** False if it changed so lately that a second change could leave the same stamp. */
  readonly isSettled: boolean;

  /** `takenAt` is a time from before `stats` was taken. */
  constructor(
    readonly stats: Stats | undefined,
    takenAt: number,
  ) {
    const changedAt = stats?.ctimeMs ?? 0;
    this.isSettled = takenAt - changedAt > (changedAt % 1000 === 0 ? COARSE_TICK_MILLISECONDS : FINE_TICK_MILLISECONDS);
  }

  static of(path: FileLocation): FileStamp {
    const takenAt = Date.now();
    return new FileStamp(statIfPresent(path), takenAt);
  }

  /** Whether what was read under this stamp is sure to be what a read under the later one would give. */
  stillHolds(later: FileStamp): boolean {
    return this.isSettled && this.looksLike(later);
  }

  looksLike({ stats: other }: FileStamp): boolean {
    const { stats } = this;
    if (!stats || !other) return stats === other;
    return (
      stats.ino === other.ino &&
      stats.size === other.size &&
      stats.mtimeMs === other.mtimeMs &&
      stats.ctimeMs === other.ctimeMs
    );
  }

  toString(): string {
    const { stats } = this;
    return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : 'absent';
  }
}

/** A small file that Git may rewrite. Reading it again costs one `stat` while it stays as it is. */
export class TrackedFile<T> {
  #last: { stamp: FileStamp; text: ByteString | undefined; value: T } | undefined;

  constructor(
    readonly path: FileLocation,
    private readonly parse: (text: ByteString | undefined) => T,
  ) {}

  /** Gives the identical value for as long as the file is unchanged. */
  read(): T {
    const stamp = FileStamp.of(this.path);
    const last = this.#last;
    if (last?.stamp.stillHolds(stamp)) return last.value;
    const text = stamp.stats && readTextIfPresent(this.path);
    const value = last?.stamp.looksLike(stamp) && last.text === text ? last.value : this.parse(text);
    this.#last = { stamp, text, value };
    return value;
  }
}
