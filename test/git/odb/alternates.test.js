import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { expectEveryObject, servedObjects, servedText } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { ALL_OBJECTS, filesOf, packedRepository } from '../../support/storage.js';

/** Repositories side by side, each with one blob: its name. */
function family(...names) {
  const parent = temporaryFolder();
  return names.map((name) => {
    const repository = TestRepository.create({ parent, name, bare: true });
    return Object.assign(repository, { blob: repository.writeObject('blob', name) });
  });
}

const borrow = (repository, text) => writeFile(repository.gitPath('objects/info/alternates'), text);
const sourcePaths = async (server) => (await server.repository('sources { path }')).sources.map(({ path }) => path);

test("alternates are transitive to Git's depth, each relative to its own object directory", async () => {
  const chain = family('repo', ...Array.from({ length: 8 }, (_, depth) => `${'deeper/'.repeat(depth)}pool`));
  borrow(chain[0], '../../pool.git/objects\n');
  for (const repository of chain.slice(1, -1)) borrow(repository, '../../deeper/pool.git/objects\n');
  const listed = await servedObjects(await startServer(chain[0].path));
  expect(listed).toEqual(chain[0].lines(ALL_OBJECTS));
  expect(listed).toHaveLength(7);
});

test('C-quoted paths, comments, trailing slashes and absolute paths are read, and shown as relative', async () => {
  const [repository, , , absolute] = family('repo', 'tab\tand é', 'slash', 'absolute');
  borrow(
    repository,
    `# note\n\n"../../tab\\tand \\303\\251.git/objects"\n../../slash.git/objects//\n${absolute.path}/objects`,
  );
  const server = await startServer(repository.path);
  expect(await servedObjects(server)).toEqual(repository.lines(ALL_OBJECTS));
  expect(await sourcePaths(server)).toEqual([
    'objects',
    ...['tab\tand é', 'slash', 'absolute'].map((name) => `../${name}.git/objects`),
  ]);
});

test('CRLF and a byte-order mark are accepted', async () => {
  const [repository, pool] = family('repo', 'pool');
  borrow(repository, '\ufeff../../pool.git/objects\r\n');
  expect(await servedText(await startServer(repository.path), pool.blob)).toBe('pool');
});

test('UTF-16, which Git cannot read either, is a warning that says so', async () => {
  const [repository] = family('repo', 'pool');
  borrow(repository, Buffer.from('\ufeff../../pool.git/objects\r\n', 'utf16le'));
  const server = await startServer(repository.path);
  expect(await sourcePaths(server)).toEqual(['objects']);
  expect(server.logs.filter(({ warning }) => warning?.includes('UTF-16'))).toHaveLength(1);
});

test('duplicates and cycles count once', async () => {
  const [repository, pool] = family('repo', 'pool');
  symlinkSync(pool.path, join(pool.path, '../link.git'));
  borrow(repository, '../../pool.git/objects\n../../link.git/objects\n../../pool.git/./objects/\n.\n');
  borrow(pool, '../../repo.git/objects\n');
  expect(await sourcePaths(await startServer(repository.path))).toEqual(['objects', '../pool.git/objects']);
});

test('a missing one is one warning, and is used once it is there', async () => {
  const [repository] = family('repo');
  borrow(repository, '../../late.git/objects\n');
  const server = await startServer(repository.path);
  expect([await servedText(server, repository.blob), await sourcePaths(server)]).toEqual(['repo', ['objects']]);
  expect(server.logs.filter(({ warning }) => warning?.includes('../late.git/objects'))).toHaveLength(1);
  const late = TestRepository.create({ parent: join(repository.path, '..'), name: 'late', bare: true });
  expect(await servedText(server, late.writeObject('blob', 'late'))).toBe('late');
});

test('the objects of one that is dropped are gone in the next request', async () => {
  const [repository, pool] = family('repo', 'pool');
  borrow(repository, '../../pool.git/objects\n');
  const server = await startServer(repository.path);
  expect(await servedText(server, pool.blob)).toBe('pool');
  borrow(repository, '');
  expect(await servedText(server, pool.blob)).toBeNull();
});

test('one without a multi-pack-index does not hide ours', async () => {
  const [repository, pool] = [packedRepository(2), packedRepository(4)];
  repository.git('multi-pack-index write');
  const own = repository.lines(ALL_OBJECTS);
  borrow(repository, `${pool.path}/objects\n`);
  const server = await startServer(repository.path);
  await expectEveryObject(server, repository.lines(ALL_OBJECTS));
  expect(
    await server.repository(`multiPackIndex { objectCount } sources { isLocal multiPackIndex { packCount } }
      objects(filter: { localOnly: true }) { totalCount }`),
  ).toEqual({
    multiPackIndex: { objectCount: own.length },
    sources: [
      { isLocal: true, multiPackIndex: { packCount: 1 } },
      { isLocal: false, multiPackIndex: null },
    ],
    objects: { totalCount: own.length },
  });
});

test('with authentication, nothing names an alternate that the caller may not read', async () => {
  const parent = temporaryFolder();
  const secret = packedRepository(3, { parent, name: 'secret' });
  secret.git('repack -adq');
  const fork = TestRepository.create({ parent, bare: true });
  borrow(fork, '../../secret.git/objects\n');
  const tokens = [
    { token: 'narrow-token-0123456789', read: ['repo'] },
    { token: 'wide-token-0123456789ab', read: ['*'] },
  ];
  const server = await startServer(parent, { tokens });
  const [narrow, wide] = tokens.map(({ token }) => server.withToken(token));
  const PACKS = 'packs { nodes { id source { path } } }';
  const [[hidden], [shown]] = [
    (await narrow.repository(PACKS)).packs.nodes,
    (await wide.repository(PACKS)).packs.nodes,
  ];
  const find = async (id) => (await narrow.data(`{ node(id: "${id}") { id } }`)).node;

  expect([await sourcePaths(narrow), await sourcePaths(wide)]).toEqual([['objects'], ['objects', shown.source.path]]);
  expect([hidden.source.path, shown.source.path]).toEqual(['alternate-1', '../secret.git/objects']);
  expect([await find(hidden.id), await find(shown.id)]).toEqual([{ id: hidden.id }, null]);

  const tip = secret.git('rev-parse main');
  writeFile(filesOf(secret, '.pack')[0], 'Not a pack, but long enough to be taken for one.');
  const failure = await narrow.failure(`object(oid: "${tip}") { raw }`);
  expect(failure.file).toMatch(/^alternate-1\/pack\/pack-/);
  expect(JSON.stringify(failure)).not.toContain('secret');
});
