import type { Steps } from '../../runtime/pacer.js';
import { inSteps } from '../../runtime/steps.js';

/** The base is indexed in blocks of this size, so it is also the shortest match that is sure to be looked at. */
const BLOCK = 16;
const MULTIPLIER = 0x01000193;
const SPREAD = 0x9e3779b1;

/** The weight of the byte that leaves the rolling hash. */
const OLDEST_WEIGHT = Array.from({ length: BLOCK - 1 }).reduce<number>((weight) => Math.imul(weight, MULTIPLIER), 1);

/** Bounds on the effort at one position, so that repetitive content cannot make the search quadratic. */
const MOST_CANDIDATES = 32;
const LONG_ENOUGH = 4096;

const COPY_FLAG = 0x80;
const LONGEST_COPY = 0x10000;
const LONGEST_INSERT = 0x7f;
const BYTES_PER_STEP = 32 * 1024;

/** What one turn of the encoder can write past its limit: two sizes, or an insert and a copy. */
const SLACK = 256;

/** A base with its blocks by hash, from which any number of deltas can be made (gitformat-pack). */
export class DeltaBase {
  readonly #shift: number;
  /** Chains of blocks, earliest first. A block is held as its number plus one. */
  readonly #heads: Uint32Array;
  readonly #next: Uint32Array;

  private constructor(readonly content: Buffer) {
    const blockCount = Math.floor(content.length / BLOCK);
    this.#shift = Math.clz32(blockCount * 2 + 1);
    this.#heads = new Uint32Array(2 ** (32 - this.#shift));
    this.#next = new Uint32Array(blockCount);
  }

  static *index(content: Buffer): Steps<DeltaBase> {
    const base = new DeltaBase(content);
    const last = base.#next.length - 1;
    yield* inSteps(last + 1, (start, end) => {
      for (let block = last - start; block > last - end; block--) {
        const bucket = base.#bucketOf(hashBlock(content, block * BLOCK));
        base.#next[block] = base.#heads[bucket] ?? 0;
        base.#heads[bucket] = block + 1;
      }
    });
    return base;
  }

  /** The instructions that build `target`; undefined as soon as they are sure to be longer than `limit`. */
  *deltaTo(target: Buffer, limit: number): Steps<Buffer | undefined> {
    const output = new DeltaOutput(limit, target);
    output.writeSize(this.content.length);
    output.writeSize(target.length);
    for (let position = 0; position + BLOCK <= target.length;) {
      position = this.#encode(target, position, output);
      if (position < 0) return undefined;
      if (position + BLOCK <= target.length) yield;
    }
    return output.insertUpTo(target.length) ? output.copyOfBytes() : undefined;
  }

  /** Encodes one step's worth, and returns the position to go on from, or -1. */
  #encode(target: Buffer, start: number, output: DeltaOutput): number {
    const { content } = this;
    const heads = this.#heads;
    const next = this.#next;
    const end = Math.min(start + BYTES_PER_STEP, target.length - BLOCK + 1);
    let position = start;
    let hash = hashBlock(target, position);
    while (position < end) {
      let bestOffset = 0;
      let bestLength = 0;
      let block = heads[this.#bucketOf(hash)] ?? 0;
      for (let tries = 0; block !== 0 && tries < MOST_CANDIDATES && bestLength < LONG_ENOUGH; tries++) {
        const offset = (block - 1) * BLOCK;
        block = next[block - 1] ?? 0;
        if (content[offset + bestLength] !== target[position + bestLength]) continue;
        const length = commonLength(content, offset, target, position);
        if (length <= bestLength) continue;
        bestOffset = offset;
        bestLength = length;
      }
      if (bestLength < BLOCK) {
        // A later match can still reach back over the last block.
        if (position - BLOCK - output.covered > output.room) return -1;
        const leaving = Math.imul(target[position] ?? 0, OLDEST_WEIGHT);
        hash = (Math.imul(hash - leaving, MULTIPLIER) + (target[position++ + BLOCK] ?? 0)) | 0;
        continue;
      }
      let back = 0;
      const mostBack = Math.min(bestOffset, position - output.covered);
      while (back < mostBack && content[bestOffset - back - 1] === target[position - back - 1]) back++;
      if (!output.insertUpTo(position - back) || !output.copy(bestOffset - back, bestLength + back)) return -1;
      position += bestLength;
      hash = hashBlock(target, position);
    }
    return position;
  }

  #bucketOf(hash: number): number {
    return Math.imul(hash, SPREAD) >>> this.#shift;
  }
}

function hashBlock(bytes: Buffer, start: number): number {
  let hash = 0;
  const end = Math.min(start + BLOCK, bytes.length);
  for (let index = start; index < end; index++) hash = (Math.imul(hash, MULTIPLIER) + (bytes[index] ?? 0)) | 0;
  return hash;
}

/** Up to what one instruction can copy. Long runs are compared natively, a stride at a time. */
function commonLength(a: Buffer, aStart: number, b: Buffer, bStart: number): number {
  const STRIDE = 512;
  const most = Math.min(a.length - aStart, b.length - bStart, LONGEST_COPY);
  let length = 0;
  while (length < most && a[aStart + length] === b[bStart + length]) {
    if (++length !== STRIDE) continue;
    while (length + STRIDE <= most) {
      const [aAt, bAt] = [aStart + length, bStart + length];
      if (a.compare(b, bAt, bAt + STRIDE, aAt, aAt + STRIDE) !== 0) break;
      length += STRIDE;
    }
  }
  return length;
}

/** The instructions so far. Methods return false once they have passed the limit. */
class DeltaOutput {
  /** How much of the target they build. */
  covered = 0;
  readonly #bytes: Buffer;
  #length = 0;

  constructor(
    private readonly limit: number,
    private readonly target: Buffer,
  ) {
    this.#bytes = Buffer.allocUnsafe(limit + SLACK);
  }

  get room(): number {
    return this.limit - this.#length;
  }

  writeSize(size: number): void {
    let rest = size;
    for (; rest >= 0x80; rest >>>= 7) this.#bytes[this.#length++] = (rest & 0x7f) | 0x80;
    this.#bytes[this.#length++] = rest;
  }

  insertUpTo(end: number): boolean {
    const bytes = this.#bytes;
    while (this.covered < end && this.room >= 0) {
      const length = Math.min(end - this.covered, LONGEST_INSERT);
      bytes[this.#length++] = length;
      for (let index = 0; index < length; index++) bytes[this.#length++] = this.target[this.covered++] ?? 0;
    }
    return this.room >= 0;
  }

  copy(offset: number, length: number): boolean {
    for (let done = 0; done < length && this.room >= 0; done += LONGEST_COPY) {
      const instruction = this.#length++;
      // The longest copy has no size bytes at all.
      const flags =
        this.#writeNonZeroBytes(offset + done, 4) |
        (this.#writeNonZeroBytes(Math.min(length - done, LONGEST_COPY), 2) << 4);
      this.#bytes[instruction] = COPY_FLAG | flags;
    }
    this.covered += length;
    return this.room >= 0;
  }

  copyOfBytes(): Buffer {
    return Buffer.from(this.#bytes.subarray(0, this.#length));
  }

  /** Returns a bit for each byte that was written. */
  #writeNonZeroBytes(value: number, count: number): number {
    let flags = 0;
    for (let index = 0; index < count; index++) {
      const byte = (value >>> (index * 8)) & 0xff;
      if (byte === 0) continue;
      this.#bytes[this.#length++] = byte;
      flags |= 1 << index;
    }
    return flags;
  }
}
