import { statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseSettings } from '../../src/server/settings.js';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

const [EDITOR, GUEST] = ['editor-token-0123456789', 'guest-token-0123456789'];
const APP = { name: 'acme/app' };
const iso = (seconds) => new Date(seconds * 1000).toISOString().replace('.000', '');

let parent, app, empty, head, open, editor, guest;

beforeAll(async () => {
  parent = temporaryFolder();
  app = TestRepository.create({ parent, name: 'acme/app' });
  app.commit('Start', { file: 'x'.repeat(5000) });
  app.git('repack -adq');
  head = app.commit('Go on', { other: 'y' });
  app.git(['branch', 'newer', app.git('commit-tree -m Later HEAD^{tree}')]);
  app.git(['tag', 'newest', app.git('commit-tree -m Latest HEAD^{tree}')]);
  app.git('tag -a v1 -m One');
  app.git(['clone', '-q', '--bare', '--shared', '.', `${parent}/forks/app.git`]);
  app.git(['clone', '-q', '--shared', `${parent}/forks/app.git`, `${parent}/forks/second`]);
  empty = TestRepository.create({ parent, name: 'acme/a b#é', bare: true });
  empty.git('config packgate.archived yes');
  for (const name of ['acme/deep/app', 'acme-labs/app', 'top']) TestRepository.create({ parent, name });
  open = await startServer(parent);
  const tokens = [
    { token: EDITOR, push: ['acme/*'], read: ['**'], identity: 'Editor <Author@example.com>' },
    { token: GUEST, read: ['forks/*'] },
  ];
  const guarded = await startServer(parent, { tokens, allowRefUpdates: true });
  [editor, guest] = [guarded.withToken(EDITOR), guarded.withToken(GUEST)];
});

test('the viewer is the identity of the token, else of the server', async () => {
  const query = '{ viewer { login name email } rateLimit { cost } }';
  expect(await editor.data(query)).toEqual({
    viewer: { login: 'Author', name: 'Editor', email: 'Author@example.com' },
    rateLimit: null,
  });
  expect((await guest.data(query)).viewer).toEqual({
    login: 'packgate',
    name: 'Packgate',
    email: 'packgate@localhost',
  });
});

test('an actor is a user only if an identity has that address', async () => {
  const user = 'user { id databaseId avatarUrl }';
  const fields = `object(expression: "main") { ... on Commit { author { avatarUrl ${user} } committer { ${user} } } }`;
  const { viewer } = await editor.data('{ viewer { id databaseId avatarUrl } }');
  expect((await guest.repository(fields, { name: 'forks/app' })).object).toEqual({
    author: { avatarUrl: viewer.avatarUrl, user: viewer },
    committer: { user: null },
  });
});

test('an avatar needs no token, and differs by address', async () => {
  const pictureOf = async (client) => {
    const response = await fetch((await client.data('{ viewer { avatarUrl(size: 40) } }')).viewer.avatarUrl);
    expect(response.headers.get('content-type')).toBe('image/svg+xml');
    return response.text();
  };
  expect(await pictureOf(editor)).toContain('width="40"');
  expect(await pictureOf(editor)).not.toBe(await pictureOf(guest));
  expect((await open.execute('{ viewer { avatarUrl(size: 0) } }')).errors[0].message).toMatch(/`size` is 0/);
});

