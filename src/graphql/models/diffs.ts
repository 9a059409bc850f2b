import { listFileChanges, type DiffRequest, type FileChange } from '../../git/diff/file-changes.js';
import { Attributes } from '../../git/attributes/attributes.js';
import type { Oid } from '../../git/hash/hash.js';
import { FileComparison, type DiffStyle, type LineStatistics } from '../../git/diff/file-comparison.js';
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
  attributes: undefined as Attributes | undefined,
}));

/** The entries of one tree come in a row, so the last tree's are kept. */
export function attributesOf(scope: RepositoryScope, tree: Oid): Attributes {
  const work = workOf(scope);
  return work.attributes?.tree === tree ? work.attributes : (work.attributes = new Attributes(scope.repository, tree));
}

export class DiffModel {
  #changes: Promise<readonly FileChange[]> | undefined;
  #totals: Promise<LineStatistics> | undefined;

  constructor(
    readonly scope: RepositoryScope,
    readonly request: DiffRequest,
    readonly style: DiffStyle,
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
    const { scope, style } = this;
    const changes = await this.changes();
    await scope.repository.objects.prefetch(changedBlobs(changes), scope.pacer);
    for (const change of changes) {
      const { additions, deletions } = await compareInLane({ scope, change, style }, (file) => file.statistics());
      totals.additions += additions;
      totals.deletions += deletions;
    }
    return totals;
  }
}

export interface FileChangeModel {
  readonly scope: RepositoryScope;
  readonly change: FileChange;
  readonly style: DiffStyle;
}

export function compare<T>(file: FileChangeModel, read: (comparison: FileComparison) => Promise<T>): Promise<T> {
  return file.scope.whenFetched(blobsOf(file.change), () => compareInLane(file, read));
}

/** The fields of one file come in a row and share its comparison. Only that one stays in memory. */
function compareInLane<T>(
  { scope, change, style }: FileChangeModel,
  read: (comparison: FileComparison) => Promise<T>,
): Promise<T> {
  const work = workOf(scope);
  const run = (): Promise<T> => {
    if (work.last?.change !== change || work.last.comparison.style !== style) {
      const comparison = new FileComparison(scope.repository.objects, change.before, change.after, scope.pacer, style);
      work.last = { change, comparison };
    }
    return read(work.last.comparison);
  };
  return work.lines.run(() => withPromised(scope.pacer, run));
}
