import { writeCommitGraph } from './commit-graph/write-graph.js';
import type { Job } from '../write/job.js';
import { withMaintenanceLocks } from '../write/maintenance-locks.js';
import { clearLeftovers } from './leftovers.js';
import { updatePackList } from '../write/pack/pack-list.js';
import { requireNoRepack } from '../write/running-repack.js';
import { pruneLoose } from './loose/prune-loose.js';
import { expireMultiPackIndex } from './midx/expire.js';
import { repackMultiPackIndex } from './midx/repack.js';
import { writeMultiPackIndex } from './midx/write-index.js';
import { packObjects } from './pack/pack-objects.js';
import { surveyStorage, type GraphState, type IndexState, type Survey } from './survey.js';
import { plural } from '../text/plural.js';

interface Task {
  readonly name: string;
  /** Whether it writes a new multi-pack-index, which would be without the old one's bitmap. */
  readonly replacesIndex?: boolean;
  /** Why the repository needs it, if it does. */
  reason(survey: Survey): string | undefined;
  /** What it would change that bears on the later tasks, for a dry run. */
  predict?(survey: Survey): Partial<Survey>;
  /** Says what it did. */
  run(job: Job, survey: Survey): Promise<string>;
}

const INDEX_FAULTS: Partial<Record<IndexState, string>> = {
  damaged: 'the index is damaged',
  stale: 'the index names a pack that has gone',
  partial: 'the index does not cover every pack',
};

const GRAPH_FAULTS: Partial<Record<GraphState, string>> = {
  none: 'there is no commit-graph',
  damaged: 'the commit-graph is damaged',
  behind: 'the commit-graph lacks new commits',
};

/** In the order in which they run. Where nothing may be removed, a new pack would only take more room. */
export const TASKS: readonly Task[] = [
  {
    name: 'tidy',
    reason({ leftovers, isPackListWrong }) {
      if (leftovers > 0) return `an interrupted run left ${plural(leftovers, 'temporary file')}`;
      return isPackListWrong ? 'objects/info/packs is out of date' : undefined;
    },
    async run(job, { isPackListWrong }) {
      const removed = `removed ${plural(await clearLeftovers(job), 'temporary file')}`;
      await updatePackList(job);
      return isPackListWrong ? `${removed} and corrected objects/info/packs` : removed;
    },
  },
  {
    name: 'loose-objects',
    reason: ({ looseObjects, isPrecious }) =>
      looseObjects > 0 && !isPrecious ? `${plural(looseObjects, 'loose object')} can be packed` : undefined,
    predict: ({ looseObjects, packs, smallPacks, multiPackIndex }) =>
      looseObjects === 0
        ? {}
        : {
            packs: packs + 1,
            smallPacks: smallPacks + 1,
            multiPackIndex: multiPackIndex === 'current' || multiPackIndex === 'chain' ? 'partial' : multiPackIndex,
          },
    async run(job) {
      // Otherwise the pack would be written, and the loose files could not go.
      requireNoRepack(job.view);
      const baseName = await packObjects(job, { loose: true });
      if (baseName === undefined) return 'there was nothing to pack';
      return `wrote ${baseName}.pack and removed ${plural(await pruneLoose(job, baseName), 'loose file')}`;
    },
  },
  {
    name: 'multi-pack-index',
    replacesIndex: true,
    reason(survey) {
      const { multiPackIndex, packs } = survey;
      if (multiPackIndex === 'none' && packs >= 2) return `${plural(packs, 'pack')} have no common index`;
      const blocksOthers = multiPackIndex === 'chain' && (canCombine(survey) || canExpire(survey));
      return blocksOthers
        ? 'packs cannot be combined or removed while the index is a chain'
        : INDEX_FAULTS[multiPackIndex];
    },
    predict: () => ({ multiPackIndex: 'current' }),
    async run(job) {
      await writeMultiPackIndex(job);
      const count = job.view.odb.local.rescan().storedMidx.midx?.packNames.length;
      return count === undefined ? 'there was no pack to index' : `indexed ${plural(count, 'pack')}`;
    },
  },
  {
    name: 'repack',
    replacesIndex: true,
    reason: (survey) => (canCombine(survey) ? `${plural(survey.smallPacks, 'pack')} can be combined` : undefined),
    predict: (survey) => (canCombine(survey) ? { unusedPacks: survey.unusedPacks + survey.smallPacks } : {}),
    async run(job, { batchSize }) {
      const baseName = await repackMultiPackIndex(job, batchSize);
      return baseName === undefined ? 'the index has no packs to combine' : `wrote ${baseName}.pack`;
    },
  },
  {
    name: 'expire',
    replacesIndex: true,
    reason: (survey) =>
      canExpire(survey) ? `the index takes no object from ${plural(survey.unusedPacks, 'pack')}` : undefined,
    run: async (job) => `removed ${plural((await expireMultiPackIndex(job)).length, 'pack')}`,
  },
  {
    name: 'commit-graph',
    reason: ({ commitGraph }) => GRAPH_FAULTS[commitGraph],
    async run(job) {
      const count = await writeCommitGraph(job);
      return count === 0 ? 'there was no commit to record' : `recorded ${plural(count, 'commit')}`;
    },
  },
];

