import { commitGraph } from './commit-graph.js';
import { expire } from './expire.js';
import { expireReflogs } from './expire-reflogs.js';
import { looseObjects } from './loose-objects.js';
import { multiPackIndex } from './multi-pack-index.js';
import { packRefs } from './pack-refs.js';
import { repack } from './repack.js';
import { staleLocks } from './stale-locks.js';
import { tidy } from './tidy.js';
import type { Task } from './task.js';

/** In the order in which they run. */
export const TASKS: readonly Task[] = [
  staleLocks,
  tidy,
  packRefs,
  expireReflogs,
  looseObjects,
  multiPackIndex,
  repack,
  expire,
  commitGraph,
];
