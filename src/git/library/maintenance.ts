import { packObjects } from '../maintenance/pack/pack-objects.js';
import { maintainRepository, type MaintenanceOptions } from '../maintenance/maintain.js';
import { TASKS } from '../maintenance/tasks/all-tasks.js';
import { packRefs } from '../maintenance/refs/pack-refs.js';
import { repack } from '../maintenance/repack/repack.js';
import { prune } from '../maintenance/prune/prune.js';
import type { Borrower } from '../maintenance/prune/kept-objects.js';
import { Repository } from '../repository/repository.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Job } from '../write/job.js';
import type { Cancellable } from './common.js';
import { layoutAt, wholeNumber, type Handle } from './handle.js';

export interface DeltaOptions {
  /** As `-f`: searches every delta anew. */
  readonly freshDeltas?: boolean;
  /** As `--path-walk`: looks for deltas among the versions of each path first. */
  readonly pathWalk?: boolean;
}

export interface ExpiryOptions {
  /** Unreachable objects that are newer stay. By default `gc.pruneExpire`, else two weeks ago. */
  readonly expire?: Date;
  /** The paths of the repositories that read this one's objects through alternates. What they reach stays too. */
  readonly borrowers?: readonly string[];
}

export interface RepackOptions extends Cancellable, DeltaOptions {
  readonly strategy?: 'geometric' | 'full';
  /** For `geometric`: each pack has at least this many times the objects of the next smaller one. 2 by default. */
  readonly factor?: number;
  /** By default as `repack.writeBitmaps`. */
  readonly bitmap?: boolean;
}

export interface GitRepackResult {
  /** Names of packs. */
  readonly written: readonly string[];
  readonly removed: readonly string[];
  /** Bytes of the repository's own packs and loose objects. */
  readonly sizeBefore: number;
  readonly sizeAfter: number;
}

export interface PruneOptions extends Cancellable, ExpiryOptions {
  /** Says what would go, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface MaintainOptions extends Cancellable, DeltaOptions, ExpiryOptions {
  /** Names of tasks to run, needed or not, as for `--task`. By default, those that the repository needs. */
  readonly tasks?: readonly string[];
  /** Repacks in batches: combines the packs under this many bytes, or all for 0. */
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
  /** `git repack -d`, with `--geometric` or with `--cruft`. It drops no object. */
  repack(options?: RepackOptions): Promise<GitRepackResult>;
  /** Drops the unreachable objects that are older than `expire`: how many, and the bytes that they took. */
  prune(options?: PruneOptions): Promise<{ readonly objectCount: number; readonly size: number }>;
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
  const withOpened = async <T>(
    paths: readonly string[] = [],
    work: (borrowers: readonly Borrower[]) => Promise<T>,
  ): Promise<T> => {
    if (typeof paths === 'string') throw badInput('`borrowers` must be a list of paths.');
    const { resources } = handle.repository;
    const opened: { view: Repository; name: string }[] = [];
    try {
      for (const name of paths) opened.push({ view: new Repository(name, layoutAt(name), { resources }), name });
      return await work(opened);
    } finally {
      for (const { view } of opened) view.release();
    }
  };
  return {
    async maintain({ tasks, batchSize, dryRun, freshDeltas, pathWalk, expire, borrowers, signal } = {}) {
      const names = TASKS.map(({ name }) => name);
      const unknown = tasks?.find((name) => !names.includes(name));
      if (unknown !== undefined) throw badInput(`${quoted(unknown)} is no task. The tasks are ${names.join(', ')}.`);
      const options: MaintenanceOptions = {
        ...{ tasks, dryRun, freshDeltas, pathWalk },
        batchSize: wholeNumber(batchSize, 'batchSize'),
        expire: secondsOf(expire),
        withBorrowers: (work) => withOpened(borrowers, work),
      };
      const reports: GitTaskReport[] = [];
      await change(signal, (job) => maintainRepository(job, options, (report) => reports.push(report)));
      return reports;
    },
    async packObjects({ signal, pathWalk, ...selection }) {
      const baseName = await change(signal, (job) => packObjects(job, selection, { pathWalk }));
      return baseName === undefined ? undefined : `${baseName}.pack`;
    },
    async repack({ signal, ...options } = {}) {
      if (![undefined, 'geometric', 'full'].includes(options.strategy)) {
        throw badInput('`strategy` must be "geometric" or "full".');
      }
      const { written, removed, ...sizes } = await change(signal, (job) => repack(job, options));
      const nameOf = (baseName: string): string => `${baseName}.pack`;
      return { written: written.map(nameOf), removed: removed.map(nameOf), ...sizes };
    },
    prune: ({ signal, expire, dryRun, borrowers: paths } = {}) =>
      change(signal, (job) =>
        withOpened(paths, (borrowers) => prune(job, { expire: secondsOf(expire), dryRun, borrowers })),
      ),
    packRefs: ({ signal } = {}) => change(signal, packRefs),
  };
}

function secondsOf(expire: Date | undefined): number | undefined {
  if (expire === undefined) return undefined;
  if (expire instanceof Date && !Number.isNaN(expire.getTime())) return expire.getTime() / 1000;
  throw badInput('`expire` must be a valid Date.');
}
