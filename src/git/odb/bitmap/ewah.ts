// EWAH compresses a bitmap as 64-bit words: a marker says how many words are all zeros or all ones, and how many literal
// words follow it (bitmap-format, appendix A).
import type { Bitset } from '../../tables/bitset.js';

export const EWAH_HEADER_SIZE = 8;
const TRAILER_SIZE = 4;

/** Of the whole bitmap, from the count of words in its header. */
export function ewahSize(wordCount: number): number {
  return EWAH_HEADER_SIZE + wordCount * 8 + TRAILER_SIZE;
}

/** Flips the bits of `target` that are set in a whole stored bitmap. False if it is malformed, or has one that is past the end. */
export function applyEwah(stored: Buffer, { words }: Bitset): boolean {
  const view = new DataView(stored.buffer, stored.byteOffset, stored.length);
  const end = stored.length - TRAILER_SIZE;
  for (let at = EWAH_HEADER_SIZE, index = 0; at < end;) {
    const high = view.getUint32(at);
    const low = view.getUint32(at + 4);
    const runEnd = index + 2 * ((high & 1) * 2 ** 31 + (low >>> 1));
    const literalsEnd = (at += 8) + (high >>> 1) * 8;
    if (literalsEnd > end || (low & 1 && runEnd > words.length)) return false;
    if (low & 1) for (; index < runEnd; index++) words[index] = ~(words[index] ?? 0);
    for (index = runEnd; at < literalsEnd; at += 8, index += 2) {
      const upper = view.getInt32(at);
      const lower = view.getInt32(at + 4);
      if (index >= words.length && (upper | lower) !== 0) return false;
      words[index] = (words[index] ?? 0) ^ lower;
      words[index + 1] = (words[index + 1] ?? 0) ^ upper;
    }
  }
  return true;
}

/** The stored form of `bits`, or of their difference from `base`. */
export function encodeEwah(bits: Bitset, base?: Bitset): Buffer {
  const words = new Int32Array(Math.max(bits.words.length, base?.words.length ?? 0));
  words.set(bits.words);
  const others = base?.words ?? [];
  for (let index = 0; index < others.length; index++) words[index] = (words[index] ?? 0) ^ (others[index] ?? 0);
  let end = words.length;
  while (end > 0 && words[end - 1] === 0 && words[end - 2] === 0) end -= 2;
  const isUniform = (index: number): boolean =>
    words[index] === words[index + 1] && (words[index] === 0 || words[index] === -1);

  const view = new DataView(new ArrayBuffer(ewahSize(end / 2 + 1)));
  let [at, index] = [EWAH_HEADER_SIZE, 0];
  let marker: number;
  do {
    const [runStart, fill] = [index, words[index] === -1 ? -1 : 0];
    while (index < end && words[index] === fill && words[index + 1] === fill) index += 2;
    const runLength = (index - runStart) / 2;
    for (marker = at, at += 8; index < end && !isUniform(index); index += 2, at += 8) {
      view.setInt32(at, words[index + 1] ?? 0);
      view.setInt32(at + 4, words[index] ?? 0);
    }
    view.setUint32(marker, ((at - marker) / 8 - 1) * 2);
    view.setUint32(marker + 4, runLength * 2 + (runLength > 0 ? fill & 1 : 0));
  } while (index < end);
  view.setUint32(0, end * 32);
  view.setUint32(4, (at - EWAH_HEADER_SIZE) / 8);
  view.setUint32(at, (marker - EWAH_HEADER_SIZE) / 8);
  return Buffer.from(view.buffer.slice(0, at + TRAILER_SIZE));
}
