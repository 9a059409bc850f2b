import { plural } from '../../text/plural.js';
import { removeAbandoned, type Abandoned } from '../stale-locks.js';
import type { Task } from './task.js';

const NOUNS = { lock: 'lock', quarantine: 'quarantine', keep: '.keep file' } as const;

export const staleLocks: Task = {
  name: 'stale-locks',
  pickedBy: 'name',
  needsNoLocks: true,
  async run(job) {
    const removed = await removeAbandoned(job);
    return removed.length === 0 ? 'nothing was stale' : `removed ${describeAbandoned(removed)}`;
  },
};

/** Such as "2 locks, 1 quarantine". */
export function describeAbandoned(found: readonly Abandoned[]): string {
  return Object.entries(NOUNS)
    .map(([kind, noun]) => [found.filter((each) => each.kind === kind).length, noun] as const)
    .flatMap(([count, noun]) => (count > 0 ? plural(count, noun) : []))
    .join(', ');
}
