const SLASH = 0x2f;

/**
 * Git's hash of a path (bitmap-format, "Name-hash cache"), for a name in the folder whose hash is `folder`: 0 for the
 * root. The last bytes weigh most, so sorting by it keeps files of one kind together.
 */
export function hashName(source: Uint8Array, start: number, end: number, folder: number): number {
  let hash = folder === 0 ? 0 : ((folder >>> 2) + (SLASH << 24)) >>> 0;
  for (let index = start; index < end; index++) {
    const byte = source[index] ?? 0;
    const isSpace = byte === 0x20 || byte === 0x09 || byte === 0x0a || byte === 0x0d;
    if (!isSpace) hash = ((hash >>> 2) + (byte << 24)) >>> 0;
  }
  return hash;
}

/** The same for a hash of our own that tells paths apart. It is never 0. */
export function extendPathId(source: Buffer, start: number, end: number, folder: number): number {
  let hash = Math.imul(folder + 1, 0x9e3779b1);
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ (source[index] ?? 0), 0x01000193);
  return hash >>> 0 || 1;
}
