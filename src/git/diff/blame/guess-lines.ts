// For `--ignore-rev`: which line of the older version each changed line was made from. Git judges that by the pairs of
// neighbouring characters that two lines share, and the weights here are those that its answers rest on.
import type { Steps } from '../../runtime/pacer.js';
import { isSpace } from '../../text/bytes.js';
import type { Edit } from '../lines/diff-lines.js';
import type { Lines } from '../lines/line-table.js';
import { WorkMeter } from '../lines/work-limits.js';

export const NO_LINE = -1;
/** How far from its proportional place in the edit a line is looked for. */
const FARTHEST_SHIFT = 10;
const NEAREST_WEIGHT = 1000;
/** The pairs that a line must share with one outside its edit. */
const LEAST_SHARED_ELSEWHERE = 10;
/** What the meter charges for comparing one pair. */
const PAIR_COST = 2;

/** Sorted, with repeats. Case is folded, and all white space is alike. */
type Pairs = Uint16Array;

interface Guess {
  readonly best: number;
  readonly runnerUp: number;
  /** Zero if no line is alike. */
  readonly certainty: number;
}

/** For each changed line of `after` that `isWanted`, the line of `before` that it resembles, if there is one. */
export function* guessLines(
  before: Lines,
  after: Lines,
  edits: readonly Edit[],
  isWanted: (line: number) => boolean,
): Steps<Map<number, number>> {
  const guesser = new Guesser(before, after);
  const guesses = new Map<number, number>();
  for (const edit of edits) {
    const inEdit = yield* guesser.matchInOrder(edit);
    for (let line = edit.afterStart; line < edit.afterEnd; line++) {
      if (!isWanted(line)) continue;
      const older = inEdit.get(line) ?? (yield* guesser.findAnywhere(line));
      if (older !== NO_LINE) guesses.set(line, older);
    }
  }
  return guesses;
}

class Guesser {
  readonly #meter = new WorkMeter();
  /** An old line loses the pairs of each new line that is matched with it, so that a split line is shared out. */
  readonly #oldPairs = new Map<number, Pairs>();

  constructor(
    private readonly before: Lines,
    private readonly after: Lines,
  ) {}

  /** Settles the most certain line first. The others can then come only from their own side of it. */
  *matchInOrder(edit: Edit): Steps<Map<number, number>> {
    const matched = new Map<number, number>();
    const [oldCount, newCount] = [edit.beforeEnd - edit.beforeStart, edit.afterEnd - edit.afterStart];
    if (oldCount === 0) return matched;
    const shift = Math.min(FARTHEST_SHIFT, oldCount - 1);
    const influence = Math.floor(((2 * shift + 1) * newCount - 1) / oldCount);
    const guesses = new Map<number, Guess>();
    const parts = [edit];
    for (let part = parts.pop(); part; part = parts.pop()) {
      let surest: { line: number; guess: Guess } | undefined;
      for (let line = part.afterStart; line < part.afterEnd; line++) {
        const place = edit.beforeStart + Math.floor(((2 * (line - edit.afterStart) + 1) * oldCount) / (2 * newCount));
        const guess = guesses.get(line) ?? (yield* this.#guess(line, place, shift, part));
        guesses.set(line, guess);
        if (guess.certainty > (surest?.guess.certainty ?? 0)) surest = { line, guess };
        if (this.#meter.spend(4)) yield;
      }
      if (!surest) continue;
      const [{ line }, { best }] = [surest, surest.guess];
      matched.set(line, best);
      this.#oldPairs.set(best, withoutPairs(this.#old(best), pairsOf(this.after, line)));
      const last = Math.min(part.afterEnd - 1, line + influence);
      for (let other = Math.max(part.afterStart, line - influence); other <= last; other++) {
        const guess = guesses.get(other) as Guess;
        const crosses = [guess.best, guess.runnerUp].some((older) => (older - best) * (line - other) >= 0);
        if (guess.certainty > 0 && crosses) guesses.delete(other);
      }
      parts.push(
        { beforeStart: best, beforeEnd: part.beforeEnd, afterStart: line + 1, afterEnd: part.afterEnd },
        { beforeStart: part.beforeStart, beforeEnd: best + 1, afterStart: part.afterStart, afterEnd: line },
      );
    }
    return matched;
  }

  /** The most similar line of the whole old version, and of equals the nearest. */
  *findAnywhere(line: number): Steps<number> {
    const own = pairsOf(this.after, line);
    let [best, most] = [NO_LINE, LEAST_SHARED_ELSEWHERE];
    for (let older = 0; older < this.before.ids.length && own.length >= most; older++) {
      const pairs = this.#old(older);
      const shared = pairs.length < most ? 0 : countShared(own, pairs);
      const isNoFarther = best === NO_LINE || Math.abs(older - line) <= Math.abs(best - line);
      if (shared > most || (shared === most && isNoFarther)) [best, most] = [older, shared];
      if (this.#meter.spend(pairs.length < most ? 1 : (own.length + pairs.length) / PAIR_COST)) yield;
    }
    return best;
  }

  *#guess(line: number, place: number, shift: number, { beforeStart, beforeEnd }: Edit): Steps<Guess> {
    const own = pairsOf(this.after, line);
    let [best, runnerUp, bestScore, runnerUpScore] = [beforeStart, beforeStart, 0, 0];
    for (let older = Math.max(beforeStart, place - shift); older < Math.min(beforeEnd, place + shift + 1); older++) {
      const pairs = this.#old(older);
      const score = countShared(own, pairs) * (NEAREST_WEIGHT - Math.abs(older - place));
      if (score > bestScore) [runnerUp, runnerUpScore, best, bestScore] = [best, bestScore, older, score];
      else if (score > runnerUpScore) [runnerUp, runnerUpScore] = [older, score];
      if (this.#meter.spend((own.length + pairs.length) / PAIR_COST)) yield;
    }
    return { best, runnerUp, certainty: 2 * bestScore - runnerUpScore };
  }

  #old(line: number): Pairs {
    const pairs = this.#oldPairs.get(line) ?? pairsOf(this.before, line);
    this.#oldPairs.set(line, pairs);
    return pairs;
  }
}

function pairsOf({ content, starts }: Lines, line: number): Pairs {
  const [start = 0, end = 0] = [starts[line], starts[line + 1]];
  const pairs = new Uint16Array(end - start + 1);
  let count = 0;
  for (let index = start, previous = 0; index <= end; index++) {
    const byte = index < end ? (content[index] ?? 0) : 0;
    const folded = isSpace(byte) ? 0 : byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte;
    if ((previous | folded) !== 0) pairs[count++] = (previous << 8) | folded;
    previous = folded;
  }
  return pairs.subarray(0, count).sort();
}

function countShared(a: Pairs, b: Pairs): number {
  let shared = 0;
  for (let left = 0, right = 0; left < a.length && right < b.length;) {
    const order = (a[left] ?? 0) - (b[right] ?? 0);
    if (order === 0) shared++;
    if (order <= 0) left++;
    if (order >= 0) right++;
  }
  return shared;
}

function withoutPairs(pairs: Pairs, taken: Pairs): Pairs {
  let next = 0;
  return pairs.filter((pair) => {
    while ((taken[next] ?? Infinity) < pair) next++;
    if (taken[next] !== pair) return true;
    next++;
    return false;
  });
}
