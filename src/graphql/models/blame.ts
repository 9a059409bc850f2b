import type { BlameRange } from '../../git/diff/blame/blame-ranges.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface BlameRangeModel extends BlameRange {
  readonly scope: RepositoryScope;
}
