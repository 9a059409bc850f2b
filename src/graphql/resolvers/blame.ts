import { blameFile } from '../../git/diff/blame/blame.js';
import { memoizeFor } from '../../git/support/memoize.js';
import type { Area } from '../area.js';
import { Lane } from '../lane.js';
import type { Operation } from '../operation.js';
import { entryOfCommit } from './files.js';

const laneOf = memoizeFor(({ pacer }: Operation) => new Lane(pacer));

export const blame: Area = {
  resolvers: {
    Commit: {
      async blame(object, { path }) {
        const { scope, oid } = object;
        const file = await entryOfCommit(object, path);
        if (!file?.origin.path) return undefined;
        const ranges = await laneOf(scope.operation).run(() =>
          blameFile(scope.repository, oid, file.origin.path, scope.pacer),
        );
        return ranges && { ranges: ranges.map((range) => ({ scope, ...range })) };
      },
    },
    BlameRange: { commit: ({ scope, commit }) => scope.objectOfType('commit', commit) },
  },
};
