import { OBJECT_TYPES, type ObjectType } from '../../objects/object-type.js';
import type { ByteRing } from '../../runtime/byte-ring.js';
import type { CacheTable } from '../../runtime/cache.js';
import type { Resources } from '../../runtime/resources.js';

export interface Unpacked {
  readonly type: ObjectType;
  readonly content: Buffer;
}

/** The objects of one pack that deltas may be based on, by offset. All but the largest lie in the shared ring. */
export class BaseCache {
  readonly #ring: ByteRing;
  readonly #large: CacheTable<number, Unpacked>;
  readonly #largest: number;
  #owner: number;
  #hasLarge = false;

  constructor({ baseRing, deltaBases }: Resources) {
    this.#ring = baseRing;
    this.#large = deltaBases.table();
    this.#largest = deltaBases.maxBytes;
    this.#owner = baseRing.newOwner();
  }

  find(offset: number): Unpacked | undefined {
    const found = this.#ring.find(this.#owner, offset);
    if (found) return { type: OBJECT_TYPES[found.tag] as ObjectType, content: found.bytes };
    return this.#hasLarge ? this.#large.get(offset) : undefined;
  }

  canKeep(size: number): boolean {
    return size < this.#largest;
  }

  readonly allocate = (size: number): Buffer =>
    size <= this.#ring.largest ? this.#ring.allocate(size) : Buffer.allocUnsafe(size);

  /** Its content is the last that was allocated here, or else has memory of its own. */
  keep(offset: number, object: Unpacked): Unpacked {
    const { type, content } = object;
    if (this.#ring.holds(content)) {
      this.#ring.keep(this.#owner, offset, content, OBJECT_TYPES.indexOf(type));
    } else {
      this.#large.set(offset, object, content.length);
      this.#hasLarge = true;
    }
    return object;
  }

  /** The same bytes, in memory that no later read overwrites. */
  lasting(content: Buffer): Buffer {
    return this.#ring.holds(content) ? Buffer.from(content) : content;
  }

  clear(): void {
    this.#large.clear();
    this.#owner = this.#ring.newOwner();
  }
}
