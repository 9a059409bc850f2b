import { plural } from '../../text/plural.js';
import { repackMultiPackIndex } from '../midx/repack.js';
import type { Survey } from '../survey.js';
import type { Task } from './task.js';

export const repack: Task = {
  name: 'repack',
  pickedBy: 'batches',
  reason: (survey) => (canCombine(survey) ? `${plural(survey.smallPacks, 'pack')} can be combined` : undefined),
  predict: (survey) => (canCombine(survey) ? { unusedPacks: survey.unusedPacks + survey.smallPacks } : {}),
  async run(job, survey, { batchSize = survey.batchSize }) {
    const baseName = await repackMultiPackIndex(job, batchSize);
    return baseName === undefined ? 'the index has no packs to combine' : `wrote ${baseName}.pack`;
  },
};

export function canCombine({ smallPacks, isPrecious }: Survey): boolean {
  return smallPacks >= 2 && !isPrecious;
}
