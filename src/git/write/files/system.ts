import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { GitError, systemCode } from '../../runtime/errors.js';
import type { FileLocation, FilePath } from '../../files/file-path.js';
import { listNames, lstatIfPresent, openIfPresent } from '../../files/files.js';

const OUT_OF_ROOM: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'it would pass the limit on the size of a file',
};

const GROUP_SIZE = 16;

const NO_HARD_LINKS = new Set(['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS', 'EXDEV', 'EMLINK']);

/** Runs a call that changes `path`. Its failure is typed, and holds no absolute path. */
export function writing<T>(path: FileLocation, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw writeFailure(path, error);
  }
}

export function writeFailure({ label: file }: FileLocation, error: unknown): unknown {
  const code = systemCode(error);
  if (code === undefined || error instanceof GitError) return error;
  const reason = OUT_OF_ROOM[code];
  return new GitError(reason ? 'LIMIT_EXCEEDED' : 'UNREADABLE', `Cannot write ${file}: ${reason ?? code}.`, { file });
}

/** False if the call fails with one of these codes. */
export function succeeds(call: () => void, ...expectedCodes: string[]): boolean {
  try {
    call();
    return true;
  } catch (error) {
    if (expectedCodes.includes(systemCode(error) ?? '')) return false;
    throw error;
  }
}

/** For tidying up, whose failure must hide neither the result nor an earlier error. */
export function bestEffort(call: () => void): boolean {
  try {
    call();
    return true;
  } catch (error) {
    if (systemCode(error) === undefined) throw error;
    return false;
  }
}

export function removeIfPresent(path: FileLocation): boolean {
  return writing(path, () => succeeds(() => fs.unlinkSync(path.absolute), 'ENOENT'));
}

/** Removes files that nothing refers to any more. One that cannot go does no harm. */
export function removeLeftovers(folder: FilePath, isLeftover: (name: string) => boolean): void {
  for (const name of listNames(folder).filter(isLeftover)) bestEffort(() => removeIfPresent(folder.child(name)));
}

/** Removes a file unless another has taken its name. */
export function removeIfSame(path: FilePath, inode: number): void {
  if (lstatIfPresent(path)?.ino === inode) removeIfPresent(path);
}

/** Moves a file to a name that is free. Where the name is taken, the file there stays and this one goes. */
export function moveUnlessTaken(from: FilePath, to: FilePath): void {
  writing(to, () => {
    const link = (): void => void succeeds(() => fs.linkSync(from.absolute, to.absolute), 'EEXIST');
    if (succeeds(link, ...NO_HARD_LINKS) || lstatIfPresent(to)) removeIfPresent(from);
    else fs.renameSync(from.absolute, to.absolute);
  });
}

/** Waits for the disk in the thread pool, so that other requests need not. */
export async function flushToDisk(path: FilePath, fd: number): Promise<void> {
  try {
    await promisify(fs.fsync)(fd);
  } catch (error) {
    // Some file systems cannot flush a folder.
    if (systemCode(error) !== 'EINVAL' && systemCode(error) !== 'ENOTSUP') throw writeFailure(path, error);
  }
}

/** Makes the names in a folder outlast a power cut. Call it before removing what they replace. */
export async function flushFolder(path: FilePath): Promise<void> {
  const fd = openIfPresent(path);
  if (fd === undefined) return;
  try {
    await flushToDisk(path, fd);
  } finally {
    fs.closeSync(fd);
  }
}

export function flushFolders(folders: readonly FilePath[]): Promise<void> {
  return inGroups([...new Map(folders.map((folder) => [folder.absolute, folder])).values()], flushFolder);
}

/** A few at a time, since a disk takes several flushes together. After a failure, none is still running. */
export async function inGroups<T>(items: readonly T[], work: (item: T) => Promise<void>): Promise<void> {
  for (let start = 0; start < items.length; start += GROUP_SIZE) {
    const results = await Promise.allSettled(items.slice(start, start + GROUP_SIZE).map(work));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}
