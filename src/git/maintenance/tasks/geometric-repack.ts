import { plural } from '../../text/plural.js';
import { repack, type RepackResult } from '../repack/repack.js';
import type { Survey } from '../survey.js';
import type { Task } from './task.js';

export const geometricRepack: Task = {
  name: 'geometric-repack',
  pickedBy: 'no batches',
  reason: reasonToCombine,
  predict: afterRepack,
  run: async (job, _survey, { freshDeltas, pathWalk }) => describeRepack(await repack(job, { freshDeltas, pathWalk })),
};

export function reasonToCombine({ looseObjects, packsToCombine, isPrecious }: Survey): string | undefined {
  const parts = [
    ...(looseObjects > 0 ? [plural(looseObjects, 'loose object')] : []),
    ...(packsToCombine > 0 ? [plural(packsToCombine, 'pack')] : []),
  ];
  return parts.length > 0 && !isPrecious ? `${parts.join(' and ')} can be combined` : undefined;
}

export function afterRepack(survey: Survey): Partial<Survey> {
  if (reasonToCombine(survey) === undefined) return {};
  return { looseObjects: 0, packsToCombine: 0, multiPackIndex: 'current', bitmap: 'current' };
}

export function describeRepack({ written, removed }: RepackResult): string {
  if (written.length + removed.length === 0) return 'there was nothing to combine';
  return `wrote ${plural(written.length, 'pack')} and removed ${plural(removed.length, 'pack')}`;
}
