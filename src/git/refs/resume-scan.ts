import { shouldRetry } from '../runtime/errors.js';
import { rangePast, type NameRange } from '../text/name-range.js';
import type { Ref, RefRuns } from './ref-store.js';

/** A scan may be paused for long. If Git has replaced its files by then, it starts again after the last name. */
export function* resumeScan(range: NameRange, reverse: boolean, scan: (rest: NameRange) => RefRuns): RefRuns {
  let last: Ref | undefined;
  for (let attempt = 1; ; attempt++) {
    try {
      for (const run of scan(last ? rangePast(range, last.name, reverse) : range)) {
        if (run.length > 0) [last, attempt] = [run.at(-1), 0];
        yield run;
      }
      return;
    } catch (error) {
      if (!shouldRetry(error, attempt)) throw error;
    }
  }
}
