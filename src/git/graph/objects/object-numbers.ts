import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import type { BitOrder } from '../../odb/bitmap/bit-order.js';
import { OidTable } from '../../tables/oid-table.js';

/** Numbers objects for a `Bitset`: by their bits where a bitmap has them, and the others after those as they come. */
export class ObjectNumbers {
  readonly others: OidTable;
  readonly firstOther: number;

  constructor(
    private readonly hash: HashAlgorithm,
    readonly order?: BitOrder,
  ) {
    this.others = new OidTable(hash.byteLength);
    this.firstOther = order?.count ?? 0;
  }

  of(oid: Oid): number {
    const bit = this.order?.bitOf(oid) ?? -1;
    return bit < 0 ? this.firstOther + this.others.add(oid) : bit;
  }

  /** The same for the name whose bytes lie at `start`. */
  at(bytes: Buffer, start: number): number {
    if (!this.order) return this.others.addAt(bytes, start);
    return this.of(bytes.toString('hex', start, start + this.hash.byteLength));
  }

  /** -1 for an object that has no number yet. */
  find(oid: Oid): number {
    const bit = this.order?.bitOf(oid) ?? -1;
    if (bit >= 0) return bit;
    const row = this.others.find(oid);
    return row < 0 ? -1 : this.firstOther + row;
  }

  oidOf(number: number): Oid {
    const { order, firstOther } = this;
    return order && number < firstOther ? order.oidOf(number) : this.others.oidAt(number - firstOther);
  }
}
