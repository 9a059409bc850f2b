import { plural } from '../../text/plural.js';
import { expireReflogs as expire } from '../refs/expire-reflogs.js';
import type { Task } from './task.js';

export const expireReflogs: Task = {
  name: 'expire-reflogs',
  pickedBy: 'name',
  run: async (job) => `removed ${plural(await expire(job), 'reflog entry', 'reflog entries')}`,
};
