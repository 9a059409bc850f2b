import { countLoose, packTotals } from '../odb/directory-counts.js';
import type { Pacer } from '../runtime/pacer.js';
import { refTips } from './commit-graph/ref-tips.js';
import { findGraphObstacle, withGraph } from './commit-graph/stored-graph.js';
import { hasPreciousObjects, type Job } from '../write/job.js';
import { bitmapState, packsToCover, type BitmapState } from './bitmap/write-bitmap.js';
import { chooseRollUp, DEFAULT_FACTOR } from './repack/geometry.js';
import { findLeftovers } from './leftovers.js';
import { isPackListWrong } from '../write/pack/pack-list.js';
import { awaitsName } from '../write/running-repack.js';
import { areRefsScattered } from './refs/pack-refs.js';
import { isProtected, measurePacks } from './midx/repack.js';
import { indexedPacks, withIndex, type IndexedPack, type StoredIndex } from './midx/stored-index.js';

/** Rewriting a pack of this size takes a second or so. */
const LARGEST_ALWAYS_COMBINED = 32 * 1024 * 1024;

export type IndexState = 'none' | 'damaged' | 'stale' | 'partial' | 'chain' | 'current';
export type GraphState = 'none' | 'damaged' | 'behind' | 'current' | 'not needed' | 'not possible';

/** The state of a repository's own objects, as far as it decides which tasks are needed. */
export interface Survey {
  readonly looseObjects: number;
  readonly packs: number;
  /** Of the loose objects and the packs. */
  readonly bytes: number;
  readonly multiPackIndex: IndexState;
  /** Those that are neither empty nor cruft. */
  readonly packsInUse: number;
  /** Those that a geometric repack would take, and whether they are all. */
  readonly packsToCombine: number;
  readonly combinesAll: boolean;
  readonly bitmap: BitmapState;
  readonly isPrecious: boolean;
  /** The packs that a repack with `batchSize` would combine, and that number. */
  readonly smallPacks: number;
  readonly batchSize: number;
  /** The packs that the index takes no object from, and that may go. */
  readonly unusedPacks: number;
  readonly commitGraph: GraphState;
  readonly areRefsScattered: boolean;
  /** Packgate's own abandoned temporary files. */
  readonly leftovers: number;
  readonly isPackListWrong: boolean;
}

/** Reads only, and takes no lock. */
export function surveyStorage(job: Job): Promise<Survey> {
  const { view, pacer } = job;
  const { local } = view.odb;
  return withIndex(job, async (stored) => {
    const loose = await pacer.run(countLoose(local));
    const totals = await pacer.run(packTotals(local));
    const indexed = stored.midx && stored.missingPack === undefined ? await indexedPacks(job, stored.midx) : [];
    const covered = new Set(indexed.map(({ pack }) => pack));
    const uncovered = local.packSet.packs
      .filter((pack) => !covered.has(pack) && !awaitsName(pack))
      .map((pack) => ({ pack, packId: -1, taken: pack.index.count }));
    const rollUp = chooseRollUp(view, loose.count, DEFAULT_FACTOR);
    return {
      looseObjects: loose.count,
      packs: totals.packs,
      bytes: loose.size + totals.size,
      multiPackIndex: indexState(stored, uncovered),
      packsInUse: packsToCover(view).length,
      packsToCombine: rollUp.packs.length,
      combinesAll: rollUp.takesAll,
      bitmap: await bitmapState(job),
      isPrecious: hasPreciousObjects(view),
      ...(await planBatch(pacer, [...indexed, ...uncovered])),
      unusedPacks: indexed.filter(({ pack, taken }) => taken === 0 && !isProtected(pack)).length,
      commitGraph: await graphState(job),
      areRefsScattered: await areRefsScattered(job),
      leftovers: findLeftovers(job).length,
      isPackListWrong: isPackListWrong(job),
    };
  });
}

function indexState({ midx, damage, missingPack }: StoredIndex, uncovered: readonly IndexedPack[]): IndexState {
  if (damage) return 'damaged';
  if (!midx) return 'none';
  if (missingPack !== undefined) return 'stale';
  if (uncovered.length > 0) return 'partial';
  return midx.isChain ? 'chain' : 'current';
}

/** A large pack is left alone until the smaller ones outweigh it, so that no object is rewritten often. */
async function planBatch(
  pacer: Pacer,
  packs: readonly IndexedPack[],
): Promise<Pick<Survey, 'smallPacks' | 'batchSize'>> {
  const used = packs.filter(({ taken }) => taken > 0);
  const bySize = (await measurePacks(pacer, used)).sort((a, b) => a.expectedSize - b.expectedSize);
  let rest = bySize.reduce((sum, { expectedSize }) => sum + expectedSize, 0);
  let batchSize = 0;
  for (let largest = bySize.at(-1); largest; bySize.pop(), largest = bySize.at(-1)) {
    rest -= largest.expectedSize;
    if (largest.expectedSize <= Math.max(rest, LARGEST_ALWAYS_COMBINED)) break;
    batchSize = largest.expectedSize;
  }
  const promisors = bySize.filter(({ pack }) => pack.has('promisor')).length;
  const others = bySize.length - promisors;
  return { smallPacks: others < 2 && promisors >= 2 ? promisors : others, batchSize };
}

async function graphState(job: Job): Promise<GraphState> {
  if (findGraphObstacle(job.view)) return 'not possible';
  if (job.view.config.boolean('core.commitgraph') === false) return 'not needed';
  return withGraph(job, async ({ graph, damage, objects }) => {
    if (damage) return 'damaged';
    for (const tip of refTips(job.view, objects, (oid) => (graph?.find(oid) ?? -1) >= 0)) {
      if (tip !== undefined) return graph ? 'behind' : 'none';
      if (job.pacer.isDue()) await job.pacer.pause();
    }
    return graph ? 'current' : 'not needed';
  });
}
