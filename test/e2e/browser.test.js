import { readFileSync, rmSync } from 'node:fs';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { TestRepository, writeFile } from '../support/git.js';
import { openPage } from './support/chromium.js';
import { startExample } from './support/processes.js';
import { createServedFolder } from './support/repositories.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const ODD_NAME = 'a&b #1?%2F+é';

let app, large, odd, page, problems;

beforeAll(async () => {
  const served = createServedFolder();
  const create = (name) => TestRepository.create({ parent: served.folder, name });
  app = served.app;
  create('empty');

  large = create('large');
  large.commit('Add many files', Object.fromEntries(Array.from({ length: 260 }, (_, n) => [`file-${n}`, `${n}\n`])));
  for (let n = 0; n < 44; n++) large.git(`commit -q --allow-empty -m Commit-${n}`);
  const input = Array.from({ length: 70 }, (_, n) => `create refs/heads/work-${n} main~${n % 40}\n`).join('');
  large.git('update-ref --stdin', { input });

  odd = create(ODD_NAME);
  const files = { [`${ODD_NAME}/${MARKUP}.html`]: `${MARKUP}\n`, binary: Buffer.from([0, 1, 2]), lost: 'Lost.\n' };
  odd.commit(`${MARKUP}\n\n${MARKUP}`, files);
  odd.git(['branch', '<b>bold</b>']);
  writeFile(odd.gitPath('description'), MARKUP);

  ({ page, problems } = await openPage((await startExample('browser', [served.folder])).origin));
});

afterEach(() => expect(problems.splice(0)).toEqual([]));

const open = (path, parameters) => page.goto(`/${path}?${new URLSearchParams(parameters)}`);
const textsOf = (selector) => expect.poll(() => page.locator(selector).allTextContents(), { timeout: 60_000 });
const click = (role, name) => page.getByRole(role, { name, exact: true }).click();

test('repositories are listed and searched, and a search survives a reload', async () => {
  await page.goto('/');
  await textsOf('.tile h2').toEqual([ODD_NAME, 'acme / app', 'empty', 'large']);
  await page.getByRole('searchbox').fill('nothing');
  await textsOf('.empty h2').toEqual(['No repository matches']);
  await page.getByRole('searchbox').fill('ACME');
  await textsOf('.tile h2').toEqual(['acme / app']);
  await page.reload();
  await textsOf('.tile p').toEqual(['Write a guide']);
  await page.locator('.tile').click();
  await textsOf('h1').toEqual(['acme / app']);
});

describe('files', () => {
  test('a folder shows the last commit of each entry, on the chosen branch', async () => {
    const rows = (branch, names) => names.flatMap((name) => [name, app.git(`log -1 --format=%s ${branch} -- ${name}`)]);
    await open('files', { repository: 'acme/app' });
    await textsOf('.entry a').toEqual(rows('main', ['docs', 'src', 'README.md']));
    await page.getByLabel('Revision').selectOption('topic');
    await textsOf('.entry a').toEqual(rows('topic', ['src', 'README.md']));
  });

  test('a file is shown and downloaded, and leads to its history', async () => {
    await open('files', { repository: 'acme/app' });
    await click('link', 'src');
    await click('link', 'index.js');
    await textsOf('.line').toEqual(app.lines('show main:src/index.js'));
    const [download] = await Promise.all([page.waitForEvent('download'), click('link', 'Download')]);
    expect(readFileSync(await download.path())).toEqual(app.bytes(['show', 'main:src/index.js']));
    await click('link', 'History of this path');
    await textsOf('.day a').toEqual(app.lines('log --format=%s -- src/index.js'));
  });

  test('a large folder comes in pages, each with its last commits', async () => {
    await open('files', { repository: 'large' });
    await click('button', 'Show more');
    await textsOf('.entry a').toEqual(
      large.lines('ls-tree --name-only main').flatMap((name) => [name, 'Add many files']),
    );
  });
});

