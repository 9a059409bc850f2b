import { posix } from 'node:path';
import { findPath } from '../../git/content/find-path.js';
import { listFiles } from '../../git/content/list-files.js';
import { listFoldersFirst } from '../../git/content/list-folders-first.js';
import { entryType, MODE_SUBMODULE, MODE_TREE, type Tree } from '../../git/objects/tree.js';
import { decodeUtf8, toBuffer } from '../../git/text/bytes.js';
import type { Steps } from '../../git/runtime/pacer.js';
import type { Area } from '../area.js';
import { connect } from '../connection.js';
import { orNotFound } from '../github-habits.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { TreeEntryModel } from '../models/files.js';
import type { ObjectModel } from '../models/objects.js';
import { repositoryOf } from '../models/repositories.js';

/** What a caller's path names in a commit. The root has the empty path. */
export function entryOfCommit(object: ObjectModel, path: string): MaybePromise<TreeEntryModel | undefined> {
  const { scope, oid } = object;
  return andThen(object.as('commit'), ({ tree }) =>
    scope.pacer.inTurn(async () => {
      const found = await scope.pacer.run(findPath(scope.repository.objects, tree, path));
      return found && { scope, entry: found.entry, origin: { commit: oid, path: found.path } };
    }),
  );
}

function* entriesOf({ scope, origin }: ObjectModel, tree: Tree): Steps<TreeEntryModel[]> {
  const folder = origin?.path ? `${origin.path}/` : '';
  const root = folder === '' ? tree.oid : undefined;
  const entries: TreeEntryModel[] = [];
  for (const entry of tree.entries()) {
    const model = { scope, entry, origin: { commit: origin?.commit, path: folder + entry.name }, root };
    if (entries.push(model) % 1024 === 0) yield;
  }
  return entries;
}

export const files: Area = {
  resolvers: {
    Commit: {
      file: (object, { path }) =>
        andThen(entryOfCommit(object, path), (found) =>
          orNotFound(object.scope.operation, found?.origin.path ? found : undefined, 'file for path', path),
        ),
      files: (object, { path, recursive, foldersFirst, ...page }) =>
        andThen(entryOfCommit(object, path ?? ''), (folder) => {
          if (folder?.entry.mode !== MODE_TREE) return undefined;
          const { scope, oid: commit } = object;
          const request = { tree: folder.entry.oid, path: folder.origin.path, recursive };
          const list = foldersFirst && !recursive ? listFoldersFirst : listFiles;
          return connect(scope.operation, list(scope.repository.objects, request, scope.pacer), page, (file) => ({
            scope,
            entry: file.entry,
            origin: { commit, path: file.path },
          }));
        }),
    },
    Tree: {
      entries(object) {
        const { pacer } = object.scope;
        return andThen(object.as('tree'), (tree) => pacer.inTurn(() => pacer.run(entriesOf(object, tree))));
      },
    },
    TreeEntry: {
      repository: repositoryOf,
      name: ({ entry }) => decodeUtf8(entry.name),
      nameRaw: ({ entry }) => toBuffer(entry.name),
      path: ({ origin }) => decodeUtf8(origin.path),
      pathRaw: ({ origin }) => toBuffer(origin.path),
      mode: ({ entry }) => entry.mode,
      rawMode: ({ entry }) => entry.rawMode,
      type: ({ entry }) => entryType(entry.mode),
      oid: ({ entry }) => entry.oid,
      object: ({ scope, entry, origin }) =>
        entry.mode === MODE_SUBMODULE ? undefined : scope.object(entry.oid, origin),
      size: ({ scope, entry }) =>
        entryType(entry.mode) === 'blob' ? andThen(scope.header(entry.oid), ({ size }) => size) : 0,
      extension: ({ entry }) => posix.extname(decodeUtf8(entry.name)),
    },
  },
};
