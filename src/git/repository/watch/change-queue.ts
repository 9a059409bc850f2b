import type { ByteString } from '../../text/bytes.js';
import type { RefChange } from './ref-snapshot.js';

/** The changes that one subscriber has yet to take. Those of one ref merge, so a slow reader cannot make it grow. */
export class ChangeQueue implements AsyncIterable<RefChange> {
  readonly #changes = new Map<ByteString, RefChange>();
  #ending: { readonly error: unknown } | undefined;
  #wake = (): void => undefined;

  constructor(private readonly onEnd: () => void) {}

  push(change: RefChange): void {
    const { oldOid } = this.#changes.get(change.name) ?? change;
    if (oldOid === change.newOid) this.#changes.delete(change.name);
    else this.#changes.set(change.name, { ...change, oldOid });
    this.#wake();
  }

  /** With an error, the reader gets that instead of a plain end. */
  end(error?: unknown): void {
    if (this.#ending) return;
    this.#ending = { error };
    this.#wake();
    this.onEnd();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RefChange, void> {
    try {
      while (!this.#ending) {
        if (this.#changes.size === 0) await new Promise<void>((resolve) => (this.#wake = resolve));
        yield* this.#drain();
      }
      if (this.#ending.error instanceof Error) throw this.#ending.error;
    } finally {
      this.end();
    }
  }

  *#drain(): Generator<RefChange> {
    for (const [name, change] of this.#changes) {
      if (this.#ending) return;
      this.#changes.delete(name);
      yield change;
    }
  }
}
