import { Column } from '../../../lists/column.js';
import { itemAt } from '../../../lists/search.js';
import { sortIndexes } from '../../../lists/sort-indexes.js';
import type { Steps } from '../../../runtime/pacer.js';
import { forEachIndex } from '../../../runtime/steps.js';
import { startPhase, type Job } from '../../job.js';
import { cutChains, NO_BASE, type PackPlan } from '../pack-plan.js';
import { learnPaths } from './learn-paths.js';
import type { MadeEntries } from './made-entries.js';
import { searchSegment, type Findings } from './search-segment.js';
import { availableThreads, searchInThreads } from './search-threads.js';
import { SegmentTask, type Pass } from './segment-task.js';

/** Below this a delta's overhead eats what it could save. */
const SMALLEST_SEARCHED = 50;

/** Where most deltas are reused, paths are not worth more reads than this. */
const MOST_READS_FOR_PATHS = 20_000;

/** Work is counted in bytes of content, and an object costs this much more. Some 100 MB take a second. */
const WORK_PER_OBJECT = 8 * 1024;
const WORK_PER_THREAD = 32 * 1024 * 1024;

/** A segment ends at the next change of name after this much work, and within a name after many times as much. */
const SEGMENT_WORK = 16 * 1024 * 1024;
const LONGEST_SEGMENT_WORK = 16 * SEGMENT_WORK;
const FEWEST_IN_SEGMENT = 200;

export interface SearchOptions {
  readonly freshDeltas?: boolean | undefined;
  readonly pathWalk?: boolean | undefined;
}

/**
 * Looks for a delta for each object that has none. Sorted by type, name and falling size, likely bases lie just
 * before an object. With `pathWalk`, the versions of each path are first compared among themselves.
 */
export async function searchDeltas(
  job: Job,
  plan: PackPlan,
  made: MadeEntries,
  { freshDeltas = false, pathWalk = false }: SearchOptions,
): Promise<void> {
  const { pacer } = job;
  const { settings, list } = plan;
  if (settings.window === 0 || settings.depth === 0) return;
  const byName: Pass = { groups: list.nameHashes, isLast: true, freshDeltas };
  let rows = await pacer.run(findCandidates(plan));
  if (!(await pacer.run(hasPairs(plan, rows, byName)))) return;
  if ((pathWalk ? list.pathIds : list.nameHashes).length === 0) {
    await pacer.run(learnPaths(job, plan, freshDeltas || pathWalk ? Infinity : MOST_READS_FOR_PATHS));
  }
  if (pathWalk) {
    const withPath = rows.filter((row) => list.pathIds.at(row) !== 0);
    await runPass(job, plan, made, withPath, { groups: list.pathIds, isLast: false, freshDeltas });
    await pacer.run(cutChains(plan));
    rows = await pacer.run(findCandidates(plan));
  }
  await runPass(job, plan, made, rows, byName);
}

function* findCandidates(plan: PackPlan): Steps<Uint32Array> {
  const rows = new Column();
  yield* forEachIndex(plan.list.count, (row) => {
    const size = plan.sizes[row] ?? 0;
    if (plan.baseOf(row) === NO_BASE && size >= SMALLEST_SEARCHED && size <= plan.settings.largestSearched)
      rows.push(row);
  });
  return rows.values;
}

/** False if all are whole in one pack, whose maker has compared them. */
function* hasPairs(plan: PackPlan, rows: Uint32Array, pass: Pass): Steps<boolean> {
  const first = SegmentTask.comparedIn(plan, rows[0] ?? 0, pass);
  let differ = first === 0;
  yield* forEachIndex(
    rows.length,
    (index) => (differ ||= SegmentTask.comparedIn(plan, rows[index] ?? 0, pass) !== first),
  );
  return differ && rows.length > 1;
}

async function runPass(job: Job, plan: PackPlan, made: MadeEntries, rows: Uint32Array, pass: Pass): Promise<void> {
  const { pacer, view } = job;
  const { settings } = plan;
  const segments = await pacer.run(cutSegments(plan, await pacer.run(sortRows(plan, rows, pass)), pass));
  const report = startPhase(job, pass.isLast ? 'searching for deltas' : 'searching within paths', rows.length);
  let done = 0;
  const take = (segmentRows: Uint32Array, findings: Findings): void => {
    made.add(segmentRows, findings);
    report((done += findings.searched));
  };
  // The longest first, so that no thread is left with one at the end.
  segments.sort((a, b) => b.work - a.work);
  const tasks = segments.map((segment) => new SegmentTask(job, plan, segment.rows, pass, take));
  const work = segments.reduce((sum, segment) => sum + segment.work, 0);
  const threads = availableThreads(Math.min(settings.threads, tasks.length, Math.floor(work / WORK_PER_THREAD)));
  if (threads > 0) return searchInThreads(job, settings, threads, tasks);
  for (const task of tasks) {
    const context = { settings, nameLength: view.hash.byteLength, pacer, read: task.read, report: task.report };
    await searchSegment(task.segment(), context);
  }
}

function* sortRows({ typeCodes, sizes }: PackPlan, rows: Uint32Array, { groups }: Pass): Steps<Uint32Array> {
  const order = yield* sortIndexes(rows.length, (first, second) => {
    const a = rows[first] ?? 0;
    const b = rows[second] ?? 0;
    return (
      (typeCodes[a] ?? 0) - (typeCodes[b] ?? 0) || groups.at(a) - groups.at(b) || (sizes[b] ?? 0) - (sizes[a] ?? 0)
    );
  });
  yield* forEachIndex(order.length, (rank) => (order[rank] = itemAt(rows, order[rank] ?? 0)));
  return order;
}

/** The cuts do not depend on the number of threads, so neither does the pack. */
function* cutSegments(plan: PackPlan, rows: Uint32Array, pass: Pass): Steps<{ rows: Uint32Array; work: number }[]> {
  const { typeCodes, sizes } = plan;
  const segments: { rows: Uint32Array; work: number }[] = [];
  let [start, work] = [0, 0];
  yield* forEachIndex(rows.length, (index) => {
    const row = rows[index] ?? 0;
    const next = rows[index + 1];
    // An object whose neighbour was compared with it already is seldom read.
    const origin = SegmentTask.comparedIn(plan, row, pass);
    if (origin === 0 || origin !== SegmentTask.comparedIn(plan, next ?? row, pass)) {
      work += (sizes[row] ?? 0) + WORK_PER_OBJECT;
    }
    if (next !== undefined && typeCodes[next] === typeCodes[row]) {
      const enough = pass.groups.at(next) === pass.groups.at(row) ? LONGEST_SEGMENT_WORK : SEGMENT_WORK;
      if (work < enough || index - start < FEWEST_IN_SEGMENT) return;
    }
    segments.push({ rows: rows.subarray(start, index + 1), work });
    [start, work] = [index + 1, 0];
  });
  return segments;
}
