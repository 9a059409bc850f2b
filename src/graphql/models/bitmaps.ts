import type { ReachableObjects } from '../../git/graph/objects/reachable-objects.js';
import type { BitmapCheck } from '../../git/graph/objects/verify-bitmaps.js';
import type { BitmapFile } from '../../git/odb/bitmap/bitmap-file.js';
import type { GitError } from '../../git/runtime/errors.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface ReachableObjectsModel {
  readonly scope: RepositoryScope;
  readonly reachable: ReachableObjects;
  readonly usedBitmap: boolean;
}

export interface BitmapModel {
  readonly scope: RepositoryScope;
  /** One that cannot be opened can still be verified. */
  readonly files: readonly BitmapFile[] | GitError;
  readonly verify: (check: BitmapCheck) => Promise<void>;
}
