#!/usr/bin/env node
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import { GitError, systemCode } from '../git/runtime/errors.js';
import { grepCommand } from './grep.js';
import { maintainCommand } from './maintain.js';
import { queryCommand } from './query.js';
import { schemaCommand } from './schema.js';
import { serveCommand } from './serve.js';
import { printable } from './terminal.js';
import { withUsageHints } from './usage-hints.js';
import { verifyCommand } from './verify.js';

const { description, version } = createRequire(import.meta.url)('../../package.json') as {
  description: string;
  version: string;
};

// V8 would let garbage grow to three times what is live, far past the cache budget.
setFlagsFromString('--heap-growing-percent=50');

// A reader such as `head` may go before all is written.
process.stdout.on('error', (error) => {
  if (systemCode(error) !== 'EPIPE') throw error;
});

const program = withUsageHints(new Command('packgate')).description(description).version(version);
for (const command of [serveCommand, queryCommand, grepCommand, schemaCommand, verifyCommand, maintainCommand])
  program.addCommand(withUsageHints(command()));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof GitError)) throw error;
  process.stderr.write(`packgate: ${printable(error.message)}\n`);
  process.exitCode = 1;
}
