import type { Steps } from '../../runtime/pacer.js';
import { roughRoot, type WorkMeter } from './work-limits.js';

const SHALLOWEST_SEARCH = 256;
const UNREACHED = -1;

/** The part of both sequences that is still to be matched. Ends are exclusive. */
interface Box {
  aStart: number;
  aEnd: number;
  bStart: number;
  bEnd: number;
}

type OnMatch = (aStart: number, bStart: number, length: number) => void;

interface Point {
  readonly a: number;
  readonly b: number;
}

/**
 * The linear-space search of Myers, "An O(ND) Difference Algorithm and Its Variations", section 4b. `found` is called
 * for each run of matched items, in no particular order.
 *
 * It is written here because diff libraries cannot pause, and settle ties and long searches in another way than Git,
 * which gives other hunks and other line counts.
 */
export function* findCommonLines(a: Int32Array, b: Int32Array, meter: WorkMeter, found: OnMatch): Steps<void> {
  const deepest = Math.max(SHALLOWEST_SEARCH, roughRoot(a.length + b.length + 3));
  const forward = new Frontier(a, b, 1, deepest, meter);
  const backward = new Frontier(a, b, -1, deepest, meter);
  const boxes: Box[] = [{ aStart: 0, aEnd: a.length, bStart: 0, bEnd: b.length }];
  for (let box = boxes.pop(); box; box = boxes.pop()) {
    if (meter.spend(matchEnds(a, b, box, found))) yield;
    if (isFlat(box)) continue;
    forward.start(box);
    backward.start(box);
    let middle: Point | undefined;
    for (let depth = 1; !middle; depth++) {
      middle = forward.advance(backward) ?? backward.advance(forward);
      // Too costly to finish: cut where a search has come farthest, at the price of a slightly longer diff.
      if (!middle && depth === deepest) {
        const [ahead, behind] = [forward.farthest(), backward.farthest()];
        middle = ahead.progress > behind.progress ? ahead.point : behind.point;
      }
      if (meter.spend(forward.takeWork() + backward.takeWork())) yield;
    }
    const { aStart, aEnd, bStart, bEnd } = box;
    boxes.push({ aStart: middle.a, aEnd, bStart: middle.b, bEnd }, { aStart, aEnd: middle.a, bStart, bEnd: middle.b });
  }
}

function isFlat(box: Box): boolean {
  return box.aStart === box.aEnd || box.bStart === box.bEnd;
}

/** How many items are alike at the start of the box, and how many of the rest at its end. */
export function equalEnds(
  a: Int32Array,
  b: Int32Array,
  { aStart, aEnd, bStart, bEnd }: Box = { aStart: 0, aEnd: a.length, bStart: 0, bEnd: b.length },
): { head: number; tail: number } {
  const most = Math.min(aEnd - aStart, bEnd - bStart);
  let head = 0;
  while (head < most && a[aStart + head] === b[bStart + head]) head++;
  let tail = 0;
  while (head + tail < most && a[aEnd - 1 - tail] === b[bEnd - 1 - tail]) tail++;
  return { head, tail };
}

/** Shrinks the box, and returns the number of comparisons. */
function matchEnds(a: Int32Array, b: Int32Array, box: Box, found: OnMatch): number {
  const { aStart, bStart } = box;
  const { head, tail } = equalEnds(a, b, box);
  box.aStart += head;
  box.bStart += head;
  box.aEnd -= tail;
  box.bEnd -= tail;
  if (head > 0) found(aStart, bStart, head);
  if (tail > 0) found(box.aEnd, box.bEnd, tail);
  return 2 + head + tail;
}

/**
 * How far a number of edits can get from one corner of a box. `x` and `y` count the items of each sequence from that
 * corner, and a diagonal is `x - y`, so one class serves both directions.
 */
class Frontier {
  /** The greatest `x` on each diagonal from `#low` to `#high`, in steps of 2. */
  readonly #reach: Int32Array;
  readonly #zero: number;
  #low = 0;
  #high = 0;
  #width = 0;
  #height = 0;
  #aCorner = 0;
  #bCorner = 0;
  #work = 0;

