import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { GitError, systemCode } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import type { Job } from '../job.js';
import { handOverTo, type HandOver } from './ownership.js';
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

/** Git's own tools take a name that starts with `tmp_` for garbage, should a killed process leave one. */
export function temporaryPath(folder: FilePath, kind: string): FilePath {
  return folder.child(`tmp_${kind}_${randomBytes(6).toString('hex')}`);
}

/** Whether `Transaction.stage` gave this name. Git's own end in six characters. */
export function isTemporaryName(name: string): boolean {
  return /^tmp_[a-z]+_[0-9a-f]{12}$/.test(name);
}

export interface Lock {
  /** Turns the lock into a file with this text, which goes in its stead when the transaction ends. */
  holdAs(target: FilePath, text: string): void;
}

/** The locks, temporary files and new folders of one change to a repository. */
export class Transaction {
  readonly #sharing: Sharing | undefined;
  readonly #handOver: HandOver | undefined;
  readonly #cleanups: (() => void)[] = [];

  constructor(private readonly job: Job) {
    this.#sharing = readSharing(job.view.config);
    this.#handOver = handOverTo(job.view.layout.commonFolder);
  }

  /** Takes Git's lock on a file until the transaction ends. Another's lock is never broken, however old. */
  lock(folder: FilePath, name: string): Lock {
    let path = folder.child(`${name}.lock`);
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
    this.#grantAccess(folder, path, fd);
    return {
      holdAs(target, text) {
        writing(path, () => fs.writeFileSync(fd, text));
        writing(target, () => fs.renameSync(path.absolute, target.absolute));
        path = target;
      },
    };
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
    this.#grantAccess(folder, path, fd);
    return file;
  }

  /** A small file, ready to be published. */
  async stageBytes(folder: FilePath, kind: string, bytes: Uint8Array, mode?: number): Promise<StagedFile> {
    const file = this.stage(folder, kind, mode);
    file.write(bytes);
    await file.finish();
    return file;
  }

  /** Makes a folder, and those above it, where they are missing. Each goes again if it is empty at the end. */
  ensureFolder(path: FilePath): void {
    if (statIfPresent(path)) return;
    const parent = path.resolve('..');
    // A repository that has been removed is not made again.
    if (parent.absolute.length > this.job.view.layout.commonFolder.absolute.length) this.ensureFolder(parent);
    writing(path, () => {
      if (!succeeds(() => fs.mkdirSync(path.absolute), 'EEXIST')) return;
      this.#cleanups.push(() => fs.rmdirSync(path.absolute));
      if (!this.#sharing && !this.#handOver) return;
      // By descriptor, since a link may have taken the folder's place.
      const fd = fs.openSync(path.absolute, fs.constants.O_DIRECTORY | fs.constants.O_NOFOLLOW);
      try {
        this.#grantAccess(parent, path, fd);
      } finally {
        fs.closeSync(fd);
      }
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

  /** Gives a new file or folder its owner and its mode, before anything is put in it. */
  #grantAccess(folder: FilePath, path: FilePath, fd: number): void {
    writing(path, () => {
      this.#handOver?.(fd, folder);
      if (!this.#sharing) return;
      const stats = fs.fstatSync(fd);
      fs.fchmodSync(fd, sharedMode(this.#sharing, stats.mode, stats.isDirectory()));
    });
  }
}
