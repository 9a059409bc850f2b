import { plural } from '../../text/plural.js';
import { updatePackList } from '../../write/pack/pack-list.js';
import { clearLeftovers } from '../leftovers.js';
import type { Task } from './task.js';

export const tidy: Task = {
  name: 'tidy',
  reason({ leftovers, isPackListWrong }) {
    if (leftovers > 0) return `an interrupted run left ${plural(leftovers, 'temporary file')}`;
    return isPackListWrong ? 'objects/info/packs is out of date' : undefined;
  },
  async run(job, { isPackListWrong }) {
    const cleared = `cleared ${plural(await clearLeftovers(job), 'temporary file')}`;
    await updatePackList(job);
    return isPackListWrong ? `${cleared} and corrected objects/info/packs` : cleared;
  },
};
