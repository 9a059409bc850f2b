import { GraphQLError } from 'graphql';
import { GitError, type ErrorCode } from '../git/runtime/errors.js';

/** Why an operation's signal was aborted. It is no GitError, so that no reader takes it for one object's failure. */
export class Cancellation extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/**
 * What a caller is told of an error. The core's errors are safe to show and get their code. Any other exception is a
 * fault of ours, whose message might hold a path, so it goes to `onUnexpected` alone.
 */
export function presentError(error: unknown, onUnexpected: (error: unknown) => void): GraphQLError {
  const located = error instanceof GraphQLError ? error : undefined;
  let cause = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  if (located && cause instanceof GraphQLError) {
    // GraphQL's own errors without a code are about variables and arguments.
    located.extensions.code ??= 'BAD_USER_INPUT';
    return located;
  }

  const isKnown = cause instanceof GitError || cause instanceof Cancellation;
  if (!isKnown) onUnexpected(cause);
  const { code, message } = isKnown
    ? (cause as GitError | Cancellation)
    : { code: 'INTERNAL_SERVER_ERROR', message: 'Unexpected error.' };
  const details = cause instanceof GitError ? cause.details : {};
  return new GraphQLError(message, { nodes: located?.nodes, path: located?.path, extensions: { code, ...details } });
}

/** As the GraphQL over HTTP draft asks, plain JSON clients still get 200. */
export const REQUEST_ERROR_STATUS = { status: 400, spec: true };

/** A request that is refused before it runs. */
export function refusal(code: ErrorCode, message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code, http: REQUEST_ERROR_STATUS } });
}
