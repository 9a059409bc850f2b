import { repack } from '../repack/repack.js';
import { afterRepack, describeRepack, reasonToCombine } from './geometric-repack.js';
import type { Task } from './task.js';

export const fullRepack: Task = {
  name: 'full-repack',
  pickedBy: 'no batches',
  // Where every pack must be written again anyway, a walk adds little, and gives a better order and the cruft its ages.
  reason: (survey) => (survey.combinesAll ? reasonToCombine(survey) : undefined),
  predict: afterRepack,
  run: async (job, _survey, { freshDeltas, pathWalk }) =>
    describeRepack(await repack(job, { strategy: 'full', freshDeltas, pathWalk })),
};
