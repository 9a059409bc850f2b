// A blob's signature has a bit set for each run of four bytes in its text. Runs of three would make it smaller, but
// most files of any size have all the three-letter parts of most words.
import { isAscii } from '../text/bytes.js';
import type { Literals } from './literals.js';

const RUN_LENGTH = 4;
/** Makes the two cases of an ASCII letter alike. */
const FOLD = 0x20202020;
const MIXER = 0x9e3779b1 | 0;
const FEWEST_WORDS = 4;
const MOST_WORDS = 2 ** 18;
/** It is halved for as long as no more than this share of its bits is then set. */
const FULLEST = 0.5;

/** The bytes of 32-bit words, one to a character: a string takes a fraction of the memory of a small array. */
export type Signature = string;

/** Reused by one builder after another, since fresh memory costs more than the hashing. */
let spare: Int32Array | undefined;

export class SignatureBuilder {
  readonly #memory: Int32Array;
  readonly #wordCount: number;

  constructor(textLength: number) {
    this.#wordCount = Math.min(
      MOST_WORDS,
      Math.max(FEWEST_WORDS, 2 ** (27 - Math.clz32(Math.min(textLength, 2 ** 30)))),
    );
    this.#memory = spare && spare.length >= this.#wordCount ? spare : new Int32Array(this.#wordCount);
    this.#memory.fill(0, 0, this.#wordCount);
    spare = undefined;
  }

  add(text: Buffer): void {
    const words = this.#memory;
    const shift = Math.clz32(this.#wordCount) + 1;
    const view = new DataView(text.buffer, text.byteOffset, text.length);
    for (let index = 0, last = text.length - RUN_LENGTH; index <= last; index++) {
      const hash = Math.imul(view.getInt32(index, true) | FOLD, MIXER);
      words[hash >>> shift] = (words[hash >>> shift] ?? 0) | (1 << (hash >>> 9));
    }
  }

  finish(): Signature {
    const words = (spare = this.#memory);
    let count = this.#wordCount;
    for (let full = fullness(words, count); count > FEWEST_WORDS && (full *= 2 - full) <= FULLEST; count /= 2) {
      for (let index = 0; index < count; index += 2) words[index >> 1] = (words[index] ?? 0) | (words[index + 1] ?? 0);
    }
    const bytes = Buffer.from(words.buffer, 0, 4 * count);
    return (IS_LITTLE_ENDIAN ? bytes : bytes.swap32()).toString('latin1');
  }
}

const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** The test is false only for a text that cannot have the literals. */
export function signatureTest(literals: Literals, ignoreCase: boolean): (signature: Signature) => boolean {
  if (typeof literals !== 'string') {
    const tests = literals.parts.map((part) => signatureTest(part, ignoreCase));
    return literals.kind === 'all'
      ? (signature) => tests.every((test) => test(signature))
      : (signature) => tests.some((test) => test(signature));
  }
  const bytes = Buffer.from(literals);
  const hashes: number[] = [];
  for (let index = 0; index + RUN_LENGTH <= bytes.length; index++) {
    if (!ignoreCase || isAscii(bytes.toString('latin1', index, index + RUN_LENGTH)))
      hashes.push(Math.imul(bytes.readInt32LE(index) | FOLD, MIXER));
  }
  return (signature) => {
    const shift = Math.clz32(signature.length / 4) + 1;
    for (const hash of hashes) {
      const bit = (hash >>> 9) & 31;
      if ((signature.charCodeAt(4 * (hash >>> shift) + (bit >> 3)) & (1 << (bit & 7))) === 0) return false;
    }
    return true;
  };
}

function fullness(words: Int32Array, count: number): number {
  let ones = 0;
  for (let index = 0; index < count; index++) {
    let word = words[index] ?? 0;
    word -= (word >>> 1) & 0x55555555;
    word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
    ones += Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  return ones / (32 * count);
}
