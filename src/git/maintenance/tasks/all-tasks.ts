import { bitmap } from './bitmap.js';
import { commitGraph } from './commit-graph.js';
import { expire } from './expire.js';
import { expireReflogs } from './expire-reflogs.js';
import { fullRepack } from './full-repack.js';
import { geometricRepack } from './geometric-repack.js';
import { looseObjects } from './loose-objects.js';
import { multiPackIndex } from './multi-pack-index.js';
import { packRefs } from './pack-refs.js';
import { prune } from './prune.js';
import { repack } from './repack.js';
import { staleLocks } from './stale-locks.js';
import { tidy } from './tidy.js';
import type { Task, TaskOptions } from './task.js';

/** In the order in which they run. */
export const TASKS: readonly Task[] = [
  staleLocks,
  tidy,
  packRefs,
  expireReflogs,
  prune,
  fullRepack,
  geometricRepack,
  looseObjects,
  multiPackIndex,
  repack,
  expire,
  bitmap,
  commitGraph,
];

/** Those among which a run that names none picks by need. */
export function defaultTasks({ batchSize }: Pick<TaskOptions, 'batchSize'>): Task[] {
  const run = batchSize === undefined ? 'no batches' : 'batches';
  return TASKS.filter(({ pickedBy = run }) => pickedBy === run);
}
