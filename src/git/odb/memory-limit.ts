import { GitError } from '../runtime/errors.js';

/** Git stores nothing larger than 512 MiB as a delta unless told to, and whole objects can be streamed. */
const LARGEST_OBJECT_IN_MEMORY = 1024 * 1024 * 1024;

export function checkFitsInMemory(size: number, file: string): void {
  if (size <= LARGEST_OBJECT_IN_MEMORY) return;
  throw new GitError('LIMIT_EXCEEDED', `An object of ${size} bytes in ${file} is too large to hold in memory.`, {
    file,
  });
}
