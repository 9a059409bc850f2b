import { isAscii, type ByteString } from '../../text/bytes.js';

const FIRST_SEED = 0x293ae76f;
const SECOND_SEED = 0x7e646e2c;

/** Version 1 hashed bytes above 0x7f as negative numbers, on machines whose `char` is signed. */
export type FilterVersion = 1 | 2;

/** The two hashes of a path, from which all of its bits in a changed-path filter follow. */
export type PathHashes = readonly [first: number, step: number];

/** The path has no slash at either end. */
export function hashPath(path: ByteString, version: FilterVersion): PathHashes {
  return [murmur3(path, FIRST_SEED, version === 1), murmur3(path, SECOND_SEED, version === 1)];
}

/** The path's `index`th bit in a filter: bit `n` is `1 << (n & 7)` of byte `n >>> 3`. */
export function filterBit(hashes: PathHashes, index: number, filterBytes: number): number {
  return ((hashes[0] + Math.imul(index, hashes[1])) >>> 0) % (filterBytes * 8);
}

/** A path, hashed once to be looked up in many filters. */
export class PathKey {
  /** A changed path puts its folders in the filter too, so asking for all of them leaves fewer false positives. */
  readonly unsigned: readonly PathHashes[];
  /** Only where it differs. A version 1 filter does not say which kind of machine wrote it. */
  readonly signed: readonly PathHashes[] | undefined;

  constructor(path: ByteString) {
    const paths = [path];
    for (let end = path.lastIndexOf('/'); end > 0 && paths.length < 8; end = path.lastIndexOf('/', end - 1)) {
      paths.push(path.slice(0, end));
    }
    this.unsigned = paths.map((each) => hashPath(each, 2));
    this.signed = isAscii(path) ? undefined : paths.map((each) => hashPath(each, 1));
  }
}

/** Written out because no library has version 1's fault. */
function murmur3(bytes: ByteString, seed: number, isSigned: boolean): number {
  const byteAt = (index: number): number =>
    isSigned ? (bytes.charCodeAt(index) << 24) >> 24 : bytes.charCodeAt(index);
  const scramble = (word: number): number => Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
  let hash = seed;
  let index = 0;
  for (; index + 4 <= bytes.length; index += 4) {
    const word = byteAt(index) | (byteAt(index + 1) << 8) | (byteAt(index + 2) << 16) | (byteAt(index + 3) << 24);
    hash = (Math.imul(rotate(hash ^ scramble(word), 13), 5) + 0xe6546b64) | 0;
  }
  let tail = 0;
  for (let shift = 0; index < bytes.length; index++, shift += 8) tail ^= byteAt(index) << shift;
  hash ^= scramble(tail) ^ bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}
