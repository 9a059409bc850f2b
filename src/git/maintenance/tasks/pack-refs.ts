import { plural } from '../../text/plural.js';
import { packRefs as pack } from '../refs/pack-refs.js';
import type { Task } from './task.js';

export const packRefs: Task = {
  name: 'pack-refs',
  // Without a number, which would count hidden refs.
  reason: ({ areRefsScattered }) => (areRefsScattered ? 'the refs are spread over many files' : undefined),
  run: async (job) => `packed ${plural(await pack(job), 'ref')}`,
};
