import { randomInt } from 'node:crypto';
import type { Steps } from '../../runtime/pacer.js';
import { Scratch } from '../../runtime/scratch.js';
import { commonLength } from '../../text/bytes.js';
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

/** The lines so far, which end at `position`. */
interface Splitting {
  readonly content: Buffer;
  ids: Int32Array;
  starts: Int32Array;
  count: number;
  position: number;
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
  /** By id, where the line was last seen in a similar text. */
  #places = new Int32Array(0);

  get byteLength(): number {
    return this.#text.length + 4 * (this.#slots.length + 2 * this.#hashes.length + this.#places.length);
  }

  /** Runs of lines that `content` shares with a `similar` text are taken from there, which spares hashing them. */
  *split(content: Buffer, similar?: Lines, storage = new Scratch()): Steps<Lines> {
    const model = similar?.table === this ? similar : undefined;
    const room =
      2 + (model ? Math.min(content.length, model.ids.length + (model.ids.length >> 3)) : content.length >> 4);
    const lines: Splitting = { content, ids: storage.ints(room), starts: storage.ints(room), count: 0, position: 0 };
    if (model) {
      this.#notePlaces(model.ids);
      takeRun(lines, model, 0);
    }
    while (lines.position < content.length) {
      this.#addLines(lines, Math.min(content.length, lines.position + BYTES_PER_STEP), model);
      if (lines.count > MOST_LINES) throw tooLarge(`more than ${MOST_LINES} lines`);
      if (this.#isFull) yield* this.#grow();
      yield;
    }
    const starts = resized(lines.starts, lines.count + 1);
    starts[lines.count] = content.length;
    return { content, ids: resized(lines.ids, lines.count), starts, table: this };
  }

  #notePlaces(ids: Int32Array): void {
    if (this.#places.length < this.size) this.#places = new Int32Array(this.#hashes.length);
    const places = this.#places;
    for (let line = 0; line < ids.length; line++) places[ids[line] ?? 0] = line;
  }

  /** Adds at least the lines that start before `stop`, unless the table fills up. */
  #addLines(lines: Splitting, stop: number, model: Lines | undefined): void {
    const { content } = lines;
    while (lines.position < stop && !this.#isFull) {
      const start = lines.position;
      const hashedEnd = Math.min(content.length, start + BYTES_PER_STEP);
      let position = start;
      let hash = SEED;
      for (let byte = 0; byte !== LF && position < hashedEnd;) {
        byte = content[position++] ?? 0;
        hash = Math.imul(hash ^ byte, 0x5bd1e995);
        hash ^= hash >>> 15;
      }
      if (content[position - 1] !== LF) position = content.indexOf(LF, position) + 1 || content.length;
      const id = this.#idOf(content, start, position, hash);
      makeRoom(lines, 1);
      lines.starts[lines.count] = start;
      lines.ids[lines.count++] = id;
      lines.position = position;
      if (!model || id >= this.#places.length) continue;
      // Two lines in the model's order are likely to be followed by more.
      const place = this.#places[id] ?? 0;
      if (
        place > 0 &&
        lines.count > 1 &&
        model.ids[place] === id &&
        model.ids[place - 1] === lines.ids[lines.count - 2]
      )
        takeRun(lines, model, place + 1);
    }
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

/** Adds the model's lines from `first` on for as long as they are the same, but not its last, which may lack a line feed. */
function takeRun(lines: Splitting, { content, ids, starts }: Lines, first: number): void {
  if (first >= ids.length) return;
  const start = starts[first] ?? 0;
  const end = start + commonLength(content, start, lines.content, lines.position);
  const last = firstIndexWhere(first, ids.length, (line) => (starts[line] ?? 0) > end) - 1;
  const shift = lines.position - start;
  makeRoom(lines, last - first);
  lines.ids.set(ids.subarray(first, last), lines.count);
  const own = lines.starts;
  for (let line = first, to = lines.count; line < last; line++) own[to++] = (starts[line] ?? 0) + shift;
  lines.count += last - first;
  lines.position = (starts[last] ?? 0) + shift;
}

function makeRoom(lines: Splitting, more: number): void {
  if (lines.count + more <= lines.ids.length) return;
  lines.ids = resized(lines.ids, 2 * lines.count + more);
  lines.starts = resized(lines.starts, 2 * lines.count + more);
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

/** A search by halves, since a native comparison of many bytes is quicker than a loop over a few. */
function commonSuffixLength(a: Buffer, b: Buffer): number {
  let equal = 0;
  for (let most = Math.min(a.length, b.length); equal < most;) {
    const middle = (equal + most + 1) >> 1;
    if (a.compare(b, b.length - middle, b.length - equal, a.length - middle, a.length - equal) === 0) equal = middle;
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
