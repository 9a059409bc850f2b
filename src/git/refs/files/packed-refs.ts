import { lineEnd, type ByteString } from '../../text/bytes.js';
import type { CacheTable } from '../../runtime/cache.js';
import type { GitError } from '../../runtime/errors.js';
import { hasOidAt, parseOidAt, type HashAlgorithm, type Oid } from '../../hash/hash.js';
import { inRange, type NameRange } from '../../text/name-range.js';
import { firstIndexWhere, indexesBetween, itemAt } from '../../lists/search.js';
import { offsetInWindow, type WindowedFile } from '../../files/windowed-file.js';
import { isValidRefName, plainNameEnd } from '../ref-name.js';
import { directRef, type Ref, type RefRuns } from '../ref-store.js';
import { runNow, type Steps } from '../../runtime/pacer.js';
import { sortRecords } from './sort-records.js';

const HEADER = '# pack-refs with:';
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const CARET = 0x5e;
/** Byte-order marks start with 0xef, 0xfe or 0xff. */
const FIRST_BYTE_OF_A_MARK = 0xef;
const LONGEST_LINE = 64 * 1024;
const FIRST_BLOCK_SIZE = 1024;
const LARGEST_CACHED_BLOCK = 4 * 1024;
const LARGEST_BLOCK_SIZE = 64 * 1024;
const UNSORTED_RUN_LENGTH = 64;
const RECORDS_PER_STEP = 512;

/**
 * One version of the `packed-refs` file. A record is `oid SP name LF`, then `^oid LF` for what a tag peels to. A
 * sorted file is searched in place; one that does not promise order is read through once to check or find it.
 */
export class PackedRefs {
  readonly #recordsStart: number = 0;
  readonly #traits: readonly string[] = [];
  /** Where the records start, in the order of their names. */
  readonly #sorted: CacheTable<'offsets', Float64Array>;
  #isKnownSorted = false;
  #sorting: Steps<Float64Array | undefined> | undefined;

