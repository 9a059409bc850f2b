import { ReachableObjects } from '../../git/graph/objects/reachable-objects.js';
import { verifyMidxBitmap, verifyPackBitmap } from '../../git/graph/objects/verify-bitmaps.js';
import { parseObjectType, type ObjectType } from '../../git/objects/object-type.js';
import type { BitmapFile } from '../../git/odb/bitmap/bitmap-file.js';
import { BitmapIndex } from '../../git/odb/bitmap/bitmap-index.js';
import { resolveTips } from '../../git/revisions/resolve-tips.js';
import { GitError, valueOrFailure } from '../../git/runtime/errors.js';
import type { Area } from '../area.js';
import { connect } from '../connection.js';
import type * as Schema from '../generated/types.js';
import type { BitmapModel } from '../models/bitmaps.js';
import type { RepositoryScope } from '../repository-scope.js';
import { verification } from './storage.js';

function knownTypes(types: readonly Schema.ObjectType[]): ObjectType[] {
  return types.flatMap((type) => parseObjectType(type.toLowerCase()) ?? []);
}

/** The headers have all that the fields need. */
function bitmapOf(
  scope: RepositoryScope,
  open: () => BitmapIndex | undefined,
  verify: BitmapModel['verify'],
): BitmapModel | undefined {
  const index = valueOrFailure(open);
  if (index instanceof GitError) return { scope, files: index, verify };
  index?.release();
  return index && { scope, files: index.files, verify };
}

function filesOf({ files }: BitmapModel): readonly BitmapFile[] {
  if (files instanceof GitError) throw files;
  return files;
}

export const bitmaps: Area = {
  resolvers: {
    Repository: {
      async reachable({ scope }, { revisions }) {
        const { repository, pacer } = scope;
        const reachable = new ReachableObjects(repository, await resolveTips(repository, revisions, pacer), pacer);
        return { scope, reachable, usedBitmap: await reachable.usesBitmap() };
      },
    },
    ReachableObjects: {
      count: ({ reachable }, { type }) => reachable.count(type ? knownTypes([type]) : undefined),
      diskSize: ({ reachable }) => reachable.diskSize(),
      objects: async ({ scope, reachable }, { types, ...page }) =>
        connect(scope.operation, await reachable.list(types ? knownTypes(types) : undefined), page, (oid) =>
          scope.object(oid),
        ),
    },
    Pack: {
      bitmap: ({ scope, pack }) =>
        bitmapOf(
          scope,
          () => BitmapIndex.ofPack(pack),
          (check) => verifyPackBitmap(check, pack),
        ),
    },
    MultiPackIndex: {
      bitmap: ({ scope, midx, source }) =>
        bitmapOf(
          scope,
          () => BitmapIndex.ofMidx(midx),
          (check) => verifyMidxBitmap(check, source),
        ),
    },
    Bitmap: {
      commitCount: (model) => filesOf(model).reduce((sum, { commitCount }) => sum + commitCount, 0),
      size: (model) => filesOf(model).reduce((sum, { file }) => sum + file.size, 0),
      hasLookupTable: (model) => filesOf(model).every(({ lookupTableOffset }) => lookupTableOffset !== undefined),
      hasHashCache: (model) => filesOf(model).every(({ hashCacheOffset }) => hashCacheOffset !== undefined),
      verify: ({ scope: { repository, pacer }, verify }) =>
        verification((result) => verify({ odb: repository.odb, result, pacer, countsObjects: true })),
    },
  },
};