describe('refs', () => {
  const NAMES = '.ref .name a';
  const listed = (repository, sort, prefix) =>
    repository.lines(`for-each-ref --sort=${sort} --format=%(refname:lstrip=2) ${prefix}`);

  test('are sorted as Git sorts them, and searched', async () => {
    await open('refs', { repository: 'acme/app' });
    await textsOf(NAMES).toEqual(['main', 'topic']);
    await page.getByTitle('1 behind, 0 ahead').waitFor();
    await click('button', 'Tags');
    for (const sort of ['creatordate', '-version:refname', 'creatordate', 'refname']) {
      await page.getByLabel('Order').selectOption(sort);
      await textsOf(NAMES).toEqual(listed(app, sort, 'refs/tags/'));
    }
    await page.getByRole('searchbox').fill('.9');
    await textsOf(NAMES).toEqual(['v1.9']);
  });

  test('follow what Git does to them, and keep the pages that were loaded', async () => {
    const expectListing = () => textsOf(NAMES).toEqual(listed(large, '-creatordate', 'refs/heads/'));
    await open('refs', { repository: 'large' });
    await textsOf('.live').toEqual([' Live']);
    await click('button', 'Show more');
    await expectListing();

    large.git(`update-ref refs/heads/work-39 ${large.git('commit-tree -m Newest -p main main^{tree}')}`);
    await expectListing();
    await textsOf('.ref[data-changed=true] a').toEqual(['work-39', 'Newest']);
    await page.getByTitle('0 behind, 1 ahead').waitFor();
    large.git('branch fresh main~3');
    await expectListing();
    large.git('branch -D work-39');
    await expectListing();
  });

  test('catch up on what changed while the connection was down', async () => {
    let isDown = true;
    await page.route('**/graphql*', (route) =>
      isDown && route.request().postData().includes('subscription')
        ? route.fulfill({ contentType: 'text/event-stream', body: '' })
        : route.continue(),
    );
    await open('refs', { repository: 'acme/app', prefix: 'refs/remotes/' });
    await textsOf('.empty h2').toEqual(['No refs of this kind']);
    await textsOf('.live').toEqual([' Connecting']);
    app.git('update-ref refs/remotes/origin/main main');
    isDown = false;
    await textsOf(NAMES).toEqual(['origin/main']);
    await page.unroute('**/graphql*');
  });
});

describe('history', () => {
  test('comes in pages', async () => {
    await open('history', { repository: 'large' });
    await click('button', 'Show more');
    await textsOf('.day a').toEqual(large.lines('log --format=%s main'));
  });

  test("leads to a commit's diff, with both line numbers", async () => {
    await open('history', { repository: 'acme/app' });
    await click('link', 'Change the last line');
    await textsOf('.diff > div').toEqual(app.lines('diff main~2 main~1').slice(4));
    const numbers = await page.locator('.number').evaluateAll((cells) => cells.map(({ dataset }) => dataset.number));
    expect(numbers.slice(-6)).toEqual(['50', '50', '51', undefined, undefined, '51']);
  });

  test('a large diff comes in pages', async () => {
    await open('history/commit', { repository: 'large', revision: 'main~44' });
    await page.getByText('260 files changed').waitFor();
    await click('button', 'Show more');
    await textsOf('summary > .clip').toEqual(large.lines('ls-tree --name-only main').slice(0, 40));
  });
});

