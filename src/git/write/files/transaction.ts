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
import type { HashAlgorithm } from '../../hash/hash.js';

export const READ_ONLY = 0o444;
export const WRITABLE = 0o666;

/** Others remove a folder when it is empty, which can be between its making and the first file in it. */
const MOST_CREATION_ATTEMPTS = 5;

/** A lock that has not been touched for this long has no writer. A live one touches its own six times as often. */
export const STALE_AFTER = 3_600_000;

const unfinished = new Set<Transaction>();
let renewal: NodeJS.Timeout | undefined;

function renewAll(): void {
  for (const transaction of unfinished) transaction.renew();
}

function endAll(): void {
  for (const transaction of unfinished) transaction.end();
}

/** Runs `work`, and then removes its locks and whatever it has not published, however it ended. */
export async function inTransaction<T>(job: Job, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const transaction = new Transaction(job);
  // A process that exits without waiting for its work must not leave a lock either.
  if (unfinished.size === 0) {
    process.on('exit', endAll);
    renewal = setInterval(renewAll, STALE_AFTER / 6).unref();
  }
  unfinished.add(transaction);
  try {
    return await work(transaction);
  } finally {
    unfinished.delete(transaction);
    if (unfinished.size === 0) {
      process.off('exit', endAll);
      clearInterval(renewal);
    }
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

export const STALE_LOCKS_COMMAND = '`packgate maintain --task stale-locks`';

export function lockedError({ label: file }: FilePath): GitError {
  const advice = `If none is running, one has crashed: remove the file, or after an hour run ${STALE_LOCKS_COMMAND}.`;
  return new GitError('LOCKED', `${file} exists, so another writer is at work. ${advice}`, { file });
}

export interface Lock {
  /** Turns the lock into a file with this text, which goes in its stead when the transaction ends. */
  holdAs(target: FilePath, text: string): void;
}

/** The locks, temporary files and new folders of one change to a repository. */
export class Transaction {
  /** The folders in which it has made a folder. They need flushing too. */
  readonly parentsOfNewFolders: FilePath[] = [];
  readonly #sharing: Sharing | undefined;
  readonly #handOver: HandOver | undefined;
  readonly #cleanups: (() => void)[] = [];
  readonly #renewals: (() => void)[] = [];

  constructor(private readonly job: Job) {
    this.#sharing = readSharing(job.view.config);
    this.#handOver = handOverTo(job.view.layout.commonFolder);
  }

  /** Takes Git's lock on a file until the transaction ends. Another's lock is never broken, however old. */
  lock(folder: FilePath, name: string): Lock {
    let path = folder.child(`${name}.lock`);
    const fd = this.#create(folder, path);
    if (fd === undefined) throw lockedError(path);
    // While it is open, no other file can get its inode number.
    this.#cleanups.push(
      () => fs.closeSync(fd),
      () => removeIfSame(path, fs.fstatSync(fd).ino),
    );
    this.#renewals.push(() => fs.futimesSync(fd, new Date(), new Date()));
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

  /** A file that ends in its checksum. */
  stage(folder: FilePath, kind: string, mode: number = READ_ONLY): StagedFile {
    const file = this.#tryStage(folder, temporaryPath(folder, kind), mode, this.job.view.hash);
    return file ?? this.stage(folder, kind, mode);
  }

  stagePlain(folder: FilePath, kind: string, mode: number = WRITABLE): StagedFile {
    return this.#tryStage(folder, temporaryPath(folder, kind), mode) ?? this.stagePlain(folder, kind, mode);
  }

  /** Under a name that others know, such as a lock that becomes the file which it guards. Undefined if it is taken. */
  stageAt(path: FilePath): StagedFile | undefined {
    const file = this.#tryStage(path.resolve('..'), path, WRITABLE);
    if (file) this.keepFresh(path, () => !file.isPublished);
    return file;
  }

  /** A small file, ready to be published. */
  async stageBytes(folder: FilePath, kind: string, bytes: Uint8Array, mode = READ_ONLY): Promise<StagedFile> {
    const file = this.stagePlain(folder, kind, mode);
    file.write(bytes);
    await file.finish();
    return file;
  }

  /** Makes a folder, and those above it, where they are missing. Each goes again if it is empty at the end. */
  ensureFolder(path: FilePath): void {
    this.#inFolder(path, path, () => undefined);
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

  /** Makes a file that stays, empty or with a note that nothing depends on. False if there is one. */
  createEmpty(path: FilePath, note?: string): boolean {
    const folder = path.resolve('..');
    const fd = this.#create(folder, path);
    if (fd === undefined) return false;
    try {
      this.#grantAccess(folder, path, fd);
      if (note) bestEffort(() => fs.writeFileSync(fd, note));
    } finally {
      fs.closeSync(fd);
    }
    return true;
  }

  /** Replaces `target`, in a folder that may have to be made. */
  move(from: FilePath, target: FilePath): void {
    this.#inFolder(target.resolve('..'), target, () => fs.renameSync(from.absolute, target.absolute));
  }

  /** Cleanups run last first, and their failure is ignored. */
  onEnd(cleanup: () => void): void {
    this.#cleanups.push(cleanup);
  }

  /** Keeps a file or folder from looking stale while the transaction lasts. */
  keepFresh(path: FilePath, isOurs = (): boolean => true): void {
    this.#renewals.push(() => isOurs() && fs.lutimesSync(path.absolute, new Date(), new Date()));
  }

  renew(): void {
    for (const touch of this.#renewals) bestEffort(touch);
  }

  end(): void {
    for (const cleanup of this.#cleanups.splice(0).reverse()) bestEffort(cleanup);
  }

  #tryStage(folder: FilePath, path: FilePath, mode: number, hash?: HashAlgorithm): StagedFile | undefined {
    const fd = this.#create(folder, path, mode);
    if (fd === undefined) return undefined;
    const file = new StagedFile(path, fd, hash);
    this.#cleanups.push(() => file.discard());
    this.#grantAccess(folder, path, fd);
    return file;
  }

  /** Undefined if the file exists. */
  #create(folder: FilePath, path: FilePath, mode: number = WRITABLE): number | undefined {
    return this.#inFolder(folder, path, () => {
      let fd: number | undefined;
      succeeds(() => (fd = fs.openSync(path.absolute, 'wx', mode)), 'EEXIST');
      return fd;
    });
  }

  #inFolder<T>(folder: FilePath, path: FilePath, create: () => T): T {
    for (let attempt = 1; ; attempt++) {
      try {
        this.#makeFolder(folder);
        return create();
      } catch (error) {
        if (systemCode(error) !== 'ENOENT' || attempt === MOST_CREATION_ATTEMPTS) throw writeFailure(path, error);
      }
    }
  }

  #makeFolder(path: FilePath): void {
    if (statIfPresent(path)) return;
    const parent = path.resolve('..');
    // A repository that has been removed is not made again.
    if (parent.absolute.length > this.job.view.layout.commonFolder.absolute.length) this.#makeFolder(parent);
    if (!succeeds(() => fs.mkdirSync(path.absolute), 'EEXIST')) return;
    this.#cleanups.push(() => fs.rmdirSync(path.absolute));
    this.parentsOfNewFolders.push(parent);
    if (!this.#sharing && !this.#handOver) return;
    // By descriptor, since a link may have taken the folder's place.
    const fd = fs.openSync(path.absolute, fs.constants.O_DIRECTORY | fs.constants.O_NOFOLLOW);
    try {
      this.#grantAccess(parent, path, fd);
    } finally {
      fs.closeSync(fd);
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
