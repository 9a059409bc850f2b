import { parentPort, Worker } from 'node:worker_threads';
import { threadProgram } from './thread-program.js';

const IDLE_MILLISECONDS = 10_000;

interface Waiting<Result> {
  resolve(result: Result): void;
  reject(reason: unknown): void;
}

/** One thread for a process, which starts with its first task, does them in order, and ends when it has been idle. */
export class SideThread<Task, Result> {
  #worker: Worker | undefined;
  #waiting: Waiting<Result>[] = [];
  #idleTimer: NodeJS.Timeout | undefined;

  /** `name` is among the package's `imports`, and its program calls `serveTasks`. */
  constructor(private readonly name: `#${string}`) {}

  /** Undefined where there can be no thread. */
  run(task: Task): Promise<Result> | undefined {
    const worker = (this.#worker ??= this.#start());
    if (!worker) return undefined;
    clearTimeout(this.#idleTimer);
    worker.ref();
    worker.postMessage(task);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  /** Fails every task that is not done. The next one starts a new thread. */
  stop(reason?: unknown): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
    for (const waiting of this.#waiting.splice(0)) waiting.reject(reason);
  }

  #start(): Worker | undefined {
    const program = threadProgram(this.name);
    if (program === undefined) return undefined;
    // Flags such as `--input-type` are for the main program alone.
    const worker = new Worker(program, { execArgv: [] });
    worker.on('error', (error) => {
      if (worker === this.#worker) this.stop(error);
    });
    return worker.on('message', (result: Result) => {
      if (worker !== this.#worker) return;
      this.#waiting.shift()?.resolve(result);
      if (this.#waiting.length > 0) return;
      worker.unref();
      this.#idleTimer = setTimeout(() => this.stop(), IDLE_MILLISECONDS).unref();
    });
  }
}

/** The thread's side. */
export function serveTasks(work: (task: never) => unknown): void {
  let queue = Promise.resolve();
  parentPort?.on('message', (task: unknown) => {
    queue = queue.then(async () => parentPort?.postMessage(await work(task as never)));
  });
}
