export { GitError } from './support/errors.js';
