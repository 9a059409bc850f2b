import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { WindowedFile } from '../files/windowed-file.js';
import { startObjectHash, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { itemAt } from '../lists/search.js';
import type { ObjectType } from '../objects/object-type.js';
import { Tree } from '../objects/tree.js';
import { checkFitsInMemory } from '../odb/memory-limit.js';
import { applyDelta } from '../odb/pack/delta.js';
import { PACK_HEADER_SIZE, PACK_SIGNATURE, readPackEntry, type PackEntry } from '../odb/pack/pack-entry.js';
import type { Pacer } from '../runtime/pacer.js';
import { inSteps } from '../runtime/steps.js';
import type { OidList } from '../tables/oid-list.js';
import { OidTable } from '../tables/oid-table.js';
import type { WrittenEntries } from '../write/pack/write-entries.js';
import { inflateAt } from '../zlib/inflate-at.js';
import { inflateFile, type Inflated } from '../zlib/inflate.js';
import { badPack } from './fetch-error.js';
import { newEntries } from './new-entries.js';

const MOST_OBJECTS = 1_000_000;
const MOST_NAMES = 4_000_000;
const PIECE_BYTES = 1024 * 1024;
/** In multiples of the size limit: all objects once inflated, and the bases that wait in memory for their deltas. */
const MOST_INFLATED = 32;
const MOST_HELD = 2;

export interface IndexedPack {
  readonly checksum: string;
  readonly oids: OidList;
  readonly entries: WrittenEntries;
}

/** An object whose deltas are being resolved. */
interface Base {
  readonly content: Buffer;
  /** The ranks of those that are left. */
  readonly deltas: number[];
}

/**
 * `git index-pack` for the answer to a lazy fetch, which is not trusted. Every object gets its name from its content, and
 * must be wanted or lie below a wanted tree, so that nothing is stored that the wanted names do not vouch for.
 */
export function indexPack(
  file: WindowedFile,
  hash: HashAlgorithm,
  wants: readonly Oid[],
  maxSize: number,
  pacer: Pacer,
): Promise<IndexedPack> {
  return new PackIndexer(file, hash, maxSize, pacer).run(wants);
}

/** An entry's rank is its place in the file, and its row is that of its name, which a delta gets late. */
class PackIndexer {
  readonly #oids: OidTable;
  readonly #vouchedFor: OidTable;
  readonly #offsets: number[] = [];
  readonly #crcs: number[] = [];
  readonly #rows: number[] = [];
  /** The ranks of deltas, by the offset or the name of their base. */
  readonly #deltas = new Map<number | Oid, number[]>();
  #inflatedBytes = 0;
  #lastTree: Tree | undefined;

  constructor(
    private readonly file: WindowedFile,
    private readonly hash: HashAlgorithm,
    private readonly maxSize: number,
    private readonly pacer: Pacer,
  ) {
    this.#oids = new OidTable(hash.byteLength);
    this.#vouchedFor = new OidTable(hash.byteLength);
  }

  async run(wants: readonly Oid[]): Promise<IndexedPack> {
    const { file, hash, pacer } = this;
    const end = file.size - hash.byteLength;
    if (end < PACK_HEADER_SIZE || file.uint32(0) !== PACK_SIGNATURE || ![2, 3].includes(file.uint32(4))) {
      throw badPack('does not start as a pack of version 2 or 3');
    }
    const digest = createHash(hash.name);
    await this.#forEachPiece(0, end, (piece) => digest.update(piece));
    const checksum = digest.digest('hex');
    if (checksum !== file.hex(end, hash.byteLength)) throw badPack('does not match its checksum');
    const count = file.uint32(8);
    if (count > MOST_OBJECTS) throw badPack(`has more than ${MOST_OBJECTS} objects`);

    let offset = PACK_HEADER_SIZE;
    const whole: number[] = [];
    for (let rank = 0; rank < count && offset < end; rank++) {
      const entry = readPackEntry(file, hash, offset);
      if (entry.type) whole.push(rank);
      offset = await this.#takeEntry(entry, rank);
    }
    if (offset !== end || this.#offsets.length !== count)
      throw badPack(`does not hold the ${count} objects that it announces`);
    for (const rank of whole) await this.#resolveDeltasOf(rank);
    if (this.#oids.count < count) throw badPack('has a delta without its base');

    for (const oid of wants) {
      if (this.#oids.find(oid) < 0) throw badPack(`lacks ${oid}`);
      this.#vouchedFor.add(oid);
    }
    const entries = {
      offsets: new Float64Array(count),
      crcs: new Uint32Array(count),
      rows: Uint32Array.from(this.#rows),
    };
    const { list } = this.#oids;
    for (const [rank, row] of entries.rows.entries()) {
      if (this.#vouchedFor.findAt(list.bytes, row * list.width) < 0)
        throw badPack(`has ${list.oidAt(row)}, which was not asked for`);
      entries.offsets[row] = itemAt(this.#offsets, rank);
      entries.crcs[row] = itemAt(this.#crcs, rank);
      if (pacer.isDue()) await pacer.pause();
    }
    return { checksum, oids: list, entries };
  }

  /** Gives where the entry ends, which only inflating it can tell. */
  async #takeEntry(entry: PackEntry, rank: number): Promise<number> {
    const { offset, type, size, dataOffset } = entry;
    if (type === 'commit' || type === 'tag') throw badPack(`has a ${type}, which was not asked for`);
    this.#claim(size);
    this.#offsets.push(offset);
    this.#rows.push(-1);
    let length: number;
    if (type === 'blob' && size > PIECE_BYTES) {
      length = await this.#takeLargeBlob(entry, rank);
    } else {
      const { output, inputUsed } = this.#inflate(entry);
      length = inputUsed;
      const base = entry.baseOid ?? entry.baseOffset ?? 0;
      if (type) await this.#name(rank, type, output);
      else if (!this.#deltas.get(base)?.push(rank)) this.#deltas.set(base, [rank]);
    }
    let crc = 0;
    await this.#forEachPiece(offset, dataOffset + length, (piece) => (crc = crc32(piece, crc)));
    this.#crcs.push(crc);
    return dataOffset + length;
  }

  async #takeLargeBlob({ size, dataOffset }: PackEntry, rank: number): Promise<number> {
    const { file } = this;
    const digest = startObjectHash(this.hash, 'blob', size);
    let [length, inflated] = [0, 0];
    for await (const chunk of inflateFile(
      file.openDescriptor(),
      dataOffset,
      file.path.label,
      (used) => (length = used),
    )) {
      this.pacer.signal?.throwIfAborted();
      if ((inflated += chunk.length) > size) break;
      digest.update(chunk);
    }
    if (inflated !== size) throw badPack(`has data at offset ${dataOffset} without the ${size} bytes that it claims`);
    this.#add(rank, digest.digest('hex'));
    return length;
  }

  /** Depth first, so that a base leaves memory with its last delta. */
  async #resolveDeltasOf(root: number): Promise<void> {
    if (this.pacer.isDue()) await this.pacer.pause();
    const deltas = this.#deltasOf(root);
    if (deltas.length === 0) return;
    const entry = this.#entryAt(root);
    const bases: Base[] = [{ content: this.#inflate(entry).output, deltas }];
    let heldBytes = entry.size;
    for (let base = bases.at(-1); base; base = bases.at(-1)) {
      const rank = base.deltas.pop() ?? 0;
      if (base.deltas.length === 0) heldBytes -= bases.pop()?.content.length ?? 0;
      const content = applyDelta(base.content, this.#inflate(this.#entryAt(rank)).output, (size) => {
        this.#claim(size);
        checkFitsInMemory(size, this.file.path.label);
        return Buffer.allocUnsafe(size);
      });
      if (!content) throw badPack(`has a delta at offset ${itemAt(this.#offsets, rank)} that does not fit its base`);
      await this.#name(rank, entry.type ?? 'blob', content);
      const next = this.#deltasOf(rank);
      if (next.length === 0) continue;
      bases.push({ content, deltas: next });
      if ((heldBytes += content.length) > MOST_HELD * this.maxSize)
        throw badPack('needs more memory than `lazyFetchMaxSize` allows');
    }
  }

  #deltasOf(rank: number): number[] {
    return [itemAt(this.#offsets, rank), this.#oids.oidAt(itemAt(this.#rows, rank))].flatMap(
      (key) => this.#deltas.get(key) ?? [],
    );
  }

  async #name(rank: number, type: ObjectType, content: Buffer): Promise<void> {
    const { hash, pacer } = this;
    const digest = startObjectHash(hash, type, content.length);
    await pacer.run(
      inSteps(content.length, (start, end) => void digest.update(content.subarray(start, end)), PIECE_BYTES),
    );
    const oid = digest.digest('hex');
    this.#add(rank, oid);
    if (type !== 'tree') return;
    const tree = new Tree(oid, content, hash);
    let steps = 0;
    for (const { nameEnd } of newEntries(tree, this.#lastTree)) {
      if (this.#vouchedFor.addAt(content, nameEnd + 1) >= MOST_NAMES)
        throw badPack(`has trees that name more than ${MOST_NAMES} objects`);
      if (++steps % 4096 === 0 && pacer.isDue()) await pacer.pause();
    }
    this.#lastTree = tree;
  }

  #add(rank: number, oid: Oid): void {
    const row = this.#oids.count;
    if (this.#oids.add(oid) !== row) throw badPack(`has ${oid} twice`);
    this.#rows[rank] = row;
  }

  /** Before the bytes are made, so that a few of them cannot stand for gigabytes. */
  #claim(size: number): void {
    const { maxSize } = this;
    if (size > maxSize) throw badPack(`has an object of ${size} bytes, over the ${maxSize} of \`lazyFetchMaxSize\``);
    if ((this.#inflatedBytes += size) > MOST_INFLATED * maxSize) {
      throw badPack(`inflates to more than ${MOST_INFLATED} times \`lazyFetchMaxSize\``);
    }
  }

  #entryAt(rank: number): PackEntry {
    return readPackEntry(this.file, this.hash, itemAt(this.#offsets, rank));
  }

  #inflate({ dataOffset, size }: PackEntry): Inflated {
    checkFitsInMemory(size, this.file.path.label);
    return inflateAt(this.file, dataOffset, size);
  }

  #forEachPiece(from: number, to: number, use: (piece: Buffer) => unknown): Promise<void> {
    const read = (start: number, end: number): void => void use(this.file.passingBytes(from + start, end - start));
    return this.pacer.run(inSteps(to - from, read, PIECE_BYTES));
  }
}