test("the storage page charts each pack's types and delta depths as git verify-pack counts them", async () => {
  await open('storage', { repository: 'acme/app' });
  await textsOf('.figures strong').toEqual(['2', /in-pack: (\d+)/.exec(app.git('count-objects -v'))[1], '0', '–']);
  for (const pack of [1, 0]) {
    await page.locator('.pack').nth(pack).click();
    await page.locator('.pack').nth(pack).and(page.locator('[aria-pressed=true]')).waitFor();
    const name = new URL(page.url()).searchParams.get('pack');
    const entries = app
      .lines(['verify-pack', '-v', app.gitPath(`objects/pack/${name}`)])
      .map((line) => line.split(/ +/))
      .filter(([oid]) => /^[\da-f]{40}$/.test(oid));
    const countOf = (test) => entries.filter(test).length;
    const types = ['commit', 'tree', 'blob', 'tag'];
    await textsOf('.types td:nth-child(2)').toEqual(types.map((type) => `${countOf((entry) => entry[1] === type)}`));
    const bars = await page.locator('.depths li').evaluateAll((items) => items.map(({ title }) => title));
    const depths = [...new Set(entries.map((entry) => entry[5] ?? '0'))].sort();
    expect(bars.map((title) => title.replace(/ objects?$/, ''))).toEqual(
      depths.map((depth) => `Depth ${depth}: ${countOf((entry) => (entry[5] ?? '0') === depth)}`),
    );
  }
});

test('markup in a description, a name, a message or a file is shown as text', async () => {
  const expectNoMarkup = async () => expect(await page.locator('main :is(img, b)').count()).toBe(0);
  await page.goto('/');
  await page.locator('.tile', { hasText: MARKUP }).click();
  await textsOf('.heading p').toEqual([MARKUP]);
  await page.locator('.entry').getByRole('link', { name: ODD_NAME }).click();
  await click('link', `${MARKUP}.html`);
  await textsOf('.line').toEqual([MARKUP]);
  await expectNoMarkup();
  await click('link', 'Refs');
  await textsOf('.ref a').toEqual(['<b>bold</b>', MARKUP, 'main', MARKUP]);
  await expectNoMarkup();
  await page.locator('.ref a').last().click();
  await textsOf('.message > *').toEqual([MARKUP, MARKUP]);
  await page.getByText(`+${MARKUP}`).waitFor();
  await expectNoMarkup();
});

describe('states', () => {
  test.each([
    ['files', { repository: 'absent' }, 'There is no such repository'],
    ['files', { repository: 'empty' }, 'This repository is empty'],
    ['refs', { repository: 'empty' }, 'No refs of this kind'],
    ['storage', { repository: 'empty' }, 'No packs yet'],
    ['history', { repository: 'acme/app', revision: 'absent' }, 'There is no such revision'],
    ['history', { repository: 'acme/app', path: 'absent' }, 'No commit changes this path'],
    ['files', { repository: 'acme/app', path: 'absent' }, 'There is no such path in this revision'],
    ['files', { repository: ODD_NAME, path: 'binary' }, 'This file is not text.'],
    ['absent', {}, 'There is no such page'],
  ])('/%s with %j says: %s', async (path, parameters, message) => {
    await open(path, parameters);
    await page.getByText(message).waitFor();
    expect(await page.getByRole('alert').count()).toBe(0);
  });

  test('a slow answer shows that it is loading, and a failed one can be tried again', async () => {
    const held = new Promise((resolve) => void page.route('**/graphql', resolve, { times: 1 }));
    await page.goto('/');
    await page.getByRole('status', { name: 'Loading' }).waitFor();
    await (await held).fulfill({ json: { errors: [{ message: 'The server is busy.' }] } });
    await textsOf('[role=alert]').toEqual([expect.stringContaining('The server is busy.')]);
    await click('button', 'Try again');
    await textsOf('.tile h2').toContain('acme / app');
    await textsOf('[role=alert]').toEqual([]);
  });

  test('a missing object is named, and the rest of the folder is shown', async () => {
    const oid = odd.git('rev-parse main:lost');
    rmSync(odd.gitPath(`objects/${oid.slice(0, 2)}/${oid.slice(2)}`));
    await open('files', { repository: ODD_NAME });
    await textsOf('[role=alert]').toEqual([expect.stringContaining(oid)]);
    await textsOf('.entry a:first-of-type').toEqual([ODD_NAME, 'binary', 'lost']);
  });
});
