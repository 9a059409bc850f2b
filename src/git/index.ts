export { openRepository } from './library/open-repository.js';
export type * from './library/types.js';
export { GitError, type ErrorCode } from './runtime/errors.js';
