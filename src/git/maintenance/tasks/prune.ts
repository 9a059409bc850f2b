import bytes from 'bytes';
import { plural } from '../../text/plural.js';
import type { Job } from '../../write/job.js';
import { prune as pruneObjects } from '../prune/prune.js';
import type { Task, TaskOptions } from './task.js';

export const prune: Task = {
  name: 'prune',
  pickedBy: 'name',
  preview: async (job, options) => `${await pruneAndDescribe(job, options, true)} can go`,
  run: async (job, _survey, options) => `removed ${await pruneAndDescribe(job, options, false)}`,
};

async function pruneAndDescribe(job: Job, { expire, withBorrowers }: TaskOptions, dryRun: boolean): Promise<string> {
  const { objectCount, size } = await withBorrowers((borrowers) => pruneObjects(job, { expire, dryRun, borrowers }));
  return `${plural(objectCount, 'unreachable object')} (${bytes.format(size, { unitSeparator: ' ' }) ?? ''})`;
}
