import { plural } from '../../text/plural.js';
import { wantsBitmap } from '../bitmap/bitmap-wish.js';
import { writeMultiPackIndex } from '../midx/write-index.js';
import type { IndexState } from '../survey.js';
import { canExpire } from './expire.js';
import { canCombine } from './repack.js';
import type { Task } from './task.js';

const INDEX_FAULTS: Partial<Record<IndexState, string>> = {
  damaged: 'the index is damaged',
  stale: 'the index names a pack that has gone',
  partial: 'the index does not cover every pack',
};

export const multiPackIndex: Task = {
  name: 'multi-pack-index',
  reason(survey, { batchSize }) {
    const { multiPackIndex, packsInUse } = survey;
    if (multiPackIndex === 'none' && packsInUse >= 2) return `${plural(packsInUse, 'pack')} have no common index`;
    const blocksBatches =
      batchSize !== undefined && multiPackIndex === 'chain' && (canCombine(survey) || canExpire(survey));
    return blocksBatches
      ? 'packs cannot be combined or removed while the index is a chain'
      : INDEX_FAULTS[multiPackIndex];
  },
  predict: ({ bitmap }) => ({ multiPackIndex: 'current', bitmap: bitmap === 'not needed' ? bitmap : 'current' }),
  async run(job) {
    await writeMultiPackIndex(job, { isBitmapWanted: wantsBitmap(job.view) });
    const count = job.view.odb.local.rescan().storedMidx.midx?.packNames.length;
    return count === undefined ? 'there was no pack to index' : `indexed ${plural(count, 'pack')}`;
  },
};
