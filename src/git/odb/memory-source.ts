import { hashObject, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { rawObject, type ObjectHeader, type ObjectType, type RawObject } from '../objects/object-type.js';
import { inRange, prefixRange, type NameRange } from '../text/name-range.js';
import type { ObjectCopy, WritableSource } from './object-source.js';

/** Objects that are in no file: the empty tree, and what a merge or a commit makes before it is accepted. */
export class MemorySource implements WritableSource {
  /** Of all content. */
  byteLength = 0;
  readonly #copies = new Map<Oid, MemoryCopy>();

  constructor(private readonly hash: HashAlgorithm) {}

  locate(oid: Oid): MemoryCopy | undefined {
    return this.#copies.get(oid);
  }

  list(range: NameRange, reverse: boolean): Oid[] {
    const oids = [...this.#copies.keys()].filter((oid) => inRange(range, oid)).sort();
    return reverse ? oids.reverse() : oids;
  }

  withPrefix(prefix: string): Oid[] {
    return this.list(prefixRange(prefix), false);
  }

  freshen(oid: Oid): boolean {
    return this.#copies.has(oid);
  }

  /** It keeps `content` itself, which must not change afterwards. */
  write(type: ObjectType, content: Buffer): Oid {
    const oid = hashObject(this.hash, type, content);
    if (this.#copies.has(oid)) return oid;
    this.#copies.set(oid, new MemoryCopy(oid, this, this.#copies.size, rawObject(type, content)));
    this.byteLength += content.length;
    return oid;
  }
}

class MemoryCopy implements ObjectCopy {
  readonly file = '';
  readonly needsHashCheck = false;
  readonly isSuspect = false;

  constructor(
    readonly oid: Oid,
    readonly container: object,
    readonly offset: number,
    private readonly object: RawObject,
  ) {}

  type(): ObjectHeader['type'] {
    return this.object.type;
  }

  header(): ObjectHeader {
    return this.object;
  }

  read(): RawObject {
    return this.object;
  }

  stream(): undefined {
    return undefined;
  }

  diskSize(): number {
    return 0;
  }

  modifiedAt(): undefined {
    return undefined;
  }
}
