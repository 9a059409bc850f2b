import type { Steps } from '../../../runtime/pacer.js';
import { inSteps } from '../../../runtime/steps.js';

/** The base is indexed in blocks of this size, so it is also the shortest match that is sure to be looked at. */
const BLOCK = 16;
const BLOCKS_PER_STEP = 16 * 1024;

/** Bounds on the effort at one position, so that repetitive content cannot make the search quadratic. */
const MOST_CANDIDATES = 32;
const LONG_ENOUGH = 4096;

const COPY_FLAG = 0x80;
const LONGEST_COPY = 0x10000;
const LONGEST_INSERT = 0x7f;
const BYTES_PER_STEP = 32 * 1024;

/** What one turn of the encoder can write past its limit: two sizes, or an insert and a copy. */
const SLACK = 256;

/** Content that can be read four bytes at a time, from any place. */
export class Content {
  readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
}

/** A base with its blocks by hash, from which any number of deltas can be made (gitformat-pack). */
export class DeltaBase {
  readonly #shift: number;
  readonly #bucketCount: number;
  /** Chains of blocks, earliest first: a head for each bucket, then a link for each block. Blocks count from 1. */
  readonly #chains: Int32Array;
  /** Sixteen bits for each bucket, of which each block sets one. It rules out nearly every place that has no match. */
  readonly #filter: Uint16Array;

  private constructor(
    readonly content: Content,
    retired: DeltaBase | undefined,
  ) {
    const blockCount = Math.floor(content.bytes.length / BLOCK);
    this.#shift = Math.min(Math.clz32(blockCount), 31);
    this.#bucketCount = 2 ** (32 - this.#shift);
    const isReusable = retired && retired.#bucketCount === this.#bucketCount;
    this.#chains = isReusable ? retired.#chains.fill(0, 0, this.#bucketCount) : new Int32Array(2 * this.#bucketCount);
    this.#filter = isReusable ? retired.#filter.fill(0) : new Uint16Array(this.#bucketCount);
  }

  /** It may take over the memory of `retired`, which must not be used again. */
  static *index(content: Content, retired?: DeltaBase): Steps<DeltaBase> {
    const base = new DeltaBase(content, retired);
    const count = Math.floor(content.bytes.length / BLOCK);
    yield* inSteps(count, (start, end) => base.#enter(count - start, count - end), BLOCKS_PER_STEP);
    return base;
  }

  /**
   * The instructions that build `target`; undefined as soon as they are sure to be longer than `limit`. `scratch` must
   * be as long as `scratchFor` says.
   */
  *deltaTo(target: Content, limit: number, scratch = scratchFor(limit)): Steps<Buffer | undefined> {
    const { length } = target.bytes;
    const output = new DeltaOutput(limit, target.bytes, scratch);
    output.writeSize(this.content.bytes.length);
    output.writeSize(length);
    for (let position = 0; position + BLOCK <= length;) {
      position = this.#encode(target, position, output);
      if (position < 0) return undefined;
      if (position + BLOCK <= length) yield;
    }
    return output.insertUpTo(length) ? output.copyOfBytes() : undefined;
  }

  #enter(from: number, downTo: number): void {
    const { view } = this.content;
    const filter = this.#filter;
    const chains = this.#chains;
    const links = this.#bucketCount;
    const shift = this.#shift;
    for (let block = from; block > downTo; block--) {
      const start = (block - 1) * BLOCK;
      const ends = hashEnds(view, start);
      filter[ends >>> shift] = (filter[ends >>> shift] ?? 0) | bitOf(ends, shift);
      const bucket = hashBlock(view, start) >>> shift;
      chains[links + block] = chains[bucket] ?? 0;
      chains[bucket] = block;
    }
  }

  /** Encodes one step's worth, and returns the position to go on from, or -1. */
  #encode(target: Content, start: number, output: DeltaOutput): number {
    const { content } = this;
    const { bytes: baseBytes, view: baseView } = content;
    const { bytes, view } = target;
    const chains = this.#chains;
    const links = this.#bucketCount;
    const shift = this.#shift;
    const end = Math.min(start + BYTES_PER_STEP, bytes.length - BLOCK + 1);
    // A later match can still reach back over the last block.
    let hopeless = output.covered + output.room + BLOCK;
    let position = start;
    while (position < end) {
      position = nextPromising(view, position, Math.min(end, hopeless + 1), this.#filter, shift);
      if (position > hopeless) return -1;
      if (position >= end) break;
      let bestOffset = 0;
      let bestLength = 0;
      let block = chains[hashBlock(view, position) >>> shift] ?? 0;
      for (let tries = 0; block !== 0 && tries < MOST_CANDIDATES && bestLength < LONG_ENOUGH; tries++) {
        const offset = (block - 1) * BLOCK;
        block = chains[links + block] ?? 0;
        // Only a longer match is of use, so its last bytes are the ones to look at first.
        const last = Math.max(bestLength + 1, BLOCK) - 4;
        if (offset + last + 4 > baseBytes.length || position + last + 4 > bytes.length) continue;
        if (baseView.getInt32(offset + last, true) !== view.getInt32(position + last, true)) continue;
        const length = commonLength(content, offset, target, position);
        if (length <= bestLength) continue;
        bestOffset = offset;
        bestLength = length;
      }
      if (bestLength < BLOCK) {
        position++;
        continue;
      }
      let back = 0;
      const mostBack = Math.min(bestOffset, position - output.covered);
      while (back < mostBack && baseBytes[bestOffset - back - 1] === bytes[position - back - 1]) back++;
      if (!output.insertUpTo(position - back) || !output.copy(bestOffset - back, bestLength + back)) return -1;
      position += bestLength;
      hopeless = position + output.room + BLOCK;
    }
    return position;
  }
}

