import { memoizeFor } from './memoize.js';
import type { Pacer } from './pacer.js';
import type { Resources } from './resources.js';

/** Settles when the last work that has asked for the slot is done. */
const queueOf = memoizeFor<Resources, { last: Promise<void> }>(() => ({ last: Promise.resolve() }));

/**
 * Large sorts and merges run one at a time in a process. Until they are done, their memory is outside the cache budget,
 * and on one thread several at once would finish no sooner.
 */
export class LargeWorkSlot {
  #release: (() => void) | undefined;

  constructor(
    private readonly resources: Resources,
    private readonly pacer: Pacer,
  ) {}

  get isTaken(): boolean {
    return this.#release !== undefined;
  }

  async take(): Promise<void> {
    const queue = queueOf(this.resources);
    const before = queue.last;
    queue.last = new Promise((resolve) => (this.#release = resolve));
    await before;
    await this.pacer.pause();
  }

  /** Call when the work has ended, however it did. */
  release(): void {
    this.#release?.();
  }
}
