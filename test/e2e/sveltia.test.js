import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { afterFile, temporaryFolder } from '../support/cleanup.js';
import { startCommand } from '../support/command.js';
import { TestRepository } from '../support/git.js';
import { openPage } from './support/chromium.js';
import { CLIENTS_FOLDER, installGitHubClients } from './support/github-clients.js';

const [TOKEN, READER] = ['token-of-the-editor', 'token-of-a-reader'];
const ENTRIES = 300;
const PAGE = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<script type="module">import { init } from './npm/index.js'; init();</script>`;
const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle cx="4" cy="4" r="4"/></svg>';

const postOf = (number) => `---\ntitle: Post ${String(number).padStart(3, '0')}\n---\n\nText ${number}.\n`;

const configFor = (api) => ({
  backend: {
    name: 'github',
    repo: 'acme/site',
    api_root: `${api}/api/v3`,
    graphql_api_root: `${api}/api/graphql`,
    auth_methods: ['token'],
  },
  media_folder: 'static/images',
  public_folder: '/images',
  collections: [
    {
      name: 'posts',
      label: 'Posts',
      folder: 'posts',
      fields: [
        { name: 'title', label: 'Title' },
        { name: 'cover', label: 'Cover', widget: 'image', required: false },
        { name: 'body', label: 'Body', widget: 'text' },
      ],
    },
  ],
});

/** The site's own server, with the page, its settings and the package's files. */
async function startSite(getConfig) {
  const site = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://localhost');
    const send = (type, body) => response.writeHead(body ? 200 : 404, { 'content-type': type }).end(body);
    if (pathname === '/') return send('text/html', PAGE);
    if (pathname === '/config.yml') return send('application/yaml', JSON.stringify(getConfig()));
    const file = await readFile(join(CLIENTS_FOLDER, 'node_modules/@sveltia/cms', pathname)).catch(() => undefined);
    return send(pathname.endsWith('.js') ? 'text/javascript' : 'application/octet-stream', file);
  });
  afterFile(() => site.close().closeAllConnections());
  await once(site.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${site.address().port}`;
}

let served, work, page, problems, start, image;

beforeAll(async () => {
  await installGitHubClients();
  const folder = temporaryFolder();
  served = TestRepository.create({ parent: folder, name: 'acme/site', bare: true });
  work = TestRepository.create();
  for (let from = 0; from < ENTRIES; from += 30) {
    const numbers = Array.from({ length: 30 }, (_, index) => from + index);
    work.commit('Add posts', Object.fromEntries(numbers.map((number) => [`posts/post-${number}.md`, postOf(number)])));
  }
  start = work.commit('Add a logo', { 'static/images/logo.svg': LOGO });
  work.git(['push', '-q', served.path, 'main']);

  const site = await startSite(() => configFor(server.origin));
  const tokens = [
    { token: TOKEN, identity: 'Editor <editor@example.com>', push: ['acme/site'] },
    { token: READER, read: ['**'] },
  ];
  const server = await startCommand([folder, '--allow-ref-updates', '--cors-origins', site], {
    env: { PACKGATE_TOKENS: JSON.stringify(tokens) },
  });
  ({ page, problems } = await openPage(site, server.origin));
  await page.goto('/');
  image = await page.screenshot();
});

const press = (name) => page.getByRole('button', { name, exact: true }).click();

async function retitle(title, newTitle) {
  await page.getByRole('row', { name: title }).click();
  await page.getByRole('textbox', { name: 'Title' }).fill(newTitle);
}

/** Saving closes the editor. */
async function save() {
  await press('Save');
  await page.getByRole('group', { name: 'Content Editor' }).waitFor({ state: 'hidden' });
}

async function signIn(token) {
  await press('Sign In Using Access Token');
  await page.getByRole('textbox').fill(token);
  await press('Sign In');
}

test('it turns away a token that could not save', async () => {
  await signIn(READER);
  await page.getByText(/don.t have access/).waitFor();
  expect(problems.splice(0)).toEqual([expect.stringContaining('403'), expect.stringContaining('Not a collaborator')]);
  await page.evaluate(() => localStorage.clear());
  await page.reload();
});

test('it signs in with a token, and lists every entry', async () => {
  await signIn(TOKEN);
  await page.getByRole('treeitem', { name: 'Posts' }).getByText(String(ENTRIES)).waitFor();
  // It draws rows as they come into view.
  const rows = page.getByRole('grid', { name: 'Entries' }).getByRole('row');
  await expect
    .poll(async () => (await rows.last().scrollIntoViewIfNeeded(), rows.last().innerText()), { timeout: 60_000 })
    .toContain('Post 299');
  expect(await rows.count()).toBe(ENTRIES);
  await rows.first().scrollIntoViewIfNeeded();
});

test('it saves an edit and an image as one commit', async () => {
  await retitle('Post 007', 'Post 007, édité');
  const cover = page.getByRole('group', { name: /Cover.* Field/ });
  const picker = cover.locator('input[type=file]').first();
  await picker.setInputFiles({ name: 'cover.png', mimeType: 'image/png', buffer: image });
  await cover.getByText('/images/cover.png').waitFor();
  await save();
  expect(served.git(['log', '-1', '--format=%P %cn <%ce>'])).toBe(`${start} Editor <editor@example.com>`);
  expect(served.lines('diff --name-status main^ main')).toEqual(['M\tposts/post-7.md', 'A\tstatic/images/cover.png']);
  expect(served.git('show main:posts/post-7.md')).toContain('title: Post 007, édité\ncover: /images/cover.png\n');
  expect(served.bytes(['show', 'main:static/images/cover.png']).equals(image)).toBe(true);
});

test('it shows the image from the repository after a reload, and the history of an entry', async () => {
  await page.reload();
  await page.getByRole('radio', { name: 'Assets' }).click();
  const widths = () =>
    page
      .getByRole('grid')
      .locator('img')
      .evaluateAll((all) => all.map((one) => one.naturalWidth > 0));
  await expect.poll(widths, { timeout: 60_000 }).toEqual([true, true]);
  await page.getByRole('radio', { name: 'Contents' }).click();
  await page.getByRole('row', { name: 'Post 007, édité' }).click();
  await page.getByRole('radio', { name: 'History' }).click();
  for (const author of ['Editor', 'Test Author'])
    await page.getByRole('group', { name: 'History' }).getByText(author).waitFor();
  await press('Cancel Editing');
});

test('it keeps what Git pushed while an entry was open', async () => {
  await retitle('Post 001', 'Post 001, again');
  work.git(['pull', '-q', served.path, 'main']);
  const pushed = work.commit('Meanwhile', { 'posts/post-2.md': postOf(2000) });
  work.git(['push', '-q', served.path, 'main']);
  await save();
  expect([served.git('rev-parse main^'), served.git('diff --name-only main^ main')]).toEqual([
    pushed,
    'posts/post-1.md',
  ]);
  served.git('fsck --strict');
});

test('it reaches only loopback, and logs no error', () => {
  expect(problems).toEqual([]);
});
