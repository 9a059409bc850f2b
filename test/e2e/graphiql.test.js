import { beforeAll, expect, test } from 'vitest';
import { EXAMPLE_QUERIES } from '../../src/server/routes/graphiql-examples.js';
import { startCommand } from '../support/command.js';
import { openPage } from './support/chromium.js';
import { runActiveTab, shownResult } from './support/graphiql.js';
import { createServedFolder } from './support/repositories.js';

let app, page, problems;

beforeAll(async () => {
  const served = createServedFolder();
  app = served.app;
  const server = await startCommand([served.folder, '--allow-ref-updates']);
  ({ page, problems } = await openPage(server.origin));
  await page.goto('/graphql');
});

const TABS = EXAMPLE_QUERIES.map((query) => /^query (\w+)/m.exec(query)[1]);

test('it opens on the example tabs', async () => {
  await expect
    .poll(() => page.locator('.graphiql-tab-button').allInnerTexts(), { timeout: 60_000 })
    .toEqual([...TABS, 'Commit']);
});

async function runTab(name) {
  await page.locator('.graphiql-tab-button', { hasText: name }).click();
  const { operationName, answer } = await runActiveTab(page);
  expect(operationName).toBe(name);
  return answer;
}

const headIn = ({ data }) => data.repositories.nodes[0].object;

test.each(TABS.filter((name) => name !== 'Stream'))('the tab %s runs as it is', async (name) => {
  const answer = await runTab(name);
  expect(answer.errors).toBeUndefined();
  expect(answer.data.repositories.nodes).toHaveLength(1);
  await page.locator('.result-window', { hasText: '"repositories"' }).waitFor();
});

test("the diff and the blame are Git's", async () => {
  const { files } = headIn(await runTab('Diff')).diff;
  expect(files.nodes.map(({ path }) => path)).toEqual(app.lines('diff --name-only HEAD~'));
  expect(app.git('diff -U1 HEAD~')).toContain(files.nodes[0].hunks[0].body.trimEnd());
  const [{ commit }] = headIn(await runTab('Blame')).blame.ranges;
  expect(app.git('blame --porcelain README.md')).toMatch(new RegExp(`^${commit.abbreviatedOid}`));
});

test('the tab Stream shows its parts put together', async () => {
  expect(await runTab('Stream')).toBeUndefined();
  const nodes = app.lines('show-ref').map((line) => ({ oid: line.split(' ')[0], qualifiedName: line.split(' ')[1] }));
  await expect
    .poll(async () => JSON.parse(await shownResult(page)).data.repositories.nodes[0].refs, { timeout: 60_000 })
    .toEqual({ nodes, totalCount: nodes.length });
});

test('the tab Commit writes once a repository is named', async () => {
  expect((await runTab('Commit')).errors[0].type).toBe('NOT_FOUND');
  await page.locator('.graphiql-editor-tool .view-line', { hasText: '"repository"' }).click();
  for (const key of ['End', 'ArrowLeft', 'ArrowLeft']) await page.keyboard.press(key);
  await page.keyboard.insertText('acme/app');
  const { commit } = (await runActiveTab(page)).answer.data.createCommitOnBranch;
  expect([commit.oid, 'Hello']).toEqual([app.git('rev-parse hello'), app.git('show hello:hello.txt')]);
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
