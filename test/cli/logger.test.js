import { expect, test } from 'vitest';
import { createLogger } from '../../src/cli/logger.js';

test('on a terminal a request is one short line, and no text can steer the terminal', async () => {
  const lines = [];
  const terminal = { isTTY: true, hasColors: () => false, write: (line) => lines.push(line) };
  const logger = await createLogger({ logLevel: 'info' }, terminal);
  const entry = { id: 'r1', method: 'POST', route: 'graphql', status: 200, errors: ['TIMEOUT'], ms: 1.5 };
  logger.info(entry, 'request');
  logger.warn({ repository: '\u001b[2J' }, 'An oddity');
  expect(lines[0]).toMatch(/^\[[\d:]+\] INFO: POST graphql 200 TIMEOUT 1\.5ms r1\n$/);
  expect(lines[1]).not.toContain('\u001b');
});
