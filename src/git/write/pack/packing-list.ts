import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import { Column } from '../../lists/column.js';
import { OidTable } from '../../tables/oid-table.js';
import type { SourcePack } from './source-pack.js';

/** An entry of a pack, by its row in the pack's index. */
export interface StoredEntry {
  readonly pack: SourcePack;
  readonly position: number;
}

/** The objects that go into a new pack, by row, in the order in which they are to be written. */
export class PackingList {
  readonly oids: OidTable;
  /** Objects with the same file name make good deltas of each other. 0 where no name is known. */
  readonly nameHashes = new Column();
  readonly #sourceNumbers = new Map<SourcePack, number>();
  readonly #sources: (SourcePack | undefined)[] = [undefined];
  readonly #sourceOf = new Column();
  readonly #positions = new Column();

  constructor(hash: HashAlgorithm) {
    this.oids = new OidTable(hash.byteLength);
  }

  get count(): number {
    return this.oids.count;
  }

  /** An object that is listed already keeps its row, and what is known of it. */
  add(oid: Oid, nameHash = 0, stored?: StoredEntry): void {
    const row = this.oids.add(oid);
    if (nameHash !== 0 && this.nameHashes.at(row) === 0) this.nameHashes.set(row, nameHash);
    if (stored && this.#sourceOf.at(row) === 0) this.setStored(row, stored);
  }

  /** The entry that an object can be copied from. */
  storedAt(row: number): StoredEntry | undefined {
    const pack = this.#sources[this.#sourceOf.at(row)];
    return pack && { pack, position: this.#positions.at(row) };
  }

  setStored(row: number, { pack, position }: StoredEntry): void {
    const number = this.#sourceNumbers.get(pack) ?? this.#sources.push(pack) - 1;
    this.#sourceNumbers.set(pack, number);
    this.#sourceOf.set(row, number);
    this.#positions.set(row, position);
  }

  isInSamePack(a: number, b: number): boolean {
    return this.#sourceOf.at(a) !== 0 && this.#sourceOf.at(a) === this.#sourceOf.at(b);
  }
}

/**
 * A number to sort by, for a name in a folder whose own hash is `folder`. Its first bytes come from the end of the
 * name, which keeps files of one kind together, then comes the whole name, and last the folder.
 */
export function hashName(source: Buffer, start: number, end: number, folder: number): number {
  let whole = 0;
  let ending = 0;
  for (let index = start; index < end; index++) {
    const byte = source[index] ?? 0;
    whole = Math.imul(whole ^ byte, 0x01000193);
    ending = (ending >>> 2) + byte * 0x400000;
  }
  const place = Math.imul(folder, 0x9e3779b1) >>> 24;
  return (((ending << 1) & 0xfff00000) | ((whole >>> 12) & 0x000fff00) | place) >>> 0 || 1;
}