  /** `listsBroken` is for a rewrite, which must not lose a record with a bad name or a null oid. */
  constructor(
    readonly file: WindowedFile,
    private readonly hash: HashAlgorithm,
    private readonly listsBroken = false,
  ) {
    this.#sorted = file.resources.derived.table();
    if (file.size === 0) return;
    if (file.uint8(0) >= FIRST_BYTE_OF_A_MARK) {
      throw file.corrupt('BAD_PACKED_REFS', 'it starts with a byte-order mark, which Git cannot read');
    }
    if (file.uint8(file.size - 1) !== LINE_FEED) throw file.corrupt('BAD_PACKED_REFS', 'its last line is cut short');
    if (file.size > 1 && file.uint8(file.size - 2) === CARRIAGE_RETURN) throw this.#crlf();
    if (file.uint8(0) !== HEADER.charCodeAt(0)) return;
    this.#recordsStart = this.#lineEnd(0) + 1;
    const header = file.bytes(0, this.#recordsStart).toString('latin1');
    if (!header.startsWith(HEADER)) throw this.#badLine(0);
    this.#traits = header.slice(HEADER.length).split(/\s+/);
    this.#isKnownSorted = this.#traits.includes('sorted');
  }

  read(name: ByteString): Ref | undefined {
    const offsets = this.#unsortedOffsets();
    const record = offsets ? (offsets[this.#seekAmong(offsets, name)] ?? this.file.size) : this.#seek(name);
    const [ref] = record < this.file.size ? this.#parse(record, this.#recordEnd(record)) : [];
    return ref?.name === name ? ref : undefined;
  }

  /** Where the records of a name start and end in the file. Only a file that Git did not write has several. */
  *spansOf(name: ByteString): Generator<readonly [start: number, end: number]> {
    const offsets = this.#unsortedOffsets();
    let index = offsets ? this.#seekAmong(offsets, name) : 0;
    for (let record = offsets ? offsets[index] : this.#seek(name); record !== undefined && record < this.file.size;) {
      if (this.#nameAt(record) !== name) return;
      const end = this.#recordEnd(record);
      yield [record, end];
      record = offsets ? offsets[++index] : end;
    }
  }

  *scanRuns(range: NameRange, reverse: boolean): RefRuns {
    const preparing = this.prepare();
    let step;
    while (!(step = preparing.next()).done) yield [];
    const offsets = step.value;
    if (offsets) yield* this.#runsByOffset(offsets, range, reverse);
    else yield* reverse ? this.#blocksBack(range) : this.#blocksOn(range);
  }

  get isReady(): boolean {
    return this.#isKnownSorted || this.#sorted.get('offsets') !== undefined;
  }

  /** Gives the order of the records, unless that is the file's. All who wait for it share the work. */
  *prepare(): Steps<Float64Array | undefined> {
    while (!this.isReady) {
      const sorting = (this.#sorting ??= this.#sortOffsets());
      this.#sorting = undefined;
      const step = sorting.next();
      if (step.done) return step.value;
      this.#sorting = sorting;
      yield;
    }
    return this.#isKnownSorted ? undefined : this.#sorted.get('offsets');
  }

  release(): void {
    this.file.release();
    this.#sorted.clear();
    this.#sorting = undefined;
  }

  /** The far end of the range needs no search: the scan stops at the first name that lies past it. */
  *#blocksOn(range: NameRange): RefRuns {
    const { size } = this.file;
    for (let start = this.#seek(range.from), read = 0; start < size;) {
      const middle = start + blockSizeAfter(read);
      const end = middle < size ? this.#recordEnd(this.#recordStart(middle)) : size;
      const refs = this.#parse(start, end);
      yield within(range, refs);
      if ((refs.at(-1)?.name ?? '') >= range.to) return;
      read += end - start;
      start = end;
    }
  }

  *#blocksBack(range: NameRange): RefRuns {
    for (let end = this.#seek(range.to), read = 0; end > this.#recordsStart;) {
      const start = this.#recordStart(Math.max(this.#recordsStart, end - blockSizeAfter(read)));
      const refs = this.#parse(start, end).reverse();
      yield within(range, refs);
      if ((refs.at(-1)?.name ?? range.from) < range.from) return;
      read += end - start;
      end = start;
    }
  }

  *#runsByOffset(offsets: Float64Array, { from, to }: NameRange, reverse: boolean): RefRuns {
    let run: Ref[] = [];
    for (const index of indexesBetween(this.#seekAmong(offsets, from), this.#seekAmong(offsets, to), reverse)) {
      const record = itemAt(offsets, index);
      if (run.push(...this.#parse(record, this.#recordEnd(record))) < UNSORTED_RUN_LENGTH) continue;
      yield run;
      run = [];
    }
    yield run;
  }

  #parse(start: number, end: number): Ref[] {
    const length = end - start;
    const block =
      length <= LARGEST_CACHED_BLOCK ? this.file.bytes(start, length) : this.file.passingBytes(start, length);
    const { hexLength, nullOid } = this.hash;
    const allPeeled = this.#traits.includes('fully-peeled');
    const tagsPeeled = this.#traits.includes('peeled');
    const oidAt = (position: number, terminator: number): Oid => {
      const oid = parseOidAt(this.hash, block, position);
      if (oid && block[position + hexLength] === terminator) return oid;
      throw this.#badLine(start + position);
    };

    // Names are cut from this. Oids are not: they become keys of caches, which would keep whole blocks alive.
    const text = block.toString('latin1');
    const refs: Ref[] = [];
    for (let position = 0; position < length;) {
      const oid = oidAt(position, 0x20);
      const nameStart = position + hexLength + 1;
      const plainEnd = plainNameEnd(block, nameStart);
      const isPlain = plainEnd >= 0 && block[plainEnd] === LINE_FEED;
      position = isPlain ? plainEnd : lineEnd(text, nameStart);
      const name = text.slice(nameStart, position++);
      // Without a `^` line a ref is no tag, but only where the header promises that every tag has one.
      let peeled = allPeeled || (tagsPeeled && name.startsWith('refs/tags/')) ? oid : undefined;
      if (block[position] === CARET) {
        peeled = oidAt(position + 1, LINE_FEED);
        position += hexLength + 2;
      }
      if (oid !== nullOid && (isPlain || isValidRefName(name))) refs.push(directRef(name, oid, peeled));
      else if (name.endsWith('\r')) throw this.#crlf();
      else if (this.listsBroken) refs.push(directRef(name, oid, peeled));
    }
    return refs;
  }

  /** The offset of the first record whose name is not less than `name`. */
  #seek(name: ByteString): number {
    let low = this.#recordsStart;
    let high = this.file.size;
    while (low < high) {
      const record = Math.max(low, this.#recordStart(Math.floor((low + high) / 2)));
      if (this.#isNameLess(record, name)) low = this.#recordEnd(record);
      else high = record;
    }
    return low;
  }

  #seekAmong(offsets: Float64Array, name: ByteString): number {
    return firstIndexWhere(0, offsets.length, (index) => !this.#isNameLess(itemAt(offsets, index), name));
  }

  #isNameLess(record: number, name: ByteString): boolean {
    const nameStart = this.#nameStart(record);
    const nameEnd = this.#lineEnd(nameStart);
    const window = this.file.window(nameStart, 1);
    const start = offsetInWindow(nameStart);
    for (let index = 0; index < name.length; index++) {
      if (nameStart + index === nameEnd) return true;
      const difference = (window[start + index] ?? this.file.uint8(nameStart + index)) - name.charCodeAt(index);
      if (difference !== 0) return difference < 0;
    }
    return false;
  }

  /** The start of the record that holds the byte at `offset`. */
  #recordStart(offset: number): number {
    const start = this.#lineStart(offset);
    return start > this.#recordsStart && this.file.uint8(start) === CARET ? this.#lineStart(start - 1) : start;
  }

  #recordEnd(record: number): number {
    const end = this.#lineEnd(record) + 1;
    return end < this.file.size && this.file.uint8(end) === CARET ? this.#lineEnd(end) + 1 : end;
  }

  #lineStart(offset: number): number {
    for (let end = offset; end > 0;) {
      if (offset - end > LONGEST_LINE) throw this.#badLine(offset);
      const window = this.file.window(end - 1, 1);
      for (let position = offsetInWindow(end - 1); position >= 0; position--, end--) {
        if (window[position] === LINE_FEED) return end;
      }
    }
    return 0;
  }

  #lineEnd(offset: number): number {
    for (let end = offset; end - offset <= LONGEST_LINE;) {
      const window = this.file.window(end, 1);
      for (let position = offsetInWindow(end); position < window.length; position++, end++) {
        if (window[position] === LINE_FEED) return end;
      }
    }
    throw this.#badLine(offset);
  }