  constructor(
    private readonly a: Int32Array,
    private readonly b: Int32Array,
    private readonly direction: 1 | -1,
    deepest: number,
    { scratch }: WorkMeter,
  ) {
    this.#zero = Math.min(deepest, a.length + b.length) + 1;
    this.#reach = scratch.ints(2 * this.#zero + 1);
  }

  start({ aStart, aEnd, bStart, bEnd }: Box): void {
    this.#width = aEnd - aStart;
    this.#height = bEnd - bStart;
    this.#aCorner = this.direction > 0 ? aStart : aEnd;
    this.#bCorner = this.direction > 0 ? bStart : bEnd;
    this.#reach[this.#zero] = this.#low = this.#high = 0;
  }

  /** Allows one more edit. Returns the point at which it meets the other search, if it does. */
  advance(other: Frontier): Point | undefined {
    const { a, b, direction } = this;
    const reach = this.#reach;
    const zero = this.#zero;
    const width = this.#width;
    const height = this.#height;
    const aFirst = direction > 0 ? this.#aCorner : this.#aCorner - 1;
    const bFirst = direction > 0 ? this.#bCorner : this.#bCorner - 1;
    if (this.#low === -height) this.#low++;
    else reach[zero + --this.#low - 1] = UNREACHED;
    if (this.#high === width) this.#high--;
    else reach[zero + ++this.#high + 1] = UNREACHED;

    // This loop is most of a diff's cost, so all that does not change in it is worked out first.
    const otherReach = other.#reach;
    const otherZero = other.#zero + width - height;
    const lowestMeeting = width - height - other.#high;
    const highestMeeting = width - height - other.#low;
    const canMeet = ((lowestMeeting - this.#low) & 1) === 0;
    const count = this.#diagonalCount;
    let work = count;
    for (let left = count, diagonal = this.#firstDiagonal; left > 0; left--, diagonal -= 2 * direction) {
      const afterDeletion = (reach[zero + diagonal - 1] ?? 0) + 1;
      const afterInsertion = reach[zero + diagonal + 1] ?? 0;
      let x = afterDeletion > afterInsertion ? afterDeletion : afterInsertion;
      const stop = diagonal < width - height ? height + diagonal : width;
      while (x < stop && a[aFirst + direction * x] === b[bFirst + direction * (x - diagonal)]) {
        x++;
        work++;
      }
      reach[zero + diagonal] = x;
      if (canMeet && diagonal >= lowestMeeting && diagonal <= highestMeeting) {
        if (x + (otherReach[otherZero - diagonal] ?? 0) >= width) return this.#pointAt(x, diagonal);
      }
    }
    this.#work += work;
    return undefined;
  }

  farthest(): { progress: number; point: Point } {
    let best = { progress: -1, point: this.#pointAt(0, 0) };
    for (let index = 0; index < this.#diagonalCount; index++) {
      const diagonal = this.#firstDiagonal - 2 * index * this.direction;
      const x = Math.min(this.#reach[this.#zero + diagonal] ?? 0, this.#width, this.#height + diagonal);
      if (2 * x - diagonal > best.progress) best = { progress: 2 * x - diagonal, point: this.#pointAt(x, diagonal) };
    }
    return best;
  }

  takeWork(): number {
    const work = this.#work;
    this.#work = 0;
    return work;
  }

  /** Both searches start on the side with the most deletions, so that ties fall as they do in Git. */
  get #firstDiagonal(): number {
    return this.direction > 0 ? this.#high : this.#low;
  }

  get #diagonalCount(): number {
    return ((this.#high - this.#low) >> 1) + 1;
  }

  #pointAt(x: number, diagonal: number): Point {
    return { a: this.#aCorner + this.direction * x, b: this.#bCorner + this.direction * (x - diagonal) };
  }
}
