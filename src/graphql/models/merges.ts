import type { Conflict, MergeResult } from '../../git/merge/merge-result.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface MergePreviewModel {
  readonly scope: RepositoryScope;
  readonly result: MergeResult;
}

export interface MergeConflictModel {
  readonly scope: RepositoryScope;
  readonly conflict: Conflict;
}