  #unsortedOffsets(): Float64Array | undefined {
    return this.#isKnownSorted ? undefined : runNow(this.prepare());
  }

  /** Undefined if the records turn out to be in order, as they do in the files of all but the oldest Gits. */
  *#sortOffsets(): Steps<Float64Array | undefined> {
    const records: number[] = [];
    let [previous, isSorted] = ['', true];
    for (let offset = this.#recordsStart; offset < this.file.size; offset = this.#recordEnd(offset)) {
      if (isSorted) isSorted = previous <= (previous = this.#nameAt(offset));
      else this.#nameStart(offset);
      if (records.push(offset) % RECORDS_PER_STEP === 0) yield;
    }
    this.#isKnownSorted = isSorted;
    if (isSorted) return undefined;
    const offsets = yield* sortRecords(this.file, records, this.hash.hexLength + 1);
    return this.#sorted.set('offsets', offsets, offsets.byteLength);
  }

  #nameAt(record: number): ByteString {
    const start = this.#nameStart(record);
    return this.file.bytes(start, this.#lineEnd(start) - start).toString('latin1');
  }

  /** A line that is no record could steer a search past sound ones, so each that is looked at is checked. */
  #nameStart(record: number): number {
    const { hexLength } = this.hash;
    const nameStart = record + hexLength + 1;
    const window = nameStart < this.file.size && this.file.window(record, hexLength + 1);
    const start = offsetInWindow(record);
    if (window && window[start + hexLength] === 0x20 && hasOidAt(this.hash, window, start)) return nameStart;
    throw this.#badLine(record);
  }

  #crlf(): GitError {
    return this.file.corrupt('BAD_PACKED_REFS', 'it has CRLF line ends, which Git cannot read');
  }

  #badLine(offset: number): GitError {
    return this.file.corrupt('BAD_PACKED_REFS', `the line at byte ${offset} is malformed`);
  }
}

/** Blocks grow as a scan goes on, so that a page parses little more than it shows. */
function blockSizeAfter(bytesRead: number): number {
  return Math.min(FIRST_BLOCK_SIZE + Math.floor(bytesRead / 8), LARGEST_BLOCK_SIZE);
}

function within(range: NameRange, refs: Ref[]): Ref[] {
  const isInside = (ref: Ref | undefined): boolean => ref === undefined || inRange(range, ref.name);
  return isInside(refs[0]) && isInside(refs.at(-1)) ? refs : refs.filter(isInside);
}
