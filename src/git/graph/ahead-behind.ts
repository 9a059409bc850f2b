import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { itemAt } from '../lists/search.js';
import { CommitQueue } from './commit-queue.js';
import { COMMITS_PER_STEP, commitTable, type CommitId, type CommitTable } from './commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';

/** Every waiting commit holds a bit for each tip, so memory would otherwise grow with the square of a listing. */
const MOST_TIPS_A_WALK = 10_240;
const REMEMBERED_BYTES = 200;

export interface AheadBehind {
  readonly ahead: number;
  readonly behind: number;
}

/** For each tip, how many commits only it reaches and how many only the base does. All are commit oids. One walk. */
export async function aheadBehind(
  view: RepositoryView,
  base: Oid,
  tips: readonly Oid[],
  pacer: Pacer,
): Promise<AheadBehind[]> {
  const table = commitTable(view);
  const counts = new Map<Oid, AheadBehind>();
  const open = new Set<Oid>();
  for (const tip of tips) {
    const known = table.recall(`${base}...${tip}`) as AheadBehind | undefined;
    if (known) counts.set(tip, known);
    else open.add(tip);
    if (pacer.isDue()) await pacer.pause();
  }
  const unknown = [...open];
  for (let start = 0; start < unknown.length; start += MOST_TIPS_A_WALK) {
    const part = unknown.slice(start, start + MOST_TIPS_A_WALK);
    const ids = [...part, base].map((oid) => table.idOf(oid));
    const { ahead, behind } = await pacer.run(countDifferences(table, ids));
    for (const [index, tip] of part.entries()) {
      const count = { ahead: ahead.at(index), behind: behind.at(index) };
      // A listing of a million refs must not push everything else out of the cache.
      counts.set(tip, tips.length > 1000 ? count : table.remember(`${base}...${tip}`, count, REMEMBERED_BYTES));
      if (pacer.isDue()) await pacer.pause();
    }
  }
  return tips.map((tip) => counts.get(tip) as AheadBehind);
}

/**
 * The base is the last of `tips`. Commits are taken by generation, so each has the bits of all the tips that reach it
 * by its turn. Once every waiting commit has all bits, nothing below makes a difference.
 */
function* countDifferences(
  table: CommitTable,
  tips: readonly CommitId[],
): Steps<{ ahead: BitCounters; behind: BitCounters }> {
  const words = Math.ceil(tips.length / 32);
  const baseBit = tips.length - 1;
  const [ahead, behind] = [new BitCounters(words), new BitCounters(words)];
  const isShared = (bits: Int32Array): boolean => bits.every((word) => word === -1);
  const waiting = new Map<CommitId, Int32Array>();
  const queue = new CommitQueue();
  let unshared = 0;

  // A commit with one child takes that child's bits as they are, so they are never changed in place.
  const reach = (id: CommitId, bits: Int32Array): void => {
    const before = waiting.get(id);
    if (before === bits) return;
    const after = before?.map((word, index) => word | (bits[index] ?? 0)) ?? bits;
    if (!before) queue.push(id, table.generation(id));
    unshared += Number(!isShared(after)) - Number(before !== undefined && !isShared(before));
    waiting.set(id, after);
  };

  if (tips.every((tip) => tip === tips[0])) return { ahead, behind };
  for (const [index, tip] of tips.entries()) {
    yield* table.computeGeneration(tip);
    const bits = new Int32Array(words);
    // The bits that the last word has to spare go with the base's.
    bits[index >>> 5] = (index === baseBit ? -1 : 1) << (index & 31);
    reach(tip, bits);
    yield;
  }
  for (let steps = 1; unshared > 0; steps++) {
    const id = queue.pop() as CommitId;
    const bits = waiting.get(id) as Int32Array;
    waiting.delete(id);
    if (!isShared(bits)) {
      unshared--;
      if (itemAt(bits, words - 1) < 0) behind.add(bits, -1);
      else ahead.add(bits, 0);
    }
    for (let index = 0, count = table.parentCount(id); index < count; index++) {
      const parent = table.parent(id, index);
      if (table.generation(parent) === 0) yield* table.computeGeneration(parent);
      if (table.generation(parent) >= table.generation(id)) throw table.ownAncestor(id);
      reach(parent, bits);
    }
    if (steps % COMMITS_PER_STEP === 0) yield;
  }
  return { ahead, behind };
}

/** A counter for each bit of a set. Plane `n` holds binary digit `n` of all of them, so one addition serves 32. */
class BitCounters {
  readonly #planes: Int32Array;

  constructor(private readonly words: number) {
    this.#planes = new Int32Array(words * 31);
  }

  /** Adds one for each bit that differs from `flip`'s. */
  add(bits: Int32Array, flip: 0 | -1): void {
    const planes = this.#planes;
    for (let word = 0; word < this.words; word++) {
      for (let carry = (bits[word] ?? 0) ^ flip, index = word; carry !== 0; index += this.words) {
        const digits = planes[index] ?? 0;
        planes[index] = digits ^ carry;
        carry &= digits;
      }
    }
  }

  at(bit: number): number {
    let count = 0;
    for (let plane = 0; plane < 31; plane++) {
      count |= ((itemAt(this.#planes, plane * this.words + (bit >>> 5)) >>> (bit & 31)) & 1) << plane;
    }
    return count;
  }
}
