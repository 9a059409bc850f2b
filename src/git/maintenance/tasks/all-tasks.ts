import { commitGraph } from './commit-graph.js';
import { expire } from './expire.js';
import { looseObjects } from './loose-objects.js';
import { multiPackIndex } from './multi-pack-index.js';
import { repack } from './repack.js';
import { tidy } from './tidy.js';
import type { Task } from './task.js';

/** In the order in which they run. */
export const TASKS: readonly Task[] = [tidy, looseObjects, multiPackIndex, repack, expire, commitGraph];
