import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { TestRepository } from '../../support/git.js';
import { servedRefs } from '../../support/served.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';
import { ALL_REFS, packedRepository } from '../../support/storage.js';

let original;
beforeAll(() => void (original = packedRepository(1)));

/** A folder with copies of one repository under these paths, and its server. */
async function serving(...names) {
  const parent = join(temporaryFolder(), 'served');
  for (const name of names) original.copy({ parent, name });
  return { parent, server: await startServer(parent) };
}

const namesOf = async (server) =>
  (await server.data('{ repositories { all { nameWithOwner } } }')).repositories.all.map((node) => node.nameWithOwner);
const isFound = async (server, name) => (await server.repository('isEmpty', { name })) !== null;

test('nested repositories page by name in byte order, both ways, and none is opened for that', async () => {
  const { server } = await serving('a.git', 'a/b.git', 'a-b', 'a/c/d.git', 'B.git', 'é.git', 'a.git/inner.git');
  for (const backwards of [false, true]) {
    const nodes = await readAllPages(
      async (page) =>
        (await server.data(`{ repositories(${page}) { nodes { nameWithOwner } ${PAGE_INFO} } }`)).repositories,
      { size: 2, backwards },
    );
    expect(nodes.map(({ nameWithOwner }) => nameWithOwner)).toEqual(['B', 'a', 'a-b', 'a/b', 'a/c/d', 'é']);
  }
  expect(server.counters).toMatchObject({ fileReads: 0, rescans: 0 });
  expect(await server.data('{ repository(owner: "a/c", name: "d") { name owner { login } } }')).toEqual({
    repository: { name: 'd', owner: { login: 'a/c' } },
  });
});

test('repositories that appear, vanish or are made anew are noticed', async () => {
  const { parent, server } = await serving('first.git');
  expect([await namesOf(server), await isFound(server, 'acme/new')]).toEqual([['first'], false]);
  const added = original.copy({ parent, name: 'acme/new.git' });
  expect([await namesOf(server), await servedRefs(server, 'acme/new')]).toEqual([
    ['acme/new', 'first'],
    added.lines(ALL_REFS),
  ]);

  rmSync(added.path, { recursive: true });
  const anew = packedRepository(2, { parent, name: 'acme/new', init: ['--object-format=sha256'] });
  expect(await servedRefs(server, 'acme/new')).toEqual(anew.lines(ALL_REFS));
  renameSync(join(parent, 'acme'), join(parent, 'other'));
  expect([await namesOf(server), await isFound(server, 'acme/new')]).toEqual([['first', 'other/new'], false]);
  rmSync(join(parent, 'other/new.git/HEAD'));
  expect([await namesOf(server), await isFound(server, 'other/new')]).toEqual([['first'], false]);
});

test('a link is followed inside the served folder, but not out of it', async () => {
  const { parent, server } = await serving('real.git');
  const outside = TestRepository.create();
  mkdirSync(join(parent, 'tree'));
  for (const [name, target] of Object.entries({
    alias: 'real.git',
    loop: '.',
    out: outside.path,
    folder: join(outside.path, '..'),
    'tree/.git': join(outside.path, '.git'),
  })) {
    symlinkSync(target, join(parent, name));
  }
  expect(await namesOf(server)).toEqual(['alias', 'real']);
  for (const name of ['alias', 'real', 'loop/real', 'out', 'folder/repo', 'tree']) {
    expect([name, await isFound(server, name)]).toEqual([name, ['alias', 'real'].includes(name)]);
  }
});

test.each(['acme', 'acme/app.git'])(
  'an open repository goes when %s is moved out and a link is left',
  async (moved) => {
    const { parent, server } = await serving('acme/app.git');
    expect(await isFound(server, 'acme/app')).toBe(true);
    renameSync(join(parent, moved), join(parent, '../moved'));
    symlinkSync(join(parent, '../moved'), join(parent, moved));
    expect(await isFound(server, 'acme/app')).toBe(false);
  },
);

test('no other spelling of a path is a name', async () => {
  const { parent, server } = await serving('acme/app.git', '../secret.git', 'tree/.git');
  expect(await namesOf(server)).toEqual(['acme/app', 'tree']);
  const spellings = [
    '../secret',
    'acme/../../secret',
    `${parent}/../secret`,
    'acme/../acme/app',
    './acme/app',
    'acme//app',
  ];
  const oddities = [
    '',
    '.',
    '/',
    'acme',
    'acme/app/',
    'acme/app.git',
    'ACME/app',
    'tree/.git',
    'tree/',
    'a\0',
    'x'.repeat(9000),
  ];
  for (const name of [...spellings, ...oddities]) expect([name, await isFound(server, name)]).toEqual([name, false]);
});

test('with followLinks, links lead out of the folder and to folders, but never in a circle', async () => {
  const [parent, outside] = [temporaryFolder(), temporaryFolder()];
  const { path } = original.copy({ parent: outside, name: 'app.git' });
  symlinkSync(parent, join(outside, 'back'));
  for (const [name, target] of Object.entries({ 'one.git': path, acme: outside, loop: '.', up: '..', self: 'self' }))
    symlinkSync(target, join(parent, name));
  const server = await startServer(parent, { followLinks: true });
  expect(await namesOf(server)).toEqual(['acme/app', 'one']);
  for (const name of ['acme/app', 'one', 'loop/one', 'acme/back/one', 'self'])
    expect([name, await isFound(server, name)]).toEqual([name, ['acme/app', 'one'].includes(name)]);
});

test('of two namesakes the bare one is served, also if it comes later, and what is not served is a warning', async () => {
  const [parent, second, empty] = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  TestRepository.create({ parent, name: 'app' });
  TestRepository.create({ parent, name: 'odd.git' });
  original.copy({ parent, name: 'odd' });
  TestRepository.create({ parent: second, name: 'odd' });
  symlinkSync(original.path, join(parent, 'out'));
  const server = await startServer([parent, second, empty]);
  const isBare = async (name) => (await server.repository('isBare', { name })).isBare;
  expect(await isBare('app')).toBe(false);
  TestRepository.create({ parent, name: 'app', bare: true });
  expect([await isBare('app'), await isBare('odd'), await namesOf(server)]).toEqual([true, true, ['app', 'odd']]);

  server.logs.length = 0;
  expect(server.registry.survey()).toEqual(['app', 'odd']);
  expect(server.logs.map(({ msg }) => msg).filter((msg) => msg !== 'request')).toEqual([
    `Two repositories have the name "app": "${parent}/app.git" is used, and "${parent}/app" is not.`,
    `Two repositories have the name "odd": "${parent}/odd" is used, and "${parent}/odd.git" is not.`,
    `Two repositories have the name "odd": "${parent}/odd" is used, and "${second}/odd" is not.`,
    `There is no Git repository in "${empty}".`,
    `The symbolic link "${parent}/out" was not followed. Add --follow-links to follow links.`,
  ]);
});

test('a path may be shown to whoever is granted the repository around it', async () => {
  const { parent, server } = await serving('acme/app.git', 'priv/secret');
  const paths = [`${parent}/acme/app.git/objects`, `${parent}/priv/secret/.git/objects`, original.gitPath('objects')];
  const shown = (isGranted) => paths.map((path) => server.registry.mayShowPath(path, isGranted));
  expect(shown((name) => name === 'acme/app')).toEqual([true, false, false]);
  expect(shown((name) => name === 'priv/secret')).toEqual([false, true, false]);
  expect(shown(() => true)).toEqual([true, true, true]);
});
