import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { GitError, systemCode } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import type { Job } from '../job.js';
import { readSharing, sharedMode, type Sharing } from './permissions.js';
import { StagedFile } from './staged-file.js';
import { bestEffort, removeIfSame, succeeds, writeFailure, writing } from './system.js';

export const READ_ONLY = 0o444;
export const WRITABLE = 0o666;

/** Others remove a folder when it is empty, which can be between its making and the first file in it. */
const MOST_CREATION_ATTEMPTS = 5;

const unfinished = new Set<Transaction>();

function endAll(): void {
  for (const transaction of unfinished) transaction.end();
}

/** Runs `work`, and then removes its locks and whatever it has not published, however it ended. */
export async function inTransaction<T>(job: Job, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const transaction = new Transaction(job);
  // A process that exits without waiting for its work must not leave a lock either.
  if (unfinished.size === 0) process.on('exit', endAll);
  unfinished.add(transaction);
  try {
    return await work(transaction);
  } finally {
    unfinished.delete(transaction);
    if (unfinished.size === 0) process.off('exit', endAll);
    transaction.end();
  }
}

/** `git gc` removes old files whose names start with `tmp_`, should a killed process leave any. */
export function temporaryPath(folder: FilePath, kind: string): FilePath {
  return folder.child(`tmp_${kind}_${randomBytes(6).toString('hex')}`);
}

/** The locks, temporary files and new folders of one change to a repository. */
export class Transaction {
  readonly #sharing: Sharing | undefined;
  readonly #cleanups: (() => void)[] = [];

  constructor(private readonly job: Job) {
    this.#sharing = readSharing(job.view.config);
  }

  /** Takes Git's lock on a file until the transaction ends. Another's lock is never broken, however old. */
  lock(folder: FilePath, name: string): void {
    const path = folder.child(`${name}.lock`);
    const fd = this.#create(folder, path);
    if (fd === undefined) {
      const advice = 'If no other writer is running, one has crashed: remove the file.';
      throw new GitError('LOCKED', `${path.label} exists, so another writer is at work. ${advice}`, {
        file: path.label,
      });
    }
    // While it is open, no other file can get its inode number.
    this.#cleanups.push(
      () => fs.closeSync(fd),
      () => removeIfSame(path, fs.fstatSync(fd).ino),
    );
    this.#shareFile(path, fd);
  }

  /** The lock on a chain, whose folder is of no use once it is empty. */
  lockChain(folder: FilePath, name: string): void {
    this.#cleanups.push(() => fs.rmdirSync(folder.absolute));
    this.lock(folder, name);
  }

  stage(folder: FilePath, kind: string, mode: number = READ_ONLY): StagedFile {
    const path = temporaryPath(folder, kind);
    const fd = this.#create(folder, path, mode);
    if (fd === undefined) return this.stage(folder, kind, mode);
    const file = new StagedFile(path, fd, this.job.view.hash);
    this.#cleanups.push(() => file.discard());
    this.#shareFile(path, fd);
    return file;
  }

  /** Makes a folder if its parent has none. It goes again if it is empty at the end. */
  ensureFolder(path: FilePath): void {
    if (statIfPresent(path)) return;
    writing(path, () => {
      if (!succeeds(() => fs.mkdirSync(path.absolute), 'EEXIST')) return;
      this.#cleanups.push(() => fs.rmdirSync(path.absolute));
      if (this.#sharing) fs.chmodSync(path.absolute, sharedMode(this.#sharing, fs.statSync(path.absolute).mode, true));
    });
  }

  /** The last moment at which a cancellation counts. What follows is a few renames, and runs to its end. */
  commit(): void {
    this.job.pacer.signal?.throwIfAborted();
  }

  /**
   * Publishes a file that is named after its content, and that no reader uses until a later file names it. If that
   * never comes about, and it did not replace its twin, it is removed again at the end.
   */
  publishTentatively(file: StagedFile, target: FilePath, isInUse: () => boolean): void {
    const inode = statIfPresent(target) ? undefined : statIfPresent(file.path)?.ino;
    file.publishAs(target);
    this.#cleanups.push(() => {
      if (inode !== undefined && !isInUse()) removeIfSame(target, inode);
    });
  }

  end(): void {
    for (const cleanup of this.#cleanups.splice(0).reverse()) bestEffort(cleanup);
  }

  /** Undefined if the file exists. */
  #create(folder: FilePath, path: FilePath, mode: number = WRITABLE): number | undefined {
    for (let attempt = 1; ; attempt++) {
      this.ensureFolder(folder);
      try {
        return fs.openSync(path.absolute, 'wx', mode);
      } catch (error) {
        if (systemCode(error) === 'EEXIST') return undefined;
        if (systemCode(error) !== 'ENOENT' || attempt === MOST_CREATION_ATTEMPTS) throw writeFailure(path, error);
      }
    }
  }

  #shareFile(path: FilePath, fd: number): void {
    const sharing = this.#sharing;
    if (sharing) writing(path, () => fs.fchmodSync(fd, sharedMode(sharing, fs.fstatSync(fd).mode, false)));
  }
}
