import { applyEwah, encodeEwah } from '../../odb/bitmap/ewah.js';
import { Bitset } from '../../tables/bitset.js';
import type { Shortcuts } from './object-walk.js';

/** What walks have found commits to reach, compressed, so that the walk from a later commit can end at them. */
export class ComputedBitmaps implements Shortcuts {
  readonly #stored = new Map<number, { readonly bytes: Buffer; readonly capacity: number }>();

  constructor(private readonly fallback?: Shortcuts) {}

  set(commit: number, reached: Bitset): void {
    this.#stored.set(commit, { bytes: encodeEwah(reached), capacity: reached.words.length * 32 });
  }

  reachedBy(commit: number): Bitset | undefined {
    const stored = this.#stored.get(commit);
    if (!stored) return this.fallback?.reachedBy(commit);
    const reached = new Bitset(stored.capacity);
    applyEwah(stored.bytes, reached);
    return reached;
  }
}
