import type { ResolvedRef } from '../refs/refs.js';
import { IntList } from '../lists/columns.js';
import { OidTable } from '../tables/oid-table.js';
import type { ByteString } from '../text/bytes.js';
import type { HashAlgorithm } from '../hash/hash.js';
import type { Batches } from '../lists/listing.js';
import { StringTable } from './string-table.js';

const BYTES_PER_SYMBOLIC_REF = 200;

/** In place of the number of a peeled oid. */
const NOT_KNOWN = -1;
const NOT_A_TAG = -2;

/** Refs in name order, in about ten bytes each beyond their names. Refs to one object share its entry. */
export class RefTable {
  readonly names = new StringTable(true);
  /** For each ref, the number of its object. */
  readonly objectIndexes = new IntList();
  /** The distinct objects. */
  readonly oids: OidTable;
  /** For each object, what the store says that it peels to. */
  readonly #peelIndexes = new IntList();
  readonly #peeledOids: OidTable;
  readonly #targets = new Map<number, ByteString>();

  private constructor({ byteLength }: HashAlgorithm) {
    this.oids = new OidTable(byteLength);
    this.#peeledOids = new OidTable(byteLength);
  }

  static async collect(hash: HashAlgorithm, batches: Batches<ResolvedRef>): Promise<RefTable> {
    const table = new RefTable(hash);
    for await (const batch of batches) for (const ref of batch) table.#add(ref);
    table.names.seal();
    return table;
  }

  get byteSize(): number {
    const parts = [this.objectIndexes, this.oids, this.#peelIndexes, this.#peeledOids];
    const rest = this.names.byteSize + this.#targets.size * BYTES_PER_SYMBOLIC_REF;
    return parts.reduce((sum, part) => sum + part.byteLength, rest);
  }

  refAt(index: number): ResolvedRef {
    return this.#ref(this.objectIndexes.at(index), this.names.at(index), this.#targets.get(index));
  }

  /** As a ref without a name, which tells what the object peels to. */
  objectAt(index: number): ResolvedRef {
    return this.#ref(index, '', undefined);
  }

  #ref(objectIndex: number, name: ByteString, target: ByteString | undefined): ResolvedRef {
    const oid = this.oids.oidAt(objectIndex);
    const peel = this.#peelIndexes.at(objectIndex);
    const peeled = peel === NOT_KNOWN ? undefined : peel === NOT_A_TAG ? oid : this.#peeledOids.oidAt(peel);
    return { name, oid, peeled, target };
  }

  #add({ name, oid, peeled, target }: ResolvedRef): void {
    const objectIndex = this.oids.add(oid);
    if (objectIndex === this.#peelIndexes.length) {
      this.#peelIndexes.push(
        peeled === undefined ? NOT_KNOWN : peeled === oid ? NOT_A_TAG : this.#peeledOids.add(peeled),
      );
    }
    if (target !== undefined) this.#targets.set(this.names.length, target);
    this.objectIndexes.push(objectIndex);
    this.names.push(name);
  }
}
