import type { FilePath } from '../files/file-path.js';
import type { HashAlgorithm } from '../hash/hash.js';
import type { Resources } from '../runtime/resources.js';

/** Where an object directory is, and what it takes to read the files in it. */
export interface ObjectFolder {
  readonly path: FilePath;
  readonly packFolder: FilePath;
  /** False for an alternate. */
  readonly isLocal: boolean;
  readonly hash: HashAlgorithm;
  readonly resources: Resources;
}
