import { entryType, MODE_SUBMODULE } from '../../git/objects/tree.js';
import { decodeUtf8, toBuffer } from '../../git/support/bytes.js';
import type { Area } from '../area.js';
import { andThen } from '../maybe-promise.js';
import { repositoryOf } from '../models/repositories.js';

export const files: Area = {
  resolvers: {
    Tree: {
      entries: (object) =>
        andThen(object.as('tree'), (tree) => {
          const { scope, origin } = object;
          const folder = origin?.path ? `${origin.path}/` : '';
          return Array.from(tree.entries(), (entry) => ({
            scope,
            entry,
            origin: { commit: origin?.commit, path: folder + entry.name },
          }));
        }),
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
    },
    Blob: {
      byteSize: ({ header }) => header.size,
    },
  },
};
