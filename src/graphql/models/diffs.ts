import { listFileChanges, type DiffRequest, type FileChange } from '../../git/diff/file-changes.js';
import { FileComparison, type LineStatistics } from '../../git/diff/file-comparison.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { Lane } from '../lane.js';
import type { RepositoryScope } from '../repository-scope.js';
import { withPromised } from '../../git/odb/promised.js';
import { blobsOf, changedBlobs } from '../../git/diff/blob-content.js';

/** Lists have a lane of their own, so that they need not wait for deferred line counts. */
const workOf = memoizeFor(({ pacer }: RepositoryScope) => ({
  lists: new Lane(pacer),
  lines: new Lane(pacer),
  last: undefined as { change: FileChange; comparison: FileComparison } | undefined,
}));

export class DiffModel {
  #changes: Promise<readonly FileChange[]> | undefined;
  #totals: Promise<LineStatistics> | undefined;

  constructor(
    readonly scope: RepositoryScope,
    readonly request: DiffRequest,
  ) {}

  changes(): Promise<readonly FileChange[]> {
    const { scope, request } = this;
    return (this.#changes ??= scope.whenFetched([request.beforeTree, request.afterTree], () =>
      workOf(scope).lists.run(() => listFileChanges(scope.repository, request, scope.pacer)),
    ));
  }

  totals(): Promise<LineStatistics> {
    return (this.#totals ??= this.#addUp());
  }

  async #addUp(): Promise<LineStatistics> {
    const totals = { additions: 0, deletions: 0 };
    const { scope } = this;
    const changes = await this.changes();
    await scope.repository.objects.prefetch(changedBlobs(changes), scope.pacer);
    for (const change of changes) {
      const { additions, deletions } = await compareInLane({ scope, change }, (file) => file.statistics());
      totals.additions += additions;
      totals.deletions += deletions;
    }
    return totals;
  }
}

export interface FileChangeModel {
  readonly scope: RepositoryScope;
  readonly change: FileChange;
}

export function compare<T>(file: FileChangeModel, read: (comparison: FileComparison) => Promise<T>): Promise<T> {
  return file.scope.whenFetched(blobsOf(file.change), () => compareInLane(file, read));
}

/** The fields of one file come in a row and share its comparison. Only that one stays in memory. */
function compareInLane<T>(
  { scope, change }: FileChangeModel,
  read: (comparison: FileComparison) => Promise<T>,
): Promise<T> {
  const work = workOf(scope);
  const run = (): Promise<T> => {
    if (work.last?.change !== change) {
      const comparison = new FileComparison(scope.repository.objects, change.before, change.after, scope.pacer);
      work.last = { change, comparison };
    }
    return read(work.last.comparison);
  };
  return work.lines.run(() => withPromised(scope.pacer, run));
}
