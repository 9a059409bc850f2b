import { MIDX_FILE } from '../../odb/midx/open-midx.js';
import { badInput } from '../../runtime/errors.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { readShallowCommits } from '../../write/stored-objects.js';

/** `anew` is required too, and takes nothing over from the bitmap that is there. */
export type BitmapWish = 'if possible' | 'required' | 'anew';

/** What a caller asked for, or else `fallback`. Undefined for no bitmap. */
export function bitmapWish(
  view: RepositoryView,
  asked: boolean | undefined,
  fallback: boolean,
): BitmapWish | undefined {
  if (readShallowCommits(view).size === 0) return asked ? 'required' : (asked ?? fallback) ? 'if possible' : undefined;
  if (asked)
    throw badInput('A shallow clone can have no bitmap, which would be wrong once more of its history is fetched.');
  return undefined;
}

/** As `repack.writeBitmaps`, which is on in a bare repository. Unless it is off, a repository that has one keeps one. */
export function wantsBitmap(view: RepositoryView): boolean {
  const { config } = view;
  const setting = config.boolean('repack.writebitmaps') ?? config.boolean('pack.writebitmaps');
  if (setting === false || readShallowCommits(view).size > 0) return false;
  const isBare = view.layout.isLinkedWorktree ? (config.boolean('core.bare') ?? false) : view.isBare;
  return hasBitmapFile(view) || ((setting ?? isBare) && findBitmapObstacle(view) === undefined);
}

/** Sound or not. */
export function hasBitmapFile({ odb: { local } }: RepositoryView): boolean {
  const { packs, fileNames } = local.packSet;
  const isOfIndex = (name: string): boolean => name.startsWith(MIDX_FILE) && name.endsWith('.bitmap');
  return packs.some((pack) => pack.has('bitmap')) || [...fileNames].some(isOfIndex);
}

/** Why the repository's own packs may lack what its commits reach. */
export function findBitmapObstacle({ odb }: RepositoryView): string | undefined {
  if (odb.directories.length > 1) return 'it borrows objects from an alternate';
  return odb.hasPromisorPacks ? 'it is a partial clone' : undefined;
}
