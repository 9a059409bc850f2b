import type { LfsPointer } from '../../git/content/lfs.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface LfsPointerModel extends LfsPointer {
  readonly scope: RepositoryScope;
}
