import { afterEach, beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { startCommand } from '../support/command.js';
import { TestRepository } from '../support/git.js';
import { viewsOf } from './support/browser.js';
import { openPage } from './support/chromium.js';

const [WRITER, READER] = ['a-token-that-may-write', 'a-token-that-only-reads'];

let site, work, server, page, problems, click, see, poll;

beforeAll(async () => {
  const folder = temporaryFolder();
  site = TestRepository.create({ parent: folder, name: 'site', bare: true });
  TestRepository.create({ parent: folder, name: 'empty', bare: true });
  work = TestRepository.create();
  work.commit('Start', { 'page.txt': 'one\n', 'dos.txt': '\ufeffone\r\ntwo\r\n', 'old.txt': 'old\n' });
  work.git(['push', '-q', site.path, 'main']);
  const tokens = [
    { token: WRITER, read: ['**'], push: ['**'], write: ['**'] },
    { token: READER, read: ['**'] },
  ];
  server = await startCommand([folder, '--allow-ref-updates', '--allow-writes'], {
    env: { PACKGATE_TOKENS: JSON.stringify(tokens) },
  });
  ({ page, problems } = await openPage(server.origin));
  page.setDefaultTimeout(20_000);
  ({ click, see, poll } = viewsOf(page));
  await signIn(WRITER);
});

afterEach(() => expect(problems.splice(0)).toEqual([]));

const open = (path) => page.goto(`/browse/${path}`);
const stored = (expression) => site.bytes(['cat-file', 'blob', expression]).toString();

async function signIn(token) {
  await open('');
  await page.getByLabel('Token', { exact: true }).fill(token);
  await page.keyboard.press('Enter');
  await see('site');
}

async function append(text) {
  await page.locator('.cm-content').click();
  await page.keyboard.press('Control+End');
  await page.keyboard.type(text);
}

async function commit() {
  const before = page.url();
  await click('button', 'Commit changes');
  await poll(() => page.url()).not.toBe(before);
}

function pushElsewhere(files) {
  work.git(['pull', '-q', '--ff-only', site.path, 'main']);
  work.commit('Change it elsewhere', files);
  work.git(['push', '-q', site.path, 'main']);
}

test('an edit keeps the line ends and the byte order mark, and goes on top of changes to other files', async () => {
  await open('site/-/files/dos.txt');
  await click('link', 'Edit');
  await append('three\n');
  pushElsewhere({ 'other.txt': 'other\n' });
  await page.getByLabel('Commit message').fill('Count on');
  await commit();
  await see('three');
  expect(stored('main:dos.txt')).toBe('\ufeffone\r\ntwo\r\nthree\r\n');
  expect(site.lines('log -2 --format=%s')).toEqual(['Count on', 'Change it elsewhere']);
});

test('a stale head keeps the text, also over a reload, and a new branch takes it', async () => {
  await open('site/-/edit/page.txt');
  await append('mine');
  pushElsewhere({ 'page.txt': 'theirs\n' });
  await click('button', 'Commit changes');
  await see('Someone has changed page.txt');
  await page.reload();
  await see('mine');
  await click('button', 'Commit changes');
  await see('Someone has changed page.txt');
  await page.getByLabel('Name of the new branch').fill('mine');
  await commit();
  await see('A merge has 1 conflict');
  expect([stored('main:page.txt'), stored('mine:page.txt')]).toEqual(['theirs\n', 'one\nmine']);
});

test('files are added, uploaded and deleted, and a branch is merged', async () => {
  await open('site/-/new');
  await page.getByLabel('Path').fill('page.txt');
  await append('New');
  await click('button', 'Commit changes');
  await see('There is something at page.txt already');
  await page.getByLabel('Path').fill('docs/new.md');
  await commit();
  expect(stored('main:docs/new.md')).toBe('New');

  const buffer = Buffer.from([0, 255, 13, 10, 128]);
  await open('site/-/upload/docs');
  await page.locator('input[type=file]').setInputFiles({ name: 'a,b.bin', mimeType: 'a/b', buffer });
  await commit();
  expect(site.bytes(['cat-file', 'blob', 'main:docs/a,b.bin'])).toEqual(buffer);

  await open('site/-/delete/old.txt');
  await page.getByLabel('Name of the new branch').fill('tidy');
  await commit();
  await click('button', 'Merge');
  await see('Merge tidy into main');
  expect(site.lines('ls-tree --name-only main')).toEqual(['docs', 'dos.txt', 'other.txt', 'page.txt']);
  expect(site.git('rev-parse main^2')).toBe(site.git('rev-parse tidy'));
});

test('an empty repository gets its first file', async () => {
  await open('empty');
  await click('link', 'Add the first file');
  await page.getByLabel('Path').fill('README.md');
  await append('# Hello');
  await commit();
  await page.getByRole('heading', { name: 'Hello' }).waitFor();
});

test('the storage page runs the maintenance that is needed', async () => {
  await open('site/-/storage');
  await click('button', 'Run it');
  await see('No maintenance is needed');
  site.git('fsck --strict');
  expect(site.git('count-objects -v')).toMatch(/^packs: [1-9]/m);
});

test('a reader is offered no change', async () => {
  await click('button', 'Sign out');
  await signIn(READER);
  await open('site/-/files/page.txt');
  await see('theirs');
  expect(await page.getByRole('link', { name: /Edit|Delete/ }).count()).toBe(0);
  await open('site/-/edit/page.txt');
  await see('You may not change this repository');
});