export interface MaintenanceOptions {
  /** The tasks to run, needed or not. Without any, those that the repository needs. */
  readonly tasks?: readonly string[] | undefined;
  /** For `repack`. By default, one that leaves the large packs alone. */
  readonly batchSize?: number | undefined;
  readonly dryRun?: boolean | undefined;
}

export interface TaskReport {
  readonly task: string;
  readonly reason: string;
  /** Undefined for what a dry run would do. */
  readonly result: string | undefined;
}

/** Runs tasks in their fixed order, and stops at the first failure. `onTask` is told of each as it ends. */
export async function maintainRepository(
  job: Job,
  { tasks, batchSize, dryRun = false }: MaintenanceOptions,
  onTask: (report: TaskReport) => void,
): Promise<{ before: Survey; after: Survey }> {
  const before = await surveyStorage(job);
  const reasonFor = (task: Task, survey: Survey): string | undefined => {
    if (tasks) return tasks.includes(task.name) ? (task.reason(survey) ?? 'it was asked for') : undefined;
    return isBarred(task, survey) ? undefined : task.reason(survey);
  };
  const runTasks = async (runner: Job): Promise<Survey> => {
    let survey = before;
    for (const task of TASKS) {
      const reason = reasonFor(task, survey);
      if (reason === undefined) continue;
      if (isBarred(task, survey)) {
        onTask({ task: task.name, reason, result: 'skipped, to keep the bitmap of the multi-pack-index' });
        continue;
      }
      const result = dryRun
        ? undefined
        : await task.run(runner, { ...survey, batchSize: batchSize ?? survey.batchSize });
      onTask({ task: task.name, reason, result });
      survey = dryRun ? { ...survey, ...task.predict?.(survey) } : await surveyStorage(job);
    }
    return dryRun ? before : survey;
  };
  // The locks are held from the first task to the last, so that `git gc` cannot come between two.
  const needsLocks = !dryRun && TASKS.some((task) => reasonFor(task, before) !== undefined);
  return { before, after: await (needsLocks ? withMaintenanceLocks(job, runTasks) : runTasks(job)) };
}

function isBarred({ replacesIndex = false }: Task, { hasIndexBitmap }: Survey): boolean {
  return replacesIndex && hasIndexBitmap;
}

function canCombine({ smallPacks, isPrecious }: Survey): boolean {
  return smallPacks >= 2 && !isPrecious;
}

function canExpire({ unusedPacks, isPrecious }: Survey): boolean {
  return unusedPacks > 0 && !isPrecious;
}
