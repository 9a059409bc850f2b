import type { Oid } from '../hash/hash.js';
import { directed, mergeSorted } from '../lists/merge-sorted.js';
import { compareBytes } from '../text/bytes.js';
import type { NameRange } from '../text/name-range.js';
import type { ObjectCopy, ObjectSource, OnDoubt } from './object-source.js';

/** Several sources as one. Earlier ones are asked first. */
export class SourceList implements ObjectSource {
  constructor(public sources: readonly ObjectSource[]) {}

  locate(oid: Oid, word: number, onDoubt: OnDoubt): ObjectCopy | undefined {
    for (const source of this.sources) {
      const copy = source.locate(oid, word, onDoubt);
      if (copy) return copy;
    }
    return undefined;
  }

  copies(oid: Oid, word: number, onDoubt: OnDoubt): ObjectCopy[] {
    return this.sources.flatMap(
      (source) => source.copies?.(oid, word, onDoubt) ?? source.locate(oid, word, onDoubt) ?? [],
    );
  }

  /** Each name once. */
  list(range: NameRange, reverse: boolean): Iterable<Oid> {
    const runs = this.sources.map((source) => source.list(range, reverse));
    return mergeSorted(runs, directed(compareBytes, reverse));
  }

  withPrefix(prefix: string): Oid[] {
    const found: Oid[] = [];
    for (const source of this.sources) for (const oid of source.withPrefix(prefix)) found.push(oid);
    return found;
  }
}
