import type { Job } from '../../write/job.js';
import type { Survey } from '../survey.js';

export interface Task {
  /** As `--task` takes it. */
  readonly name: string;
  /** A default run never picks it, even where it has a reason. */
  readonly isNamedOnly?: boolean;
  /** It runs before the locks of maintenance are taken. */
  readonly needsNoLocks?: boolean;
  /** Whether it writes a new multi-pack-index, which would be without the old one's bitmap. */
  readonly replacesIndex?: boolean;
  /** Why the repository needs it, if it does. */
  reason?(survey: Survey): string | undefined;
  /** What it would change that bears on the later tasks, for a dry run. */
  predict?(survey: Survey): Partial<Survey>;
  /** Says what it did. */
  run(job: Job, survey: Survey): Promise<string>;
}