describe('an owner', () => {
  const namesIn = async (client, login, page = 'first: 9') =>
    (
      await client.data(`{ repositoryOwner(login: "${login}") { repositories(${page}) { nodes { name } } } }`)
    ).repositoryOwner?.repositories.nodes.map(({ name }) => name);

  test('lists the repositories right in its folder', async () => {
    expect(await namesIn(open, 'acme')).toEqual(['a b#é', 'app']);
    expect(await namesIn(open, 'acme', 'last: 1')).toEqual(['app']);
    expect(await namesIn(open, 'acme/deep')).toEqual(['app']);
    expect(await namesIn(open, '')).toEqual(['top']);
  });

  test.each(['acm', 'acme/', 'acme/app', '..', 'acme/../acme'])('%j does not exist', async (login) => {
    expect(await namesIn(open, login)).toBeUndefined();
  });

  test('is found by its id, but only with a grant', async () => {
    const { id } = (await editor.repository('owner { id }', APP)).owner;
    const query = `{ node(id: "${id}") { ... on RepositoryOwner { login repository(name: "app") { nameWithOwner } } } }`;
    expect((await editor.data(query)).node).toEqual({ login: 'acme', repository: { nameWithOwner: 'acme/app' } });
    expect([(await guest.data(query)).node, await namesIn(guest, 'acme')]).toEqual([null, undefined]);
  });
});

test('a fork names the nearest repository that the caller may read', async () => {
  const fields = 'isFork parent { nameWithOwner parent { nameWithOwner isFork } }';
  expect(await open.repository(fields, { name: 'forks/second' })).toEqual({
    isFork: true,
    parent: { nameWithOwner: 'forks/app', parent: { nameWithOwner: 'acme/app', isFork: false } },
  });
  expect(await guest.repository(fields, { name: 'forks/app' })).toEqual({ isFork: false, parent: null });
});

test('privacy and permission follow the grants', async () => {
  const stateOf = async (client, name) =>
    Object.values(await client.repository('isPrivate visibility isArchived viewerPermission', { name }));
  expect(await stateOf(open, 'acme/app')).toEqual([false, 'PUBLIC', false, 'READ']);
  expect(await stateOf(editor, 'acme/app')).toEqual([true, 'PRIVATE', false, 'WRITE']);
  expect(await stateOf(editor, 'acme/a b#é')).toEqual([true, 'PRIVATE', true, 'READ']);
  expect(await stateOf(editor, 'top')).toEqual([true, 'PRIVATE', false, 'READ']);
});

test('dates come from the visible branches, else from the config file', async () => {
  const dateOf = (name) => iso(app.git(`log -1 --format=%ct ${name}`));
  expect(await open.repository('pushedAt updatedAt', APP)).toEqual({
    pushedAt: dateOf('newer'),
    updatedAt: dateOf('newer'),
  });
  expect((await open.repository('object(expression: "main") { ... on Commit { pushedDate } }', APP)).object).toEqual({
    pushedDate: null,
  });
  const hiding = await startServer(parent, { hideRefs: ['refs/heads/newer'] });
  expect(await hiding.repository('pushedAt', APP)).toEqual({ pushedAt: dateOf('main') });
  expect(await open.repository('pushedAt updatedAt', { name: 'acme/a b#é' })).toEqual({
    pushedAt: null,
    updatedAt: iso(Math.floor(statSync(empty.gitPath('config')).mtimeMs / 1000)),
  });
});

test('a branch at a tree has no date, and one at nothing is a failure', async () => {
  const odd = app.copy();
  const server = await startServer(odd.path);
  writeFileSync(odd.gitPath('refs/heads/a-tree'), `${odd.git('rev-parse HEAD^{tree}')}\n`);
  expect(await server.repository('pushedAt')).toEqual(await open.repository('pushedAt', APP));
  writeFileSync(odd.gitPath('refs/heads/lost'), `${'1'.repeat(40)}\n`);
  expect((await server.failure('pushedAt')).code).toBe('MISSING_OBJECT');
});

test('disk usage counts its own objects', async () => {
  const sizes = app.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectsize:disk)']);
  const packHeaderAndTrailer = 32;
  const bytes = sizes.reduce((sum, size) => sum + Number(size), packHeaderAndTrailer);
  expect(await open.repository('diskUsage', APP)).toEqual({ diskUsage: Math.ceil(bytes / 1024) });
  expect(await open.repository('diskUsage', { name: 'forks/app' })).toEqual({ diskUsage: 0 });
});

