import * as fs from 'node:fs';
import type { ByteString } from '../text/bytes.js';
import { GitError, systemCode } from '../runtime/errors.js';
import type { FileLocation } from './file-path.js';
import { openFiles } from './open-files.js';

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ELOOP', 'ESTALE']);
const OUT_OF_DESCRIPTORS = new Set(['EMFILE', 'ENFILE']);
const NO_THROW = { throwIfNoEntry: false } as const;
const LARGEST_TEXT_FILE = 256 * 1024 * 1024;

/** Without O_NONBLOCK, a named pipe in place of a file would hang the process. */
const READ_FLAGS = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;

/** Runs a file operation. Absence is undefined; any other failure is UNREADABLE, without the absolute path. */
export function ifPresent<T>(path: FileLocation, operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    const code = systemCode(error);
    if (code === undefined || error instanceof GitError) throw error;
    if (ABSENT.has(code)) return undefined;
    if (OUT_OF_DESCRIPTORS.has(code) && openFiles.count > 0) {
      openFiles.closeAll();
      return ifPresent(path, operation);
    }
    const file = path.label || '.';
    throw new GitError('UNREADABLE', `Cannot read ${file}: ${code}.`, { file });
  }
}

export function statIfPresent(path: FileLocation): fs.Stats | undefined {
  return ifPresent(path, () => fs.statSync(path.absolute, NO_THROW));
}

/** Describes a symbolic link itself, not what it leads to. */
export function lstatIfPresent(path: FileLocation): fs.Stats | undefined {
  return ifPresent(path, () => fs.lstatSync(path.absolute, NO_THROW));
}

export function realPathIfPresent(path: FileLocation): string | undefined {
  return ifPresent(path, () => fs.realpathSync.native(path.absolute));
}

/** The caller closes the descriptor. */
export function openIfPresent(path: FileLocation): number | undefined {
  return ifPresent(path, () => fs.openSync(path.absolute, READ_FLAGS));
}

/** Runs `read` on a file that is open for just that long. */
export function withFile<T>(path: FileLocation, read: (fd: number) => T): T | undefined {
  const fd = openIfPresent(path);
  if (fd === undefined) return undefined;
  try {
    return ifPresent(path, () => read(fd));
  } finally {
    fs.closeSync(fd);
  }
}

/** Fills `buffer` from `position`, and returns the part that the file had bytes for. */
export function readInto(fd: number, buffer: Buffer, position: number): Buffer {
  let filled = 0;
  while (filled < buffer.length) {
    const count = fs.readSync(fd, buffer, filled, buffer.length - filled, position + filled);
    if (count === 0) return buffer.subarray(0, filled);
    filled += count;
  }
  return buffer;
}

/** Up to `length` bytes from the start of a file, with a single read. */
export function readStart(path: FileLocation, length: number): Buffer | undefined {
  return withFile(path, (fd) => {
    const buffer = Buffer.allocUnsafe(length);
    return buffer.subarray(0, fs.readSync(fd, buffer, 0, length, 0));
  });
}

export function readTextIfPresent(path: FileLocation): ByteString | undefined {
  return withFile(path, (fd) => {
    const stats = fs.fstatSync(fd);
    if (!stats.isFile()) return undefined;
    if (stats.size > LARGEST_TEXT_FILE) {
      throw new GitError('LIMIT_EXCEEDED', `${path.label} is too large to read whole.`, { file: path.label });
    }
    return readInto(fd, Buffer.allocUnsafe(stats.size), 0).toString('latin1');
  });
}

/** The names in a folder, in no order. A missing folder has none. */
export function listNames(path: FileLocation): string[] {
  return ifPresent(path, () => fs.readdirSync(path.absolute)) ?? [];
}

/** The same with each entry's kind, and with names as bytes. */
export function listEntries(path: FileLocation): fs.Dirent[] {
  return ifPresent(path, () => fs.readdirSync(path.absolute, { withFileTypes: true, encoding: 'latin1' })) ?? [];
}

/** The same a few at a time, for a folder that may be huge. */
export function* eachEntry(path: FileLocation): Generator<fs.Dirent> {
  const folder = ifPresent(path, () => fs.opendirSync(path.absolute, { encoding: 'latin1', bufferSize: 512 }));
  try {
    for (let entry; (entry = ifPresent(path, () => folder?.readSync()));) yield entry;
  } finally {
    folder?.closeSync();
  }
}
