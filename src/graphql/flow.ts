import type { MaybePromise } from './maybe-promise.js';

/** Lets a streamed list wait for its reader. The executor on its own takes items as fast as they come. */
export interface Flow {
  /** Settles when there is room for one more item, and fails if the reader has gone. */
  makeRoom(): MaybePromise<void>;
}
