import { isArchived } from '../git/changes/policy.js';
import { GitError, quoted } from '../git/runtime/errors.js';
import type { RepositoryScope } from './repository-scope.js';

/** Throws FORBIDDEN unless the caller may update some ref here. Gives the test for each ref, by its full name. */
export function requirePush(scope: RepositoryScope): (refName: string) => boolean {
  const obstacle = obstacleToPush(scope);
  if (obstacle === undefined) return (refName) => isGranted(scope, refName);
  throw new GitError('FORBIDDEN', `Updating refs in ${quoted(scope.repository.name)} is not allowed. ${obstacle}`);
}

/** Whether the caller may update this ref, by its full name, or without one any ref. */
export function canPush(scope: RepositoryScope, refName?: string): boolean {
  return obstacleToPush(scope) === undefined && (refName === undefined || isGranted(scope, refName));
}

function obstacleToPush(scope: RepositoryScope): string | undefined {
  if (!scope.operation.services.allowRefUpdates) return 'The server must run with --allow-ref-updates.';
  if (!isGranted(scope)) return 'The caller needs the push grant.';
  return isArchived(scope.repository) ? 'It is archived, by packgate.archived in its config.' : undefined;
}

/** A name that leads into another repository needs the grant for both. */
function isGranted({ operation: { services, access }, repository }: RepositoryScope, refName?: string): boolean {
  return services.registry.isGranted(repository.name, (name) => access.canPush(name, refName));
}
