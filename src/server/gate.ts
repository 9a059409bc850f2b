import type { Call } from './call.js';
import { overloaded } from './http-error.js';

/** Lets a number of requests run at once, and a number more wait their turn. */
export class Gate {
  running = 0;
  readonly #waiting = new Set<() => void>();

  constructor(
    private readonly what: string,
    private readonly mostRunning: number,
    private readonly mostWaiting: number,
  ) {}

  get waiting(): number {
    return this.#waiting.size;
  }

  /** Fails with OVERLOADED if there is no room, or if the request is cancelled while it waits. It leaves any other gate. */
  async enter(call: Call): Promise<void> {
    if (this.running < this.mostRunning) this.running++;
    else await this.#wait(call.signal);
    call.leaveGate?.();
    call.leaveGate = () => {
      call.leaveGate = undefined;
      // The place passes straight on, so that a newcomer cannot take it first.
      const [next] = this.#waiting;
      if (next) next();
      else this.running--;
    };
  }

  #wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const refuse = (): void => {
        this.#waiting.delete(admit);
        reject(overloaded(`The server has as many ${this.what} as it takes (${this.mostRunning}). Try again shortly.`));
      };
      const admit = (): void => {
        this.#waiting.delete(admit);
        signal.removeEventListener('abort', refuse);
        resolve();
      };
      if (signal.aborted || this.#waiting.size >= this.mostWaiting) {
        refuse();
        return;
      }
      this.#waiting.add(admit);
      signal.addEventListener('abort', refuse);
    });
  }
}
