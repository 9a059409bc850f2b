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
