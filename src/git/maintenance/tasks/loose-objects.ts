import { plural } from '../../text/plural.js';
import { requireNoRepack } from '../../write/running-repack.js';
import { pruneLoose } from '../loose/prune-loose.js';
import { packObjects } from '../pack/pack-objects.js';
import type { Task } from './task.js';

export const looseObjects: Task = {
  name: 'loose-objects',
  pickedBy: 'batches',
  reason: ({ looseObjects, isPrecious }) =>
    looseObjects > 0 && !isPrecious ? `${plural(looseObjects, 'loose object')} can be packed` : undefined,
  predict: ({ looseObjects, packs, smallPacks, multiPackIndex }) =>
    looseObjects === 0
      ? {}
      : {
          packs: packs + 1,
          smallPacks: smallPacks + 1,
          multiPackIndex: multiPackIndex === 'current' || multiPackIndex === 'chain' ? 'partial' : multiPackIndex,
        },
  async run(job) {
    // Otherwise the pack would be written, and the loose files could not go.
    requireNoRepack(job.view);
    const baseName = await packObjects(job, { loose: true });
    if (baseName === undefined) return 'there was nothing to pack';
    return `wrote ${baseName}.pack and removed ${plural(await pruneLoose(job, baseName), 'loose file')}`;
  },
};
