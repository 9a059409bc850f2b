import { createHash } from 'node:crypto';
import type { HashAlgorithm } from '../hash/hash.js';
import { runNow, type Steps } from '../runtime/pacer.js';
import { LARGEST_PASSING_READ as READ_SIZE } from '../files/passing-windows.js';
import type { WindowedFile } from '../files/windowed-file.js';

/** Hashing this much takes a few milliseconds, once. */
const LARGEST_FILE_CHECKED_ON_USE = 4 * 1024 * 1024;

/** Git's binary files end in the hash of all that comes before. */
export function trailerOf(file: WindowedFile, hash: HashAlgorithm): string {
  return file.passingBytes(file.size - hash.byteLength, hash.byteLength).toString('hex');
}

export function* matchesTrailer(file: WindowedFile, hash: HashAlgorithm): Steps<boolean> {
  const end = file.size - hash.byteLength;
  if (end < 0) return false;
  const digest = createHash(hash.name);
  for (let offset = 0; offset < end; offset += READ_SIZE) {
    digest.update(file.passingBytes(offset, Math.min(READ_SIZE, end - offset)));
    yield;
  }
  return digest.digest('hex') === trailerOf(file, hash);
}

/** Finds damage in a file that is small enough to check before it is trusted. Larger ones are left to `verify`. */
export function failsQuickCheck(file: WindowedFile, hash: HashAlgorithm): boolean {
  return isCheckedOnUse(file) && !runNow(matchesTrailer(file, hash));
}

export function isCheckedOnUse(file: WindowedFile): boolean {
  return file.size <= LARGEST_FILE_CHECKED_ON_USE;
}
