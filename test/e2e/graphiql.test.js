import { beforeAll, expect, test } from 'vitest';
import { EXAMPLE_QUERIES } from '../../src/server/routes/graphiql-examples.js';
import { startCommand } from '../support/command.js';
import { openPage } from './support/chromium.js';
import { runActiveTab } from './support/graphiql.js';
import { createServedFolder } from './support/repositories.js';

let page, problems;

beforeAll(async () => {
  const server = await startCommand([createServedFolder().folder]);
  ({ page, problems } = await openPage(server.origin));
  await page.goto('/');
});

const TABS = EXAMPLE_QUERIES.map((query) => /^query (\w+)/m.exec(query)[1]);

test('it opens on the example tabs', async () => {
  await expect.poll(() => page.locator('.graphiql-tab-button').allInnerTexts(), { timeout: 60_000 }).toEqual(TABS);
});

test.each(TABS)('the tab %s runs as it is', async (name) => {
  await page.locator('.graphiql-tab-button', { hasText: name }).click();
  const { operationName, answer } = await runActiveTab(page);
  expect(operationName).toBe(name);
  expect(answer.errors).toBeUndefined();
  expect(answer.data.repositories.nodes).toHaveLength(1);
  await page.locator('.result-window', { hasText: '"repositories"' }).waitFor();
});

test("its documentation shows the schema's descriptions", async () => {
  await page.getByRole('button', { name: 'Show Documentation Explorer' }).click();
  const explorer = page.locator('.graphiql-doc-explorer');
  await explorer.getByRole('link', { name: 'MultiPackIndexLayer', exact: true }).click();
  await explorer.getByRole('link', { name: 'objectsInBase' }).waitFor();
  expect(await explorer.locator('.graphiql-markdown-description').count()).toBeGreaterThan(5);
});

test('it needs no network and logs no error', () => {
  expect(problems).toEqual([]);
});
