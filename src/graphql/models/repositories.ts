import { GitError, quoted } from '../../git/runtime/errors.js';
import type { Operation } from '../operation.js';
import { findRepository, type RepositoryScope } from '../repository-scope.js';

/** A name, until a field needs more: listing repositories opens none. */
export class RepositoryModel {
  readonly __typename = 'Repository';

  constructor(
    private readonly operation: Operation,
    readonly nameWithOwner: string,
  ) {}

  static of(scope: RepositoryScope): RepositoryModel {
    return new RepositoryModel(scope.operation, scope.repository.name);
  }

  get scope(): RepositoryScope {
    const scope = findRepository(this.operation, this.nameWithOwner);
    if (scope) return scope;
    throw new GitError(
      'UNREADABLE',
      `The repository ${quoted(this.nameWithOwner)} was removed while it was being listed.`,
    );
  }
}

/** The `repository` field of anything that is in one. */
export function repositoryOf({ scope }: { readonly scope: RepositoryScope }): RepositoryModel {
  return RepositoryModel.of(scope);
}

/** A repository at the top of a served folder has the empty owner. */
export function splitName(nameWithOwner: string): { owner: string; name: string } {
  const slash = nameWithOwner.lastIndexOf('/');
  return { owner: nameWithOwner.slice(0, Math.max(0, slash)), name: nameWithOwner.slice(slash + 1) };
}
