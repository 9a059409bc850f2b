import { GraphQLError } from 'graphql';
import { GitError } from '../git/support/errors.js';

/**
 * What a caller is told of an error. The core's errors are safe to show and get their code. Any other exception is a
 * fault of ours, whose message might hold a path, so it goes to `onUnexpected` alone.
 */
export function presentError(error: unknown, onUnexpected: (error: unknown) => void): GraphQLError {
  const located = error instanceof GraphQLError ? error : undefined;
  let cause = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  if (located && cause instanceof GraphQLError) return located;

  const place = { nodes: located?.nodes, path: located?.path };
  if (cause instanceof GitError)
    return new GraphQLError(cause.message, { ...place, extensions: { code: cause.code, ...cause.details } });
  onUnexpected(cause);
  return new GraphQLError('Unexpected error.', { ...place, extensions: { code: 'INTERNAL_SERVER_ERROR' } });
}
