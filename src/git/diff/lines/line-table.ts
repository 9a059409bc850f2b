import { randomInt } from 'node:crypto';
import type { Steps } from '../../runtime/pacer.js';
import { firstIndexWhere } from '../../lists/search.js';
import { tooLarge, MOST_LINES } from './work-limits.js';

const LF = 0x0a;
const TAIL_BLOCK_BYTES = 1024;
/** Also as much of one line as is hashed. A file has room for few longer ones, so their collisions cost little. */
const BYTES_PER_STEP = 128 * 1024;
const LINES_PER_STEP = 32 * 1024;
/** Up to here a loop beats a native call. */
const SHORT_LINE = 128;
/** Random, so that no file can be made to fill one chain of the table. */
const SEED = randomInt(2 ** 31);

/** A text cut into lines, each with its line feed. */
export interface Lines {
  readonly content: Buffer;
  /** Equal lines have equal ids, in all texts that one table has split. */
  readonly ids: Int32Array;
  /** One more than there are lines: the last is the length of the content. */
  readonly starts: Int32Array;
  readonly table: LineTable;
}

/**
 * Numbers distinct lines, one text at a time. A Map would need a string for each line, which costs more than the whole
 * diff.
 */
export class LineTable {
  size = 0;
  /** Open addressing; a slot holds an id plus 1. */
  #slots = new Int32Array(256);
  #hashes: Int32Array = new Int32Array(128);
  /** Where each line starts in `#text`. Lines are copied, so that the table keeps no file alive. */
  #offsets: Int32Array = new Int32Array(129);
  #text = Buffer.allocUnsafe(4096);

  get byteLength(): number {
    return this.#text.length + 4 * (this.#slots.length + 2 * this.#hashes.length);
  }

  /** What `content` shares with the start and the end of a `similar` text is not looked at line by line. */
  *split(content: Buffer, similar?: Lines): Steps<Lines> {
    const { head, tail } = similar?.table === this ? sharedEnds(similar, content) : { head: 0, tail: 0 };
    const tailFrom = (similar?.ids.length ?? 0) - tail;
    const shift = content.length - (similar?.content.length ?? 0);
    const end = tail > 0 ? (similar?.starts[tailFrom] ?? 0) + shift : content.length;
    let position = similar?.starts[head] ?? 0;

    const room = head + tail + ((end - position) >> 4) + 2;
    const lines = { ids: new Int32Array(room), starts: new Int32Array(room), count: head };
    if (similar) {
      lines.ids.set(similar.ids.subarray(0, head));
      lines.starts.set(similar.starts.subarray(0, head));
    }
    while (position < end) {
      position = this.#addLines(content, position, Math.min(end, position + BYTES_PER_STEP), lines);
      if (lines.count + tail > MOST_LINES) throw tooLarge(`more than ${MOST_LINES} lines`);
      if (this.#isFull) yield* this.#grow();
      yield;
    }

    const count = lines.count + tail;
    const ids = resized(lines.ids, count);
    const starts = resized(lines.starts, count + 1);
    if (similar) {
      ids.set(similar.ids.subarray(tailFrom), lines.count);
      for (let line = 0; line < tail; line++)
        starts[lines.count + line] = (similar.starts[tailFrom + line] ?? 0) + shift;
    }
    starts[count] = content.length;
    return { content, ids, starts, table: this };
  }

  /** Adds the lines that start before `stop`, and returns where the next one starts. */
  #addLines(
    content: Buffer,
    position: number,
    stop: number,
    lines: { ids: Int32Array; starts: Int32Array; count: number },
  ): number {
    while (position < stop && !this.#isFull) {
      const start = position;
      const hashedEnd = Math.min(content.length, start + BYTES_PER_STEP);
      let hash = SEED;
      for (let byte = 0; byte !== LF && position < hashedEnd;) {
        byte = content[position++] ?? 0;
        hash = Math.imul(hash ^ byte, 0x5bd1e995);
        hash ^= hash >>> 15;
      }
      if (content[position - 1] !== LF) position = content.indexOf(LF, position) + 1 || content.length;
      if (lines.count === lines.ids.length) {
        lines.ids = resized(lines.ids, 2 * lines.count);
        lines.starts = resized(lines.starts, 2 * lines.count);
      }
      lines.starts[lines.count] = start;
      lines.ids[lines.count++] = this.#idOf(content, start, position, hash);
    }
    return position;
  }

