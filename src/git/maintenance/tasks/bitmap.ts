import { bitmapWish } from '../bitmap/bitmap-wish.js';
import { bitmapCoverage, writeBitmap, type BitmapState } from '../bitmap/write-bitmap.js';
import type { Task } from './task.js';

const BITMAP_FAULTS: Partial<Record<BitmapState, string>> = {
  none: 'there is no bitmap',
  damaged: 'the bitmap is damaged',
  behind: 'the bitmap does not cover every pack',
};

export const bitmap: Task = {
  name: 'bitmap',
  reason: (survey) => BITMAP_FAULTS[survey.bitmap],
  async run(job, survey) {
    // One that nothing calls for was asked for by name, perhaps because `verify` has found the old one wrong.
    const isNeeded = survey.bitmap in BITMAP_FAULTS;
    if (bitmapWish(job.view, !isNeeded || undefined, true)) await writeBitmap(job, isNeeded ? 'if possible' : 'anew');
    job.view.odb.rescan();
    return (await bitmapCoverage(job)) === 'current' ? 'wrote a bitmap' : 'there was nothing for a bitmap to cover';
  },
};
