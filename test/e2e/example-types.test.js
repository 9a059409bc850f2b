// Here rather than in `npm run typecheck`, because the types come from the examples' own packages.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { CHECKOUT, exampleFolder, run } from './support/processes.js';

beforeAll(async () => {
  for (const name of ['federation', 'plugin']) await run(['npm', 'run', 'prestart'], { cwd: exampleFolder(name) });
});

test('the examples have no type error', async () => {
  expect(await run([join(CHECKOUT, 'node_modules/.bin/tsc'), '--project', 'examples'], { cwd: CHECKOUT })).toBe('');
});
