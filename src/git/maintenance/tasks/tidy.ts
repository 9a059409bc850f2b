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
    const count = await clearLeftovers(job);
    await updatePackList(job);
    const cleared = `cleared ${plural(count, 'temporary file')}`;
    if (!isPackListWrong) return cleared;
    return `${count > 0 ? `${cleared} and ` : ''}corrected objects/info/packs`;
  },
};
