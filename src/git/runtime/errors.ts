import type { Oid } from '../hash/hash.js';

/** The `extensions.code` values of the public API. */
export type ErrorCode =
  | 'BAD_USER_INPUT'
  | 'INVALID_CURSOR'
  | 'AMBIGUOUS_OBJECT'
  | 'MISSING_OBJECT'
  | 'CORRUPT_DATA'
  | 'UNSUPPORTED_FORMAT'
  | 'UNREADABLE'
  | 'LIMIT_EXCEEDED'
  | 'TIMEOUT'
  | 'OVERLOADED'
  | 'UNAUTHENTICATED'
  | 'FORBIDDEN'
  | 'LOCKED'
  | 'NOT_FOUND'
  | 'STALE_DATA'
  | 'MERGE_CONFLICT';

export interface ErrorDetails {
  /** Relative to the repository. */
  readonly file?: string;
  readonly oid?: Oid;
  /** For CORRUPT_DATA: the kind of damage, as verification reports it. */
  readonly fault?: string;
  /** For MISSING_OBJECT: a partial clone left the object with its remote. */
  readonly promised?: boolean;
  /** For AMBIGUOUS_OBJECT. */
  readonly candidates?: readonly Oid[];
  /** Where a question to many has failed in one. */
  readonly repository?: string;
  /** For MERGE_CONFLICT, decoded. */
  readonly paths?: readonly string[];
}

/** A failure whose message is safe to show to a caller: it holds no absolute path. */
export class GitError extends Error {
  override readonly name: string = 'GitError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: ErrorDetails = {},
  ) {
    super(message);
  }
}

/** Git removed or replaced a file that was in use. Whoever catches this looks again. */
export class FileVanishedError extends GitError {
  constructor(file: string) {
    super('UNREADABLE', `${file} was removed or replaced while it was being read.`, { file });
  }
}

export function badInput(message: string): GitError {
  return new GitError('BAD_USER_INPUT', message);
}

export function limitExceeded(message: string): GitError {
  return new GitError('LIMIT_EXCEEDED', message);
}

export function corruptFile(file: string, fault: string, reason: string): GitError {
  return new GitError('CORRUPT_DATA', `${file} is corrupt: ${reason}.`, { file, fault });
}

export function corruptObject(oid: Oid, reason: string): GitError {
  return new GitError('CORRUPT_DATA', `Object ${oid} is corrupt: ${reason}.`, { oid });
}

/** The same failure, naming the object that was being read. */
export function whileReading(oid: Oid, error: GitError): GitError {
  if (error.details.oid === oid) return error;
  return new GitError(error.code, `Cannot read object ${oid}: ${error.message}`, { ...error.details, oid });
}

/** Lets typed failures be kept as values while programming errors go on up. */
export function asGitError(error: unknown): GitError {
  if (error instanceof GitError) return error;
  throw error;
}

export function valueOrFailure<T>(compute: () => T): T | GitError {
  try {
    return compute();
  } catch (error) {
    return asGitError(error);
  }
}

/** Undefined if an object that it reads is absent. */
export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (asGitError(error).code === 'MISSING_OBJECT') return undefined;
    throw error;
  }
}

/** The `code` of a Node system error, such as ENOENT. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

const QUOTE_LIMIT = 200;

/** Text from a caller or a repository, cut short and escaped for use in a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > QUOTE_LIMIT ? `${text.slice(0, QUOTE_LIMIT)}…` : text);
}

const MAX_ATTEMPTS = 50;

/** Repeats `read`, which must open its files anew, for as long as Git replaces them under it. */
export function retryIfVanished<T>(read: () => T): T {
  for (let attempt = 1; ; attempt++) {
    try {
      return read();
    } catch (error) {
      if (!shouldRetry(error, attempt)) throw error;
    }
  }
}

export function shouldRetry(error: unknown, attempt: number): boolean {
  return error instanceof FileVanishedError && attempt < MAX_ATTEMPTS;
}
