import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import { Column } from '../../lists/column.js';
import { OidTable } from '../../tables/oid-table.js';
import type { SourcePack } from './source-pack.js';

/** An entry of a pack, by its row in the pack's index. */
export interface StoredEntry {
  readonly pack: SourcePack;
  readonly position: number;
}

/** The objects that go into a new pack, by row, in the order in which those of each type are best read. */
export class PackingList {
  readonly oids: OidTable;
  /** `hashName` of a path at which the object was found. 0 where none is known. */
  readonly nameHashes = new Column();
  /** One number for each distinct path. 0 where none is known. */
  readonly pathIds = new Column();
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

  /** The row of the object whose name lies at `start`, which is the last one if it is new. */
  addAt(bytes: Uint8Array, start: number): number {
    return this.oids.addAt(bytes, start);
  }

  /** The entry that an object can be copied from. */
  storedAt(row: number): StoredEntry | undefined {
    const pack = this.#sources[this.#sourceOf.at(row)];
    return pack && { pack, position: this.#positions.at(row) };
  }

  setStored(row: number, { pack, position }: StoredEntry): void {
    let number = this.#sourceNumbers.get(pack);
    if (number === undefined) this.#sourceNumbers.set(pack, (number = this.#sources.push(pack) - 1));
    this.#sourceOf.set(row, number);
    this.#positions.set(row, position);
  }

  /** The same for all rows that are copied from one pack, and 0 for one that has no entry. */
  sourceNumberAt(row: number): number {
    return this.#sourceOf.at(row);
  }
}
