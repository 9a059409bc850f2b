import { Tree } from '../../objects/tree.js';
import { applyDelta } from '../../odb/pack/delta.js';
import { TYPE_BY_CODE } from '../../odb/pack/pack-entry.js';
import { readContent } from '../../odb/stream-content.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import { sortIndexes } from '../../lists/sort-indexes.js';
import { startPhase, type Job } from '../job.js';
import { findStored } from '../stored-objects.js';
import { Column } from '../../lists/column.js';
import { forEachIndex } from '../../runtime/steps.js';
import { DeltaBase } from './create-delta.js';
import { ignoreDamage, NO_BASE, type PackPlan } from './pack-plan.js';
import { compress } from './pack-settings.js';
import { hashName } from '../../odb/bitmap/name-hash.js';

/** Below this a delta's overhead eats what it could save. */
const SMALLEST_SEARCHED = 50;

/** The content that the window may hold, and the deltas that are kept for the writer, which makes the rest again. */
const WINDOW_BYTES = 128 * 1024 * 1024;
const KEPT_DELTA_BYTES = 32 * 1024 * 1024;
const KEPT_DELTA_OVERHEAD = 300;

/** Names only guide the search, so in a large list no more than this many trees are read to learn them. */
const MOST_TREES_FOR_NAMES = 20_000;

/** An object in the window. It is read, and indexed, only once a comparison needs it. */
interface Candidate {
  readonly row: number;
  readonly size: number;
  depth: number;
  content?: Buffer;
  indexed?: DeltaBase;
}

/**
 * Looks for a delta for each object that has none. Sorted by type, name and falling size, likely bases lie just
 * before an object, so it is compared with a window of those.
 */
export async function searchDeltas(job: Job, plan: PackPlan): Promise<void> {
  const { pacer } = job;
  const { settings, typeCodes, sizes } = plan;
  if (settings.window === 0 || settings.depth === 0) return;
  const rows = await pacer.run(sortedCandidates(job, plan));
  const report = startPhase(job, 'searching for deltas', rows.length);
  const window: Candidate[] = [];
  let keptBytes = 0;
  for (const [done, row] of rows.entries()) {
    if (window[0] && typeCodes[window[0].row] !== typeCodes[row]) window.length = 0;
    const target: Candidate = { row, size: sizes[row] ?? 0, depth: 0 };
    const best = await findBestDelta(job, plan, target, window);
    if (best) {
      [plan.bases[row], plan.isReused[row], target.depth] = [best.base.row, 0, best.base.depth + 1];
      if (keptBytes < KEPT_DELTA_BYTES) {
        const compressed = await compress(best.delta, settings.compression);
        plan.deltas.set(row, { size: best.delta.length, compressed });
        keptBytes += best.delta.length + KEPT_DELTA_OVERHEAD;
      }
    }
    if (target.depth < settings.depth) window.unshift(target);
    // A base that served once is likely to serve again, so it is tried first and stays longest.
    if (best) window.unshift(...window.splice(window.indexOf(best.base), 1));
    trimWindow(window, settings.window);
    report(done);
    if (pacer.isDue()) await pacer.pause();
  }
}

/** The content of an object, checked against its name. */
export function readListed({ view, pacer }: Job, plan: PackPlan, row: number): Promise<Buffer> {
  return readContent(view.odb, plan.list.oids.oidAt(row), undefined, pacer.signal);
}

/** A wrong delta would lose the object once its other copies go, so none is written without being tried. */
export function checkDelta(base: Buffer, delta: Buffer | undefined, target: Buffer): Buffer {
  if (delta && applyDelta(base, delta, (size) => Buffer.allocUnsafe(size))?.equals(target)) return delta;
  throw new Error('A new delta does not build its object.');
}

