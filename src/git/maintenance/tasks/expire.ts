import { plural } from '../../text/plural.js';
import { expireMultiPackIndex } from '../midx/expire.js';
import type { Survey } from '../survey.js';
import type { Task } from './task.js';

export const expire: Task = {
  name: 'expire',
  pickedBy: 'batches',
  reason: (survey) =>
    canExpire(survey) ? `the index takes no object from ${plural(survey.unusedPacks, 'pack')}` : undefined,
  run: async (job) => `removed ${plural((await expireMultiPackIndex(job)).length, 'pack')}`,
};

export function canExpire({ unusedPacks, isPrecious }: Survey): boolean {
  return unusedPacks > 0 && !isPrecious;
}
