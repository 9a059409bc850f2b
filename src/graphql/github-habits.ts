import { GitError, quoted } from '../git/runtime/errors.js';
import type { Operation } from './operation.js';

/** Absence is null. In a few fields GitHub reports it too, and its clients know the wording. */
export function orNotFound<T>(operation: Operation, found: T | undefined, what: string, name: string): T | undefined {
  if (found !== undefined || !operation.visit.followsGitHub) return found;
  throw new GitError('NOT_FOUND', `Could not resolve ${what} '${quoted(name).slice(1, -1)}'.`);
}
