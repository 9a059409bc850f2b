// Writes all that is in the `generated` folders, which the build, the linter and the type checker need.
import './assemble.js';
import './generate-types.js';
import './generate-operations.js';