  #idOf(content: Buffer, start: number, end: number, hash: number): number {
    const mask = this.#slots.length - 1;
    let slot = hash & mask;
    for (let id; (id = (this.#slots[slot] ?? 0) - 1) >= 0; slot = (slot + 1) & mask) {
      if (this.#hashes[id] === hash && this.#holds(id, content, start, end)) return id;
    }
    const id = this.size++;
    const offset = this.#offsets[id] ?? 0;
    const textEnd = offset + end - start;
    if (textEnd > this.#text.length) this.#text = Buffer.concat([this.#text], Math.ceil(1.5 * textEnd));
    const text = this.#text;
    if (end - start > SHORT_LINE) content.copy(text, offset, start, end);
    else for (let index = start; index < end; index++) text[offset + index - start] = content[index] ?? 0;
    this.#offsets[id + 1] = textEnd;
    this.#hashes[id] = hash;
    this.#slots[slot] = id + 1;
    return id;
  }

  #holds(id: number, content: Buffer, start: number, end: number): boolean {
    const text = this.#text;
    const shift = (this.#offsets[id] ?? 0) - start;
    if (this.#offsets[id + 1] !== end + shift) return false;
    if (end - start > SHORT_LINE) return content.compare(text, start + shift, end + shift, start, end) === 0;
    for (let index = start; index < end; index++) if (text[index + shift] !== content[index]) return false;
    return true;
  }

  get #isFull(): boolean {
    return this.size === this.#hashes.length;
  }

  *#grow(): Steps<void> {
    this.#hashes = resized(this.#hashes, 2 * this.size);
    this.#offsets = resized(this.#offsets, 2 * this.size + 1);
    const slots = (this.#slots = new Int32Array(4 * this.size));
    const mask = slots.length - 1;
    for (let id = 0; id < this.size; id++) {
      let slot = (this.#hashes[id] ?? 0) & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = id + 1;
      if (id % LINES_PER_STEP === 0) yield;
    }
  }
}

/**
 * Git sets aside the equal end of two files, in whole blocks, when it needs no context lines: for `-U0` and for blame.
 * That decides where a change among repeated lines is put.
 */
export function withoutCommonTail(before: Lines, after: Lines): [Lines, Lines] {
  const common = commonSuffixLength(before.content, after.content);
  const cut = before.content.length - (common - (common % TAIL_BLOCK_BYTES));
  const tail = before.ids.length - firstIndexWhere(0, before.ids.length, (line) => (before.starts[line] ?? 0) > cut);
  const shortened = (lines: Lines): Lines => ({ ...lines, ids: lines.ids.subarray(0, lines.ids.length - tail) });
  return [shortened(before), shortened(after)];
}

function commonSuffixLength(a: Buffer, b: Buffer, most = Math.min(a.length, b.length)): number {
  return equalLength(most, (from, to) => a.compare(b, b.length - to, b.length - from, a.length - to, a.length - from));
}

/** How many whole lines of `known` are also the first, and the last, of `content`. */
function sharedEnds({ content: other, starts, ids }: Lines, content: Buffer): { head: number; tail: number } {
  const shorter = Math.min(other.length, content.length);
  const prefix = equalLength(shorter, (from, to) => other.compare(content, from, to, from, to));
  const suffix = commonSuffixLength(other, content, shorter - prefix);
  const firstStartPast = (offset: number): number =>
    firstIndexWhere(0, ids.length, (line) => (starts[line] ?? 0) > offset);
  return { head: Math.max(0, firstStartPast(prefix) - 1), tail: ids.length - firstStartPast(other.length - suffix) };
}

/** A search by halves, since a native comparison of many bytes is quicker than a loop over a few. */
function equalLength(most: number, compare: (from: number, to: number) => number): number {
  let equal = 0;
  while (equal < most) {
    const middle = (equal + most + 1) >> 1;
    if (compare(equal, middle) === 0) equal = middle;
    else most = middle - 1;
  }
  return equal;
}

function resized(array: Int32Array, length: number): Int32Array {
  if (length <= array.length) return array.subarray(0, length);
  const larger = new Int32Array(length);
  larger.set(array);
  return larger;
}