describe('URLs', () => {
  const URLS = `url resourcePath cloneUrl commit: object(expression: "main") { commitUrl commitResourcePath ... on Commit { url } }
    tag: object(expression: "v1") { commitUrl } blob: object(expression: "main:file") { oid commitUrl }`;
  const follow = async (url) => (await (await fetch(url)).json()).data.repository;

  test('lead by default to the repository browser', async () => {
    const { url, commit } = await open.repository(URLS, APP);
    expect([url, commit.url]).toEqual([
      `${open.origin}/browse/acme/app`,
      `${open.origin}/browse/acme/app/-/commit/${head}`,
    ]);
  });

  test('lead without it to a query for what they stand for', async () => {
    const open = await startServer(parent, { browser: false });
    const { url, resourcePath, cloneUrl, commit, tag, blob } = await open.repository(URLS, APP);
    expect((await follow(url)).nameWithOwner).toBe('acme/app');
    expect((await follow(commit.url)).object).toMatchObject({ oid: head, message: 'Go on' });
    expect((await follow(blob.commitUrl)).object).toMatchObject({ oid: blob.oid, size: 5000 });
    expect([commit.commitUrl, tag.commitUrl, open.origin + commit.commitResourcePath]).toEqual(
      Array(3).fill(commit.url),
    );
    expect([open.origin + resourcePath, cloneUrl]).toEqual([url, null]);
  });

  test('follow the templates', async () => {
    const templates = {
      webUrl: 'https://example.com/{owner}/{name}/',
      cloneUrl: 'git@example.com:{nameWithOwner}.git',
    };
    const server = await startServer(parent, templates);
    expect((await server.repository(URLS, APP)).commit.commitResourcePath).toBe(`/acme/app/commit/${head}`);
    expect(await server.repository('url cloneUrl', { name: 'acme/a b#é' })).toEqual({
      url: 'https://example.com/acme/a%20b%23%C3%A9/',
      cloneUrl: 'git@example.com:acme/a b#é.git',
    });
    expect(await server.repository('url', { name: 'top' })).toEqual({ url: 'https://example.com/top/' });
    const cgit = await startServer(parent, { webCommitUrl: 'https://example.com/{nameWithOwner}/commit/?id={oid}' });
    expect((await cgit.repository(URLS, APP)).commit.url).toBe(`https://example.com/acme/app/commit/?id=${head}`);
  });

  test.each([
    [{ publicUrl: 'https://git.example.com/' }, {}, 'https://git.example.com/git/avatars/'],
    [{ publicUrl: 'https://example.com/a/b/' }, {}, 'https://example.com/a/b/avatars/'],
    [{}, { host: 'git.example.com', 'x-forwarded-proto': 'https' }, 'https://git.example.com/git/avatars/'],
    [{}, { host: 'user@git.example.com:81/"x' }, 'http://git.example.com:81/git/avatars/'],
    [{}, { host: '<b>' }, 'http://localhost:'],
  ])('with %j and the headers %j start with %s', async (settings, headers, start) => {
    const { origin } = await startServer(parent, { basePath: '/git', public: true, ...settings });
    const response = await new Promise((resolve) =>
      get(`${origin}/git/graphql?query={viewer{avatarUrl}}`, { headers }, resolve),
    );
    expect((await json(response)).data.viewer.avatarUrl.slice(0, start.length)).toBe(start);
  });

  test.each([
    [{ webUrl: 'https://example.com/{repo}' }, /webUrl may have only the placeholders \{nameWithOwner\}/],
    [{ cloneUrl: 'host:{oid}' }, /cloneUrl may have only/],
    [{ webUrl: 'javascript:{name}' }, /webUrl must be an http/],
    [{ publicUrl: 'example.com' }, /publicUrl must be a URL/],
  ])('%j is refused', (settings, message) => {
    expect(() => parseSettings(settings)).toThrow(message);
  });
});

test('the subgraph leaves users to another service', async () => {
  const { sdl } = (await open.data('{ _service { sdl } }'))._service;
  expect(sdl).toContain('viewerPermission');
  expect(sdl).not.toMatch(/type User|: User|viewer:|RateLimit/);
});
