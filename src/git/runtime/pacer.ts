import { setImmediate } from 'node:timers/promises';

const SLICE_MILLISECONDS = 3;
/** So that a small request is done in one turn. */
const FIRST_SLICE_MILLISECONDS = 8;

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
  #sliceEnd = performance.now() + FIRST_SLICE_MILLISECONDS;
  #paused: Task[] | undefined;
  #waiting: Task[] | undefined;
  #unfinishedShortWork = 0;
  #afterShortWork: (() => void)[] = [];

  constructor(readonly signal?: AbortSignal) {}

  isDue(): boolean {
    return performance.now() >= this.#sliceEnd;
  }

  /** The loops of one request share each slice, however many they are, and go on in the order that they paused. */
  pause(): Promise<void> {
    return new Promise((run, fail) => {
      if (this.#paused) this.#paused.push({ run, fail });
      else void this.#resume((this.#paused = [{ run, fail }]));
    });
  }

  async run<T>(steps: Steps<T>): Promise<T> {
    try {
      for (;;) {
        if (this.isDue()) await this.pause();
        const step = steps.next();
        if (step.done) return step.value;
      }
    } finally {
      // Cancelled steps may have something to close.
      steps.return(undefined as T);
    }
  }

  /** For short work that may be asked for thousands of times at once: done now if there is time, else in its turn. */
  inTurn<T>(work: () => T | Promise<T>): T | Promise<T> {
    const result = this.#waiting || this.isDue() ? this.#enqueue(work) : work();
    if (result instanceof Promise) {
      const finish = (): number => this.#unfinishedShortWork--;
      this.#unfinishedShortWork++;
      result.then(finish, finish);
    }
    return result;
  }

  /**
   * Calls back once the work of `inTurn`, and all that follows from it at once, has got as far as it would have with no
   * turns to take. Other loops are not waited for, since they may be long.
   */
  afterShortWork(callback: () => void): void {
    if (this.#afterShortWork.push(callback) === 1) this.#callBackIfDone();
  }

  #callBackIfDone(): void {
    const look = (): void => {
      // Unfinished work that waits for no turn may be waiting for the callback.
      if (this.#unfinishedShortWork > 0 && this.#paused) return;
      for (const callback of this.#afterShortWork.splice(0)) callback();
    };
    // A tick that is asked for in a promise's reaction comes after all other reactions.
    void Promise.resolve().then(() => process.nextTick(look));
  }

  #enqueue<T>(work: () => T | Promise<T>): Promise<T> {
    return new Promise((resolve, fail) => {
      const task = { run: () => resolve(work()), fail };
      if (this.#waiting) this.#waiting.push(task);
      else void this.#runWaiting((this.#waiting = [task]));
    });
  }

  async #resume(paused: Task[]): Promise<void> {
    while (paused.length > 0) {
      await setImmediate();
      this.#sliceEnd = performance.now() + SLICE_MILLISECONDS;
      let resumed = 0;
      for (const task of paused.slice()) {
        if (this.signal?.aborted) task.fail(this.signal.reason);
        else task.run();
        resumed++;
        // Lets that loop run before the clock is read.
        await Promise.resolve();
        if (this.isDue()) break;
      }
      paused.splice(0, resumed);
      if (this.#afterShortWork.length > 0) this.#callBackIfDone();
    }
    this.#paused = undefined;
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