/** Room for a delta of up to `limit` bytes: `spare`, if that will do. */
export function scratchFor(limit: number, spare?: Buffer): Buffer {
  return spare && spare.length >= limit + SLACK ? spare : Buffer.allocUnsafe(limit + SLACK);
}

/** Most of the time of a search goes here. */
function nextPromising(view: DataView, start: number, end: number, filter: Uint16Array, shift: number): number {
  let position = start | 0;
  for (const last = end | 0; position < last; position = (position + 1) | 0) {
    const ends = hashEnds(view, position);
    if (((filter[ends >>> shift] ?? 0) & bitOf(ends, shift)) !== 0) break;
  }
  return position;
}

/** Of a block's first and last four bytes. As with the next, its high bits are the good ones. */
function hashEnds(view: DataView, start: number): number {
  const first = Math.imul(view.getInt32(start, true), 0x9e3779b1);
  return (first + Math.imul(view.getInt32((start + 12) | 0, true), 0x27d4eb2f)) | 0;
}

function hashBlock(view: DataView, start: number): number {
  const second = Math.imul(view.getInt32(start + 4, true), 0x85ebca6b);
  return (hashEnds(view, start) + second + Math.imul(view.getInt32(start + 8, true), 0xc2b2ae35)) | 0;
}

function bitOf(hash: number, shift: number): number {
  return 1 << ((hash >>> (shift - 4)) & 15);
}

/** Up to what one instruction can copy. Long runs are compared natively, a stride at a time. */
function commonLength(a: Content, aStart: number, b: Content, bStart: number): number {
  const STRIDE = 1024;
  const most = Math.min(a.bytes.length - aStart, b.bytes.length - bStart, LONGEST_COPY);
  const aView = a.view;
  const bView = b.view;
  let length = 0;
  while (length + 4 <= most && aView.getInt32(aStart + length, true) === bView.getInt32(bStart + length, true)) {
    if ((length += 4) !== STRIDE / 2) continue;
    for (let stride = 4 * STRIDE; stride >= STRIDE; stride /= 4) {
      for (; length + stride <= most; length += stride) {
        const aAt = aStart + length;
        const bAt = bStart + length;
        if (a.bytes.compare(b.bytes, bAt, bAt + stride, aAt, aAt + stride) !== 0) break;
      }
    }
  }
  while (length < most && a.bytes[aStart + length] === b.bytes[bStart + length]) length++;
  return length;
}

/** The instructions so far. Methods return false once they have passed the limit. */
class DeltaOutput {
  /** How much of the target they build. */
  covered = 0;
  #length = 0;

  constructor(
    private readonly limit: number,
    private readonly target: Buffer,
    private readonly bytes: Buffer,
  ) {}

  get room(): number {
    return this.limit - this.#length;
  }

  writeSize(size: number): void {
    let rest = size;
    for (; rest >= 0x80; rest >>>= 7) this.bytes[this.#length++] = (rest & 0x7f) | 0x80;
    this.bytes[this.#length++] = rest;
  }

  insertUpTo(end: number): boolean {
    const { bytes, target } = this;
    while (this.covered < end && this.room >= 0) {
      const length = Math.min(end - this.covered, LONGEST_INSERT);
      bytes[this.#length++] = length;
      for (let index = 0; index < length; index++) bytes[this.#length++] = target[this.covered++] ?? 0;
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
      this.bytes[instruction] = COPY_FLAG | flags;
    }
    this.covered += length;
    return this.room >= 0;
  }

  copyOfBytes(): Buffer {
    return Buffer.from(this.bytes.subarray(0, this.#length));
  }

  /** Returns a bit for each byte that was written. */
  #writeNonZeroBytes(value: number, count: number): number {
    let flags = 0;
    for (let index = 0; index < count; index++) {
      const byte = (value >>> (index * 8)) & 0xff;
      if (byte === 0) continue;
      this.bytes[this.#length++] = byte;
      flags |= 1 << index;
    }
    return flags;
  }
}
