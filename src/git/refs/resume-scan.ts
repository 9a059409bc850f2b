import { shouldRetry } from '../support/errors.js';
import { rangePast, type NameRange } from '../support/name-range.js';
import type { Ref } from './ref-store.js';

/** A scan may be paused for long. If Git has replaced its files by then, it starts again after the last name. */
export function* resumeScan(
  range: NameRange,
  reverse: boolean,
  scan: (rest: NameRange) => Iterable<Ref>,
): Generator<Ref> {
  let last: Ref | undefined;
  for (let attempt = 1; ; attempt++) {
    try {
      for (const ref of scan(last ? rangePast(range, last.name, reverse) : range)) {
        yield (last = ref);
        attempt = 0;
      }
      return;
    } catch (error) {
      if (!shouldRetry(error, attempt)) throw error;
    }
  }
}
