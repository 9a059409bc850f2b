import type { WindowedFile } from '../../files/windowed-file.js';
import { sortIndexes } from '../../lists/sort-indexes.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex, inSteps } from '../../runtime/steps.js';

const LINE_FEED = 0x0a;
const BYTES_PER_STEP = 1024 * 1024;

/** The offsets of some lines of a file, by the bytes from `nameStart` to each line's end. Equal ones keep their order. */
export function* sortRecords(file: WindowedFile, offsets: readonly number[], nameStart: number): Steps<Float64Array> {
  // As strings, a million names would hold everything up for the garbage collector.
  const text = Buffer.allocUnsafeSlow(file.size);
  yield* inSteps(text.length, (start, end) => file.readInto(text.subarray(start, end), start), BYTES_PER_STEP);
  const order = yield* sortIndexes(offsets.length, (a, b) => {
    for (let left = (offsets[a] ?? 0) + nameStart, right = (offsets[b] ?? 0) + nameStart; ; left++, right++) {
      const one = text[left] ?? LINE_FEED;
      const other = text[right] ?? LINE_FEED;
      if (one === LINE_FEED || other === LINE_FEED) return Number(other === LINE_FEED) - Number(one === LINE_FEED);
      if (one !== other) return one - other;
    }
  });
  const sorted = new Float64Array(offsets.length);
  yield* forEachIndex(order.length, (rank) => (sorted[rank] = offsets[order[rank] ?? 0] ?? 0));
  return sorted;
}
