import { setImmediate } from 'node:timers/promises';

const SLICE_MILLISECONDS = 8;

/** Synchronous work that yields wherever it may be paused. */
export type Steps<T> = Generator<undefined, T, undefined>;

interface Task {
  run(): void;
  fail(reason: unknown): void;
}

/**
 * Lets synchronous work take turns with other requests, and stop when its own is cancelled. Every loop whose
 * length depends on the repository says `if (pacer.isDue()) await pacer.pause()`.
 */
export class Pacer {
  #sliceEnd = performance.now() + SLICE_MILLISECONDS;
  #waiting: Task[] | undefined;

  constructor(readonly signal?: AbortSignal) {}

  isDue(): boolean {
    return performance.now() >= this.#sliceEnd;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.signal?.throwIfAborted();
    // Loops of one request that paused together share the next slice.
    if (this.isDue()) this.#sliceEnd = performance.now() + SLICE_MILLISECONDS;
  }

  async run<T>(steps: Steps<T>): Promise<T> {
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
      if (this.isDue()) await this.pause();
    }
  }

  /** For short work that may be asked for thousands of times at once: done now if there is time, else in its turn. */
  inTurn<T>(work: () => T | Promise<T>): T | Promise<T> {
    if (!this.#waiting && !this.isDue()) return work();
    return new Promise((resolve, fail) => {
      const task = { run: () => resolve(work()), fail };
      if (this.#waiting) this.#waiting.push(task);
      else void this.#runWaiting((this.#waiting = [task]));
    });
  }

  async #runWaiting(tasks: readonly Task[]): Promise<void> {
    for (const task of tasks) {
      try {
        this.signal?.throwIfAborted();
        if (task === tasks[0] || this.isDue()) await this.pause();
        task.run();
      } catch (error) {
        task.fail(error);
      }
    }
    this.#waiting = undefined;
  }
}

/** Runs steps to their end without a pause, for a caller that cannot wait. */
export function runNow<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
