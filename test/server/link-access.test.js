import { mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository, writeFile } from '../support/git.js';
import { subscribe } from '../support/parts.js';
import { startServer } from '../support/server.js';

const GRANTS = {
  acme: { read: ['acme/**'], write: ['acme/**'] },
  both: { read: ['priv/*'], write: ['acme/**'] },
  all: { write: ['**'] },
};
const INTO_PRIVATE = [
  'chain',
  'dot-git',
  'folder/secret',
  'inner',
  'link',
  'objects',
  'pointer',
  'tree',
  'via',
  'via-pointer',
];
const OWN = ['alias', 'app', 'outside'];

let parent, secret, blob, acme, both, all;

function link(name, target) {
  mkdirSync(dirname(join(parent, name)), { recursive: true });
  symlinkSync(target, join(parent, `${name}.new`));
  renameSync(join(parent, `${name}.new`), join(parent, name));
}

beforeAll(async () => {
  parent = temporaryFolder();
  secret = TestRepository.create({ parent, name: 'priv/secret' });
  secret.commit('Secret', { file: 'secret\n' });
  blob = secret.git('rev-parse HEAD:file');
  TestRepository.create({ parent, name: 'acme/app' }).commit('Open');
  link('acme/alias', 'app');
  link('acme/outside', TestRepository.create().path);

  link('acme/link', '../priv/secret');
  link('acme/chain', 'link');
  link('acme/folder', '../priv');
  link('acme/dot-git/.git', join(secret.path, '.git'));
  link('acme/inner', TestRepository.create({ parent: secret.path, name: 'vendor/inner' }).path);
  writeFile(join(parent, 'acme/pointer/.git'), 'gitdir: ../../priv/secret/.git\n');
  secret.git(['worktree', 'add', '-q', join(parent, 'acme/tree')]);
  writeFile(join(parent, 'acme/objects/HEAD'), 'ref: refs/heads/main\n');
  for (const name of ['objects', 'refs']) link(`acme/objects/${name}`, secret.gitPath(name));
  link('priv/far', TestRepository.create().path);
  link('acme/via', '../priv/far');
  writeFile(join(parent, 'acme/via-pointer/.git'), 'gitdir: ../../priv/far/.git\n');

  const tokenOf = (name) => `${name}-token-0123456789`;
  const tokens = Object.entries(GRANTS).map(([name, grants]) => ({ token: tokenOf(name), ...grants }));
  const server = await startServer(parent, { tokens, allowWrites: true, followLinks: true });
  [acme, both, all] = Object.keys(GRANTS).map((name) => server.withToken(tokenOf(name)));
});

test('listings leave out what leads into a repository that is not granted', async () => {
  const listed = async (client) => {
    const { repositories } = await client.data('{ repositories(query: "acme/") { totalCount all { nameWithOwner } } }');
    expect(repositories.totalCount).toBe(repositories.all.length);
    return repositories.all.map(({ nameWithOwner }) => nameWithOwner.slice('acme/'.length));
  };
  expect(await listed(acme)).toEqual(OWN);
  expect(await listed(both)).toEqual([...OWN, ...INTO_PRIVATE, 'folder/far'].sort());
});

test.each(INTO_PRIVATE)('acme/%s needs its target granted, whether or not it is open already', async (last) => {
  const name = `acme/${last}`;
  expect(await acme.repository('id', { name })).toBeNull();
  const { id } = await both.repository('id', { name });
  expect(await acme.repository('id', { name })).toBeNull();
  const entity = `_entities(representations: [{ __typename: "Repository", id: "${id}" }]) { __typename }`;
  expect(await acme.data(`{ node(id: "${id}") { id } ${entity} }`)).toEqual({ node: null, _entities: [null] });
});

test('a download does too', async () => {
  const { object } = await both.repository(`object(oid: "${blob}") { ... on Blob { rawUrl } }`, { name: 'acme/link' });
  const status = async ({ origin, headers }) => (await fetch(origin + object.rawUrl, { headers })).status;
  expect([await status(acme), await status(both)]).toEqual([404, 200]);
});

test('a write needs the write grant of the target', async () => {
  const mutation = 'mutation { writeObject(repository: "acme/link", type: BLOB, content: "eA==") { oid } }';
  const code = async (client) => (await client.execute(mutation)).errors?.[0].extensions.code;
  expect([await code(acme), await code(both), await code(all)]).toEqual(['BAD_USER_INPUT', 'FORBIDDEN', undefined]);
});

test('a subscription ends when its link is turned to a repository that is not granted', async () => {
  const subscription = await subscribe(acme, 'subscription { refChanged(repository: "acme/alias") { qualifiedName } }');
  link('acme/alias', '../priv/secret');
  // The folders that are watched are still those of the old target.
  new TestRepository(join(parent, 'acme/app')).git('branch wake');
  expect((await subscription.next()).errors[0].message).toBe('There is no repository named "acme/alias".');
  subscription.close();
});
