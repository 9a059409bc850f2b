import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { GitError, type ErrorCode } from '../git/runtime/errors.js';
import { locationsOf } from './execution/locations.js';

/** GitHub's word for each code. Its clients take NOT_FOUND for absence, so an object that should be there is not that. */
const TYPES: Readonly<Record<string, string>> = {
  BAD_USER_INPUT: 'UNPROCESSABLE',
  AMBIGUOUS_OBJECT: 'UNPROCESSABLE',
  MISSING_OBJECT: 'UNPROCESSABLE',
  MERGE_CONFLICT: 'UNPROCESSABLE',
  BAD_REQUEST: 'UNPROCESSABLE',
  GRAPHQL_PARSE_FAILED: 'UNPROCESSABLE',
  GRAPHQL_VALIDATION_FAILED: 'UNPROCESSABLE',
  OPERATION_RESOLUTION_FAILURE: 'UNPROCESSABLE',
  PERSISTED_QUERY_MISMATCH: 'UNPROCESSABLE',
  INVALID_CURSOR: 'INVALID_CURSOR_ARGUMENTS',
  NOT_FOUND: 'NOT_FOUND',
  STALE_DATA: 'STALE_DATA',
  FORBIDDEN: 'FORBIDDEN',
  UNAUTHENTICATED: 'UNAUTHORIZED',
  LIMIT_EXCEEDED: 'RESOURCE_LIMITS_EXCEEDED',
  TIMEOUT: 'SERVICE_UNAVAILABLE',
  OVERLOADED: 'SERVICE_UNAVAILABLE',
  LOCKED: 'SERVICE_UNAVAILABLE',
  CORRUPT_DATA: 'INTERNAL',
  UNSUPPORTED_FORMAT: 'INTERNAL',
  UNREADABLE: 'INTERNAL',
  INTERNAL_SERVER_ERROR: 'INTERNAL',
} satisfies Record<ErrorCode, string> & Record<string, string>;

const LONGEST_MESSAGE = 2000;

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
    // They quote a wrong variable whole, with any file in it, before they say what is wrong.
    const { message } = located;
    if (message.length > LONGEST_MESSAGE && message.startsWith('Variable '))
      located.message = `${message.slice(0, LONGEST_MESSAGE / 4)} … ${message.slice(-LONGEST_MESSAGE / 2)}`;
    return withType(located);
  }

  const isKnown = cause instanceof GitError || cause instanceof Cancellation;
  if (!isKnown) onUnexpected(cause);
  const { code, message } = isKnown
    ? (cause as GitError | Cancellation)
    : { code: 'INTERNAL_SERVER_ERROR', message: 'Unexpected error.' };
  const details = cause instanceof GitError ? cause.details : {};
  return withType(
    new GraphQLError(message, { nodes: located?.nodes, path: located?.path, extensions: { code, ...details } }),
  );
}

/** Has an error written with GitHub's top-level `type`. A plugin's own code is its type too. */
export function withType(error: GraphQLError): GraphQLError {
  return Object.defineProperty(error, 'toJSON', { value: toJsonWithType, configurable: true, writable: true });
}

function toJsonWithType(this: GraphQLError): object {
  if (this.nodes && !this.locations) Object.assign(this, { locations: locationsOf(this.nodes) });
  const formatted = this instanceof GraphQLError ? GraphQLError.prototype.toJSON.call(this) : { ...(this as object) };
  const code = (formatted as GraphQLFormattedError).extensions?.code;
  if (typeof code !== 'string') return formatted;
  return { type: Object.hasOwn(TYPES, code) ? TYPES[code] : code, ...formatted };
}

/** As the GraphQL over HTTP draft asks, plain JSON clients still get 200. */
export const REQUEST_ERROR_STATUS = { status: 400, spec: true };

/** A request that is refused before it runs. */
export function refusal(code: ErrorCode, message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code, http: REQUEST_ERROR_STATUS } });
}
