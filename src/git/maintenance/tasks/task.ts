import type { Job } from '../../write/job.js';
import type { Borrower } from '../prune/kept-objects.js';
import type { Survey } from '../survey.js';

export interface TaskOptions {
  /** For `repack`. By default, one that leaves the large packs alone. With it, a default run repacks in such batches. */
  readonly batchSize?: number | undefined;
  /** For `full-repack` and `geometric-repack`. */
  readonly freshDeltas?: boolean | undefined;
  readonly pathWalk?: boolean | undefined;
  /** For `prune`, in seconds since 1970. */
  readonly expire?: number | undefined;
  /** Runs `work` with the repositories whose objects `prune` must keep too. */
  readonly withBorrowers: <T>(work: (borrowers: readonly Borrower[]) => Promise<T>) => Promise<T>;
}

export interface Task {
  /** As `--task` takes it. */
  readonly name: string;
  /** Which default runs may pick it: those with a batch size, those without, or none. By default all. */
  readonly pickedBy?: 'batches' | 'no batches' | 'name';
  /** It runs before the locks of maintenance are taken. */
  readonly needsNoLocks?: boolean;
  /** Why the repository needs it, if it does. */
  reason?(survey: Survey, options: TaskOptions): string | undefined;
  /** What it would change that bears on the later tasks, for a dry run. */
  predict?(survey: Survey): Partial<Survey>;
  /** What a dry run finds out by reading, beyond the reason. */
  preview?(job: Job, options: TaskOptions): Promise<string>;
  /** Says what it did. */
  run(job: Job, survey: Survey, options: TaskOptions): Promise<string>;
}
