import { packObjects } from '../maintenance/pack/pack-objects.js';
import { maintainRepository } from '../maintenance/maintain.js';
import { TASKS } from '../maintenance/tasks/all-tasks.js';
import { packRefs } from '../maintenance/refs/pack-refs.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Job } from '../write/job.js';
import type { Cancellable } from './common.js';
import { wholeNumber, type Handle } from './handle.js';

export interface MaintainOptions extends Cancellable {
  /** Names of tasks to run, needed or not, as for `--task`. By default, those that the repository needs. */
  readonly tasks?: readonly string[];
  /** For `repack`: combines the packs under this many bytes, or all for 0. */
  readonly batchSize?: number;
  /** Says what would be done, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface GitTaskReport {
  readonly task: string;
  readonly reason: string;
  /** Undefined in a dry run. */
  readonly result: string | undefined;
}

/** The pack holds whatever any of these selects. */
export interface PackQuery extends Cancellable {
  /** As for `git pack-objects --revs`: `main`, `^v1.0` or `v1.0..main`. */
  readonly revisions?: readonly string[];
  /** Names, with a leading `^` to exclude. */
  readonly packs?: readonly string[];
  readonly oids?: readonly string[];
  readonly loose?: boolean;
  /** As `--path-walk`: looks for deltas among the versions of each path first. */
  readonly pathWalk?: boolean;
}

export interface MaintenanceMethods {
  /** `packgate maintain`: the tasks that ran, in their order. Fails with LOCKED while `git gc` runs. */
  maintain(options?: MaintainOptions): Promise<GitTaskReport[]>;
  /** `git pack-objects` into the repository: the new pack's name, or undefined if nothing was selected. */
  packObjects(query: PackQuery): Promise<string | undefined>;
  /** `git pack-refs --all`, or a compaction of the reftables: how many refs there are below `refs/`. */
  packRefs(options?: Cancellable): Promise<number>;
}

/** @internal */
export function maintenanceMethods(handle: Handle): MaintenanceMethods {
  const change = async <T>(signal: AbortSignal | undefined, work: (job: Job) => Promise<T>): Promise<T> => {
    try {
      return await work(handle.begin(signal));
    } finally {
      handle.repository.odb.rescan({ checkPacks: true });
    }
  };
  return {
    async maintain({ tasks, batchSize, dryRun, signal } = {}) {
      const names = TASKS.map(({ name }) => name);
      const unknown = tasks?.find((name) => !names.includes(name));
      if (unknown !== undefined) throw badInput(`${quoted(unknown)} is no task. The tasks are ${names.join(', ')}.`);
      const options = { tasks, batchSize: wholeNumber(batchSize, 'batchSize'), dryRun };
      const reports: GitTaskReport[] = [];
      await change(signal, (job) => maintainRepository(job, options, (report) => reports.push(report)));
      return reports;
    },
    async packObjects({ signal, pathWalk, ...selection }) {
      const baseName = await change(signal, (job) => packObjects(job, selection, { pathWalk }));
      return baseName === undefined ? undefined : `${baseName}.pack`;
    },
    packRefs: ({ signal } = {}) => change(signal, packRefs),
  };
}
