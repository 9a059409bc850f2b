import type { BlameRange } from '../../git/diff/blame/blame-ranges.js';
import { blameFile } from '../../git/diff/blame/blame.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Steps } from '../../git/runtime/pacer.js';
import type { Area } from '../area.js';
import { decodeUtf8 } from '../../git/text/bytes.js';
import { withoutNulls } from '../arguments.js';
import { Lane } from '../lane.js';
import type { BlameRangeModel } from '../models/blame.js';
import type { Operation } from '../operation.js';
import type { RepositoryScope } from '../repository-scope.js';
import { entryOfCommit } from './files.js';

const laneOf = memoizeFor(({ pacer }: Operation) => new Lane(pacer));

function* inScope(scope: RepositoryScope, ranges: readonly BlameRange[]): Steps<BlameRangeModel[]> {
  const models: BlameRangeModel[] = [];
  for (const range of ranges) if (models.push({ scope, ...range }) % 1024 === 0) yield;
  return models;
}

export const blame: Area = {
  resolvers: {
    Commit: {
      async blame(object, { path, ...options }) {
        const { scope, oid } = object;
        const file = await entryOfCommit(object, path);
        if (!file?.origin.path) return undefined;
        const ranges = await laneOf(scope.operation).run(() =>
          blameFile(scope.repository, oid, file.origin.path, withoutNulls(options), scope.pacer),
        );
        return ranges && { ranges: await scope.pacer.run(inScope(scope, ranges)) };
      },
    },
    BlameRange: {
      commit: ({ scope, commit }) => scope.objectOfType('commit', commit),
      originalPath: ({ originalPath }) => decodeUtf8(originalPath),
    },
  },
};
