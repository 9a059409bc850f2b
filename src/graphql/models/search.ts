import type { Oid } from '../../git/hash/hash.js';
import type { FileMatch } from '../../git/search/search-tree.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface SearchMatchModel extends FileMatch {
  readonly scope: RepositoryScope;
  readonly commit: Oid;
}
