import { limitExceeded, type GitError } from '../../runtime/errors.js';
import { Scratch } from '../../runtime/scratch.js';

const LARGEST_DIFFED_FILE = 32 * 1024 * 1024;
export const MOST_LINES = 2_000_000;
/** Line comparisons for one pair of files: a second or two. A count, so that every replica gives the same answer. */
const MOST_COMPARISONS = 200_000_000;
const COMPARISONS_PER_STEP = 100_000;

export function tooLarge(what: string): GitError {
  return limitExceeded(`The file has ${what}, and is too large to compare line by line.`);
}

export function checkComparableSize(bytes: number): void {
  if (bytes > LARGEST_DIFFED_FILE) throw tooLarge(`more than ${LARGEST_DIFFED_FILE} bytes`);
}

/** The work of one comparison, and the memory that it is done in. */
export class WorkMeter {
  #done = 0;
  #nextPause = COMPARISONS_PER_STEP;

  constructor(readonly scratch = new Scratch()) {}

  /** True when the caller should yield. */
  spend(comparisons: number): boolean {
    if ((this.#done += comparisons) < this.#nextPause) return false;
    if (this.#done > MOST_COMPARISONS) {
      throw limitExceeded('The two versions of the file differ in too many places to compare line by line.');
    }
    this.#nextPause = this.#done + COMPARISONS_PER_STEP;
    return true;
  }
}

/** The power of two just above the square root. Git's thresholds grow in these steps. */
export function roughRoot(count: number): number {
  return 1 << ((33 - Math.clz32(count)) >> 1);
}
