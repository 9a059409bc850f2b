import type { Job } from '../write/job.js';
import { withMaintenanceLocks } from '../write/maintenance-locks.js';
import { surveyStorage, type Survey } from './survey.js';
import { defaultTasks, TASKS } from './tasks/all-tasks.js';
import { multiPackIndex } from './tasks/multi-pack-index.js';
import type { Task, TaskOptions } from './tasks/task.js';

export interface MaintenanceOptions extends Partial<TaskOptions> {
  /** The tasks to run, needed or not. Without any, those that the repository needs. */
  readonly tasks?: readonly string[] | undefined;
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
  { tasks, dryRun = false, ...given }: MaintenanceOptions,
  onTask: (report: TaskReport) => void,
): Promise<{ before: Survey; after: Survey }> {
  const options: TaskOptions = { withBorrowers: (work) => work([]), ...given };
  const before = await surveyStorage(job);
  const candidates = defaultTasks(options);
  const reasonFor = (task: Task, survey: Survey): string | undefined => {
    if (tasks) return tasks.includes(task.name) ? (task.reason?.(survey, options) ?? 'it was asked for') : undefined;
    return candidates.includes(task) ? task.reason?.(survey, options) : undefined;
  };
  let survey = before;
  const runTasks = async (runner: Job, chosen: readonly Task[]): Promise<void> => {
    for (const task of chosen) {
      const reason = reasonFor(task, survey);
      if (reason === undefined) continue;
      const report = dryRun
        ? { reason: (await task.preview?.(runner, options)) ?? reason, result: undefined }
        : { reason, result: await task.run(runner, survey, options) };
      onTask({ task: task.name, ...report });
      survey = dryRun ? { ...survey, ...task.predict?.(survey) } : await surveyStorage(job);
    }
  };
  await runTasks(
    job,
    TASKS.filter(({ needsNoLocks }) => needsNoLocks),
  );
  // The locks are held from the first task to the last, so that `git gc` cannot come between two.
  const others = TASKS.filter(({ needsNoLocks }) => !needsNoLocks);
  const needsLocks = !dryRun && others.some((task) => reasonFor(task, survey) !== undefined);
  const runOthers = async (runner: Job): Promise<void> => {
    await runTasks(runner, others);
    // `git multi-pack-index expire` removes packs first, and only then finds the index locked.
    if (!dryRun && survey.multiPackIndex === 'stale') await runTasks(runner, [multiPackIndex]);
  };
  await (needsLocks ? withMaintenanceLocks(job, runOthers) : runOthers(job));
  return { before, after: dryRun ? before : survey };
}

/** What a default run would do now, in order. */
export async function maintenanceNeeds(job: Job): Promise<Pick<TaskReport, 'task' | 'reason'>[]> {
  const needs: Pick<TaskReport, 'task' | 'reason'>[] = [];
  await maintainRepository(job, { dryRun: true }, ({ task, reason }) => needs.push({ task, reason }));
  return needs;
}