async function findBestDelta(
  job: Job,
  plan: PackPlan,
  target: Candidate,
  window: readonly Candidate[],
): Promise<{ base: Candidate; delta: Buffer } | undefined> {
  const { pacer, view } = job;
  const deepest = plan.settings.depth - (plan.heights[target.row] ?? 0);
  let best: { base: Candidate; delta: Buffer } | undefined;
  for (const base of window) {
    // Whoever made their pack has compared these two already, and stored this one whole.
    if (plan.isReused[target.row] && plan.list.isInSamePack(target.row, base.row)) continue;
    // A delta must halve the object, and one on a deeper base must be smaller still, which keeps chains short.
    const toBeat = best ? best.delta.length - 1 : target.size / 2 - view.hash.byteLength;
    const limit = Math.floor((toBeat * (deepest - base.depth)) / (deepest - (best?.base.depth ?? 0)));
    if (base.depth >= deepest || limit <= Math.max(0, target.size - base.size) || target.size < base.size / 32)
      continue;
    target.content ??= await readListed(job, plan, target.row);
    base.indexed ??= await pacer.run(DeltaBase.index((base.content ??= await readListed(job, plan, base.row))));
    const delta = await pacer.run(base.indexed.deltaTo(target.content, limit));
    if (delta) best = { base, delta };
    if (pacer.isDue()) await pacer.pause();
  }
  if (best?.base.content && target.content) checkDelta(best.base.content, best.delta, target.content);
  return best;
}

function trimWindow(window: Candidate[], most: number): void {
  let bytes = 0;
  const firstTooMany = window.findIndex(({ size }, index) => index >= most || (bytes += size) > WINDOW_BYTES);
  if (firstTooMany >= 0) window.length = firstTooMany;
}

function* sortedCandidates(job: Job, plan: PackPlan): Steps<Uint32Array> {
  const { list, typeCodes, sizes, settings } = plan;
  const candidates = new Column();
  yield* forEachIndex(list.count, (row) => {
    const size = sizes[row] ?? 0;
    if (plan.baseOf(row) === NO_BASE && size >= SMALLEST_SEARCHED && size <= settings.largestSearched) {
      candidates.push(row);
    }
  });
  yield* learnNames(job, plan);
  const rows = candidates.values;
  const order = yield* sortIndexes(rows.length, (first, second) => {
    const a = rows[first] ?? 0;
    const b = rows[second] ?? 0;
    return (
      (typeCodes[a] ?? 0) - (typeCodes[b] ?? 0) ||
      list.nameHashes.at(a) - list.nameHashes.at(b) ||
      (sizes[b] ?? 0) - (sizes[a] ?? 0)
    );
  });
  return order.map((index) => itemAt(rows, index));
}

/** Objects that were not found by a walk have no name yet, but the trees that go into the pack know some. */
function* learnNames({ view }: Job, { list, typeCodes, bases }: PackPlan): Steps<void> {
  if (list.nameHashes.length > 0) return;
  const treeCode = TYPE_BY_CODE.indexOf('tree');
  const typeCodeOf = (row: number): number => {
    let root = row;
    while (bases[root] !== NO_BASE) root = bases[root] ?? 0;
    return typeCodes[root] ?? 0;
  };
  for (let row = 0, treesRead = 0; row < list.count && treesRead < MOST_TREES_FOR_NAMES; row++) {
    yield;
    if (typeCodeOf(row) !== treeCode) continue;
    treesRead++;
    try {
      const oid = list.oids.oidAt(row);
      const content = findStored(view.odb, oid, 'tree') ?? Buffer.alloc(0);
      for (const cursor = new Tree(oid, content, view.hash).cursor(); cursor.advance();) {
        const named = list.oids.findAt(content, cursor.nameEnd + 1);
        if (named < 0 || list.nameHashes.at(named) !== 0) continue;
        list.nameHashes.set(named, hashName(content, cursor.nameStart, cursor.nameEnd, 0));
      }
    } catch (error) {
      ignoreDamage(error);
    }
  }
}
