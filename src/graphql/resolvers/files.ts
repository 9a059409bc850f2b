import { posix } from 'node:path';
import { findPath } from '../../git/content/find-path.js';
import { listFiles } from '../../git/content/list-files.js';
import { entryType, MODE_SUBMODULE, MODE_TREE, type Tree } from '../../git/objects/tree.js';
import { literalPathspec } from '../../git/diff/pathspec.js';
import type { Oid } from '../../git/hash/hash.js';
import { decodeUtf8, encodeUtf8, toBuffer, type ByteString } from '../../git/text/bytes.js';
import { REPLACEMENT_CHARACTER } from '../../git/text/encodings/charset.js';
import type { Steps } from '../../git/runtime/pacer.js';
import type { Area } from '../area.js';
import { connect } from '../connection.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { TreeEntryModel } from '../models/files.js';
import type { ObjectModel } from '../models/objects.js';
import { repositoryOf } from '../models/repositories.js';
import type { RepositoryScope } from '../repository-scope.js';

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

/** A caller's path as bytes. A name that is not UTF-8 is looked for in the trees, under the spelling it is shown with. */
export async function pathspecOf(scope: RepositoryScope, trees: readonly Oid[], path: string): Promise<ByteString> {
  const { repository, pacer } = scope;
  for (const tree of path.includes(REPLACEMENT_CHARACTER) ? trees : []) {
    const found = await pacer.inTurn(() => pacer.run(findPath(repository.objects, tree, path)));
    if (found) return literalPathspec(found.path);
  }
  return encodeUtf8(path);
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
        andThen(entryOfCommit(object, path), (found) => (found?.origin.path ? found : undefined)),
      files: (object, { path, recursive, ...page }) =>
        andThen(entryOfCommit(object, path ?? ''), (folder) => {
          if (folder?.entry.mode !== MODE_TREE) return undefined;
          const { scope, oid: commit } = object;
          const request = { tree: folder.entry.oid, path: folder.origin.path, recursive };
          return connect(scope.operation, listFiles(scope.repository.objects, request, scope.pacer), page, (file) => ({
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
