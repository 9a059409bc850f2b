import type { Oid } from '../../hash/hash.js';
import { firstIndexWhere } from '../../lists/search.js';

/** Remembers many names in eight bytes each, for the rare case that someone asks which they were. */
export class OidLog {
  #starts = new BigUint64Array(128);
  #bytes = Buffer.from(this.#starts.buffer);
  #count = 0;

  add(oid: Oid): void {
    if (this.#count === this.#starts.length) {
      const grown = new BigUint64Array(this.#count * 2);
      grown.set(this.#starts);
      [this.#starts, this.#bytes] = [grown, Buffer.from(grown.buffer)];
    }
    this.#bytes.write(oid, this.#count++ * 8, 8, 'hex');
  }

  /** A test for the names that have been added so far. */
  snapshot(): (oid: Oid) => boolean {
    const sorted = this.#starts.slice(0, this.#count).sort();
    const wanted = new BigUint64Array(1);
    const wantedBytes = Buffer.from(wanted.buffer);
    return (oid) => {
      wantedBytes.write(oid, 'hex');
      const start = wanted[0] ?? 0n;
      return sorted[firstIndexWhere(0, sorted.length, (index) => (sorted[index] ?? 0n) >= start)] === start;
    };
  }
}
