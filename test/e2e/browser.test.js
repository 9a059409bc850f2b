import { readFileSync } from 'node:fs';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startCommand } from '../support/command.js';
import { numberedLines } from '../support/file-trees.js';
import { TestRepository, writeFile } from '../support/git.js';
import { createShowcase, viewsOf } from './support/browser.js';
import { openPage } from './support/chromium.js';

const TOKEN = 'a-token-for-the-browser';
const MARKUP = '<img src=x onerror=alert(1)>';
const ODD_NAME = 'a&b #1?%2F+é';
const HOSTILE_README = `# Title ${MARKUP}
<script>alert(1)</script><style>body { display: none }</style><iframe src="/graphql"></iframe>
<svg onload="alert(1)"></svg><form action="/x"><input name="root"><button>Go</button></form>
<a href="javascript:alert(1)" id="root" style="position: fixed" class="button">plain</a>

<div><img/onerror="alert(1)"/src="data:,"><p/style="position: fixed"></div>

[script](javascript:alert(1)) [data](data:text/html,x) ![far](http://127.0.0.1:1/a.png)
`;

/** Each page below a repository, with a text that shows it to be whole. */
const PAGES = [
  ['', 'Read the guide'],
  ['/-/files/src', 'Greet warmly'],
  ['/-/files/src/index.js#L2-L4', 'Says hello'],
  ['/-/files/docs/guide.md', 'Back to'],
  ['/-/blame/src/index.js', 'Start the app'],
  ['/-/history', 'v1.10'],
  ['/-/commit/main^', 'Welcome'],
  ['/-/commit/main^?view=split', 'Welcome'],
  ['/-/compare?head=topic', 'merge without a conflict'],
  ['/-/branches', 'ahead'],
  ['/-/tags', 'v1.9'],
  ['/-/contributors', 'commits'],
  ['/-/search?q=greet', '1 line in 1 file'],
  ['/-/storage', 'README.md'],
  ['/-/edit/src/index.js', 'Says hello'],
  ['/-/new', 'Commit changes'],
  ['/-/upload', 'Drop files'],
  ['/-/delete/list.txt', 'This commit deletes'],
  ['/-/files/nothing', 'There is no such file'],
];

let showcase;

beforeAll(() => {
  showcase = createShowcase();
  const create = (name) => TestRepository.create({ parent: showcase.folder, name });
  create('empty');
  const many = Array.from({ length: 520 }, (_, n) => [`a-file-${n}`, `${n}\n`]);
  create('large').commit('Add many files', {
    ...Object.fromEntries(many),
    'z/long.c': numberedLines(100_000, 'int line ='),
  });
  const odd = create(`-/${ODD_NAME}`);
  odd.commit(`${MARKUP}\n\n${MARKUP}`, { [`${ODD_NAME}/${MARKUP}.html`]: `${MARKUP}\n`, 'README.md': HOSTILE_README });
  odd.git(['branch', '<b>bold</b>']);
  writeFile(odd.gitPath('description'), MARKUP);
});

