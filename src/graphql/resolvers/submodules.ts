import { readSubmodules, recordedCommit } from '../../git/content/submodules.js';
import { MODE_SUBMODULE } from '../../git/objects/tree.js';
import { resolveRevision } from '../../git/revisions/resolve-revision.js';
import { decodeUtf8, toBuffer } from '../../git/text/bytes.js';
import type { Oid } from '../../git/hash/hash.js';
import { pathListing } from '../../git/lists/indexed-listing.js';
import type { Area } from '../area.js';
import { connect, type Connection } from '../connection.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { SubmoduleModel } from '../models/files.js';
import type { PageArguments } from '../page.js';
import type { RepositoryScope } from '../repository-scope.js';

function submodulesIn(
  scope: RepositoryScope,
  root: Oid,
  page: PageArguments,
): MaybePromise<Connection<SubmoduleModel>> {
  return scope.pacer.inTurn(() => {
    const listing = pathListing('submodules', readSubmodules(scope.repository, root).all, scope.pacer);
    return connect(scope.operation, listing, page, (submodule) => ({ ...submodule, scope, root }));
  });
}

export const submodules: Area = {
  resolvers: {
    Repository: {
      async submodules({ scope }, page) {
        const { repository, pacer } = scope;
        const root = await resolveRevision(repository, 'HEAD^{tree}', pacer);
        return submodulesIn(scope, root?.oid ?? repository.hash.emptyTree, page);
      },
    },
    Commit: {
      submodules: (object, page) => andThen(object.as('commit'), ({ tree }) => submodulesIn(object.scope, tree, page)),
    },
    TreeEntry: {
      submodule({ scope, entry, origin: { commit, path }, root: ownRoot }) {
        if (entry.mode !== MODE_SUBMODULE) return undefined;
        const { objects } = scope.repository;
        return scope.pacer.inTurn(() => {
          const root = commit === undefined ? ownRoot : objects.commit(commit).tree;
          if (root === undefined) return undefined;
          const submodule = readSubmodules(scope.repository, root).byPath.get(path);
          return submodule && { ...submodule, path, scope, root };
        });
      },
    },
    Submodule: {
      nameRaw: ({ rawName }) => toBuffer(rawName),
      path: ({ utf8Path }) => decodeUtf8(utf8Path),
      pathRaw: ({ path }) => toBuffer(path),
      gitUrl: ({ url }) => url,
      subprojectCommitOid: ({ scope, root, ...submodule }) =>
        scope.pacer.inTurn(() => recordedCommit(scope.repository.objects, root, submodule)),
    },
  },
};
