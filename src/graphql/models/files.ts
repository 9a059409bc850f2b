import type { Submodule } from '../../git/content/submodules.js';
import type { TreeEntry } from '../../git/objects/tree.js';
import type { Origin } from '../../git/revisions/resolve-revision.js';
import type { Oid } from '../../git/hash/hash.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface TreeEntryModel {
  readonly scope: RepositoryScope;
  readonly entry: TreeEntry;
  /** The entry's own path, with the commit that it was reached through. */
  readonly origin: Origin;
  /** The tree that the path starts at, where that is known without the commit. */
  readonly root?: Oid | undefined;
}

export interface SubmoduleModel extends Submodule {
  readonly scope: RepositoryScope;
  /** The tree whose `.gitmodules` names it. */
  readonly root: Oid;
}
