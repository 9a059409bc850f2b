import type { OutgoingHttpHeaders } from 'node:http';
import type { ErrorCode } from '../git/runtime/errors.js';

/** Ends a request outside GraphQL, with a status and a body in GraphQL's shape. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly code: ErrorCode | 'INTERNAL_SERVER_ERROR',
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(message);
  }
}

export function overloaded(message: string): HttpError {
  return new HttpError(503, 'OVERLOADED', message, { 'retry-after': '1' });
}

export function unauthenticated(message: string): HttpError {
  return new HttpError(401, 'UNAUTHENTICATED', message, { 'www-authenticate': 'Bearer' });
}