describe.each([
  ['without a token', ['--allow-ref-updates'], undefined],
  ['with a token, below a base path', ['--base-path', '/code/git'], [{ token: TOKEN, read: ['**'], push: ['**'] }]],
])('%s', (_, flags, tokens) => {
  let server, page, problems, textsOf, click, see, poll, seriousFindings;
  const open = (path) => page.goto(`${server.origin}/browse/${path}`);

  beforeAll(async () => {
    const env = tokens && { PACKGATE_TOKENS: JSON.stringify(tokens) };
    const more = ['--allowed-signers', showcase.allowedSigners, '--clone-url', 'git@example.com:{nameWithOwner}.git'];
    server = await startCommand([showcase.folder, '--allow-ref-updates', ...more, ...flags], { env });
    ({ page, problems } = await openPage(new URL(server.origin).origin));
    page.setDefaultTimeout(20_000);
    page.on('dialog', (dialog) => (problems.push('A script ran.'), dialog.dismiss()));
    ({ textsOf, click, see, poll, seriousFindings } = viewsOf(page));
  });

  afterEach(() => expect(problems.splice(0)).toEqual([]));

  test('the root leads to the repositories', async () => {
    expect(server.output()).toContain(`${server.origin}/browse`);
    await page.goto(`${server.origin}/`);
    if (tokens) {
      await page.getByLabel('Token', { exact: true }).fill('a-token-that-is-wrong');
      expect(await seriousFindings()).toEqual([]);
      await click('button', 'Sign in');
      await page.getByRole('alert').waitFor();
      for (const problem of problems.splice(0)) expect(problem).toContain('401');
      await page.getByLabel('Token', { exact: true }).fill(TOKEN);
      await page.keyboard.press('Enter');
    }
    await see('acme/app');
    expect(await seriousFindings()).toEqual([]);
    await click('link', 'empty');
    await see('This repository is empty');
    await open('absent');
    await see('There is no such repository');
  });

  test.each(PAGES)('the page %j has no serious fault of accessibility, and fits a phone', async (path, text) => {
    await page.emulateMedia({ colorScheme: tokens ? 'dark' : 'light' });
    await open(`acme/app${path}`);
    await see(text);
    await see('Open this query in GraphiQL');
    expect(await seriousFindings()).toEqual([]);
    await page.setViewportSize({ width: 375, height: 700 });
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    await page.setViewportSize({ width: 1280, height: 800 });
    expect(width).toBeLessThanOrEqual(375);
  });

  test("a README's links and images lead into the repository, and downloads work", async () => {
    await open('acme/app');
    await poll(() => page.getByAltText('A logo').evaluate((image) => image.naturalWidth)).toBe(40);
    await click('link', 'the guide');
    await click('link', 'the start');
    expect(page.url()).toBe(`${server.origin}/browse/acme/app/-/files/README.md`);

    await open('acme/app/-/files/large.bin');
    await see('kept in Git LFS');
    const raw = await page.getByRole('link', { name: 'Raw' }).evaluate((link) => link.href);
    expect(await (await fetch(raw)).text()).toBe('Kept outside the repository.\n');

    await open('acme/app/-/tags');
    await textsOf('main li a.strong').toEqual(['v1.10', 'v1.9']);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: /zip/ }).first().click(),
    ]);
    expect(readFileSync(await download.path()).toString('latin1', 0, 2)).toBe('PK');
  });

  if (tokens) {
    test('signing out forgets the token', async () => {
      await click('button', 'Sign out');
      await page.reload();
      await page.getByLabel('Token', { exact: true }).waitFor();
      expect(await page.evaluate(() => sessionStorage.length + localStorage.length)).toBe(0);
    });
    return;
  }

  test('the first page loads at most 250 KB of script', async () => {
    await open('acme/app');
    await see('Read the guide');
    await page.waitForLoadState('networkidle');
    const sizes = await page.evaluate(() =>
      performance
        .getEntriesByType('resource')
        .flatMap(({ name, encodedBodySize }) => (name.endsWith('.js') ? encodedBodySize : [])),
    );
    const total = sizes.reduce((a, b) => a + b);
    expect(total).toBeGreaterThan(50_000);
    expect(total).toBeLessThan(250_000);
    await page.mouse.move(300, 300);
    await textsOf('.markdown .tok-keyword').toEqual(['const']);
  });

  test('the keyboard finds a file, a branch and a text', async () => {
    await open('acme/app');
    await see('Read the guide');
    await page.keyboard.press('t');
    await page.getByRole('combobox').fill('sinx');
    expect(await seriousFindings()).toEqual([]);
    await page.keyboard.press('Enter');
    await see('Welcome');
    await click('button', 'main');
    await page.getByRole('combobox').fill('clash');
    await page.keyboard.press('Enter');
    await see('Salut');
    await page.keyboard.press('/');
    await page.keyboard.type('salut\n');
    await textsOf('.matches mark').toEqual(['Salut']);
    await open('-/search?q=line+%3D+99999');
    await page.locator('.matches > a').click();
    await textsOf('.selected code').toEqual(['int line = 99999']);
  });

  test('folders come first across pages, and a long file keeps few lines in the page', async () => {
    await open('large');
    await poll(() => page.locator('.entry').first().textContent()).toMatch(/^zAdd many files/);
    await click('button', 'Show more');
    await page.keyboard.press('End');
    await see('a-file-99');
    await open('large/-/files/z/long.c#L50001-L50002');
    await textsOf('.selected code').toEqual(['int line = 50000', 'int line = 50001']);
    await page.locator('.selected code span').first().waitFor();
    expect(await page.locator('.lines code').count()).toBeLessThan(300);
    await page.getByLabel('Line 50005', { exact: true }).click({ modifiers: ['Shift'] });
    expect(new URL(page.url()).hash).toBe('#L50001-L50005');
  });

  test('a file shows its guessed encoding, its history through a rename, and the blame before a change', async () => {
    await open('acme/app/-/files/legacy.txt');
    await see('très bon');
    await see(', guessed');
    await open('acme/app/-/files/src/index.js');
    await page.locator('.header').getByRole('link', { name: 'History' }).click();
    await see('as src/old.js');
    await open('acme/app/-/blame/src/index.js');
    await click('link', 'Blame before this change');
    await textsOf('.selected code').toEqual(['  return `Hello, ${name}`;']);
  });

  test('a commit shows its signature, note, trailers and changed words', async () => {
    const { repository } = await server.data(
      `{ repository(name: "acme/app") { object(oid: "${showcase.signed}") { ... on Commit { url } } } }`,
    );
    await page.goto(repository.object.url);
    for (const text of ['Verified', 'Checked on staging.']) await see(text);
    await textsOf('.commit dl > *').toEqual(['Fixes', '#12']);
    await textsOf('main mark').toEqual(expect.arrayContaining(['Hello', 'Welcome']));
    await textsOf('h2 .counts').toEqual(['+2 −2']);
    await page.getByLabel('Ignore white space').click();
    await textsOf('h2 .counts').toEqual(['+1 −1']);
    await open('acme/app/-/compare?head=clashing');
    await see('A merge has 1 conflict');
    await open('acme/app/-/history?q=greet');
    await poll(() => page.locator('main ol > li').count()).toBe(1);
  });

  test('hostile names and Markdown stay inert, even with no content security policy', async () => {
    const session = await page.context().newCDPSession(page);
    await session.send('Page.setBypassCSP', { enabled: true });
    await open('');
    await see(MARKUP);
    await click('link', `-/${ODD_NAME}`);
    await see('plain');
    const markup = await page.locator('.markdown').innerHTML();
    expect(markup).not.toMatch(
      /<(?:script|style|iframe|svg|form|button)|onerror|javascript:|data:text|style=|id="root"|src="http/,
    );
    await click('link', ODD_NAME);
    await click('link', `${MARKUP}.html`);
    await page.reload();
    await textsOf('.lines code').toEqual([MARKUP]);
    for (const tab of ['History', 'Branches']) {
      await click('link', tab);
      await see(MARKUP);
    }
    await see('<b>bold</b>');
    await session.detach();
  });

  test("a page's query opens in GraphiQL and runs, and GraphiQL leads back", async () => {
    await open('acme/app/-/tags');
    await see('v1.9');
    const address = await page.getByRole('link', { name: 'Open this query in GraphiQL' }).evaluate((link) => link.href);
    expect(JSON.stringify(await server.data(new URL(address).searchParams.get('query')))).toContain('v1.10');
    await page.goto(address);
    await click('link', 'Browse repositories');
    await see('acme/app');
  });
});
