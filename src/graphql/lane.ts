import type { Pacer } from '../git/runtime/pacer.js';

/**
 * Runs the heavy fields of one operation one after another. A page asks for thousands at once: side by side they would
 * all resume in the same turn, and hold all their content in memory together.
 */
export class Lane {
  #last: Promise<unknown> = Promise.resolve();

  constructor(private readonly pacer: Pacer) {}

  run<T>(work: () => T | Promise<T>): Promise<T> {
    const running = this.#last.then(async () => {
      if (this.pacer.isDue()) await this.pacer.pause();
      this.pacer.signal?.throwIfAborted();
      return work();
    });
    this.#last = running.catch(() => undefined);
    return running;
  }
}
