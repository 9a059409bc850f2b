import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { runCommand } from '../support/command.js';
import { writeFile } from '../support/git.js';
import { startServer } from '../support/server.js';
import { openPage } from './support/chromium.js';
import { CHECKOUT, installIn, run } from './support/processes.js';
import { createServedFolder } from './support/repositories.js';

const CLIENTS_FOLDER = join(CHECKOUT, 'test/e2e/graphql-clients');
const inClients = (path) => join(CLIENTS_FOLDER, path);

let app, page, problems, sendLaterParts;

const shown = (id) => expect.poll(() => page.locator(`#${id}`).innerText(), { timeout: 60_000 });

beforeAll(async () => {
  await installIn(CLIENTS_FOLDER);
  writeFile(inClients('generated/packgate.graphql'), runCommand(['schema']).stdout);
  mkdirSync(inClients('relay/generated'), { recursive: true });
  await run([inClients('node_modules/.bin/relay-compiler')], { cwd: CLIENTS_FOLDER });
  const { outputFiles } = await build({
    entryPoints: [inClients('relay/app.jsx')],
    bundle: true,
    write: false,
    jsx: 'automatic',
    define: { global: 'globalThis' },
  });

  const served = createServedFolder();
  app = served.app;
  for (let n = 0; n < 23; n++) for (const kind of ['tag', 'branch']) app.git(`${kind} ${kind}-${n} main~${n % 3}`);
  const released = new Promise((resolve) => (sendLaterParts = resolve));
  const holdLaterParts = {
    onExecute: () => ({ onExecuteDone: () => ({ onNext: ({ result }) => ('data' in result ? undefined : released) }) }),
  };
  const server = await startServer(served.folder, {}, { plugins: [holdLaterParts] });

  ({ page, problems } = await openPage(server.origin));
  await page.goto('/healthz');
  await page.setContent('<main></main>');
  await page.addScriptTag({ content: outputFiles[0].text });
});

test('the first part is shown while the rest is still to come', async () => {
  await shown('commits').toBe('Counting');
  await shown('branches').toBe(app.git('for-each-ref --count=1 --format=%(refname) refs/heads/'));
});

test('a deferred fragment and a streamed list then arrive', async () => {
  sendLaterParts();
  await shown('commits').toBe(app.git('rev-list --count HEAD'));
  await shown('branches').toBe(app.git('for-each-ref --format=%(refname) refs/heads/'));
});

test('usePaginationFragment pages to the end', async () => {
  const tags = app.lines(['for-each-ref', '--format=%(objectname) %(refname)', 'refs/tags/']);
  for (const count of [10, 20]) {
    await shown('tags').toBe(tags.slice(0, count).join('\n'));
    await page.getByRole('button').click();
  }
  await shown('tags').toBe(tags.join('\n'));
  expect(await page.getByRole('button').count()).toBe(0);
});

test('Relay has no complaint', () => {
  expect(problems).toEqual([]);
});

test('the docs have the adapter that is tested here', () => {
  const adapter = readFileSync(inClients('relay/network.js'), 'utf8');
  expect(readFileSync(join(CHECKOUT, 'docs/transports.md'), 'utf8')).toContain(adapter);
});
