import { randomBytes } from 'node:crypto';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { GraphQLError } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { catchLongTimers } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

const [EDITOR, READER, GUEST] = ['editor', 'reader', 'guest'].map((name) => `${name}-token-0123456789`);
const APP = '/repos/acme/app';
const RAW = { accept: 'application/vnd.github.raw' };
const LARGE = randomBytes(3 * 2 ** 20 + 1);

let parent, git, first, head, server;

/** A function that calls a route, and gives `{ status, headers, body }`. */
const clientOf =
  ({ origin }, token) =>
  async (path, { headers, body, ...init } = {}) => {
    const response = await fetch(path.startsWith('/') ? `${origin}/api/v3${path}` : path, {
      headers: { 'content-type': 'application/json', ...(token && { authorization: `token ${token}` }), ...headers },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
      ...init,
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = bytes.length > 0 && response.headers.get('content-type').includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(bytes) : bytes };
  };
const call = (...args) => clientOf(server, EDITOR)(...args);
const read = async (...args) => {
  const { status, body } = await call(...args);
  expect([status, body.message]).toEqual([200, undefined]);
  return body;
};
const failure = async (pending) => {
  const { status, body } = await pending;
  return `${status} ${body.message}`;
};
const oidOf = (expression) => git.git(['rev-parse', expression]);

beforeAll(async () => {
  parent = temporaryFolder();
  git = TestRepository.create({ parent, name: 'acme/app' });
  first = git.commit('Start', { 'docs/a b#é.md': 'Grüße\n', 'docs/deep/x': '', 'docs.txt': 'ab', large: LARGE });
  const links = { 'docs/link': '../docs.txt', 'to-folder': 'docs', outside: '../docs.txt', dangling: 'gone' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(git.path, name));
  git.commit('Link', { '.gitmodules': '[submodule "lib"]\npath = lib\nurl = ../lib.git\n' });
  git.git(`update-index --add --cacheinfo 160000,${first},lib`);
  git.git(['commit', '-qm', 'Add lib\n\nWhy.']);
  head = oidOf('HEAD');
  for (const name of ['topic/one', 'topic/two', 'secret']) git.git(`branch ${name} ${first}`);
  git.git(`tag -a v1 -m One ${first}`);
  git.git('tag refs/heads/shadow');
  TestRepository.create({ parent, name: 'acme/empty', bare: true });
  for (const name of ['top', 'acme/deep/app']) TestRepository.create({ parent, name });
  const tokens = [
    {
      token: EDITOR,
      read: ['**'],
      push: [{ repository: 'acme/*', refs: ['refs/heads'] }],
      identity: 'Ann <author@example.com>',
    },
    { token: READER, read: ['**'] },
    { token: GUEST, read: ['top'] },
  ];
  server = await startServer(parent, {
    tokens,
    allowRefUpdates: true,
    hideRefs: ['refs/heads/secret'],
    corsOrigins: ['https://cms.example.com'],
  });
});

test('the user is the caller, and the only known collaborator', async () => {
  expect(await read('/user')).toMatchObject({
    login: 'author',
    id: expect.any(Number),
    name: 'Ann',
    email: 'author@example.com',
  });
  expect((await call(`${APP}/collaborators/Author`)).status).toBe(204);
  expect(await failure(call(`${APP}/collaborators/other`))).toBe('404 Not Found');
  expect(await failure(clientOf(server, READER)(`${APP}/collaborators/packgate`))).toMatch(
    /^403 Must have push access/,
  );
});

test('a repository', async () => {
  const found = await read(APP);
  expect(found).toMatchObject({
    full_name: 'acme/app',
    owner: { login: 'acme' },
    private: true,
    default_branch: 'main',
    permissions: { push: true },
  });
  expect(await read(found.url)).toEqual(found);
  expect((await clientOf(server, READER)(APP)).body.permissions).toMatchObject({ push: false, pull: true });
  expect(await read('/repos/acme/empty')).toMatchObject({ default_branch: 'main', pushed_at: null });
  for (const path of ['/top', 'acme%2Fdeep/app'])
    expect((await read((await read(`/repos/${path}`)).url)).full_name).toBe(
      path.replace(/^\//, '').replace('%2F', '/'),
    );
});

test('a branch', async () => {
  const { name, commit } = await read(`${APP}/branches/main`);
  const date = git.git('log -1 --date=format-local:%FT%TZ --format=%ad');
  expect([name, commit]).toMatchObject([
    'main',
    {
      sha: head,
      commit: {
        message: 'Add lib\n\nWhy.',
        author: { name: 'Test Author', date },
        tree: { sha: oidOf('main^{tree}') },
      },
      author: { login: 'author' },
      committer: null,
      parents: [{ sha: oidOf('main^') }],
    },
  ]);
  for (const path of ['topic/one', 'topic%2Fone'])
    expect((await read(`${APP}/branches/${path}`)).commit.sha).toBe(first);
  for (const path of ['v1', 'secret', 'shadow', 'topic'])
    expect(await failure(call(`${APP}/branches/${path}`))).toBe('404 Branch not found');
});

test('a ref is found by its whole name, and on the older route also by its start', async () => {
  const tag = await read(`${APP}/git/ref/tags/v1`);
  expect(tag).toMatchObject({ ref: 'refs/tags/v1', object: { type: 'tag', sha: oidOf('v1') } });
  expect(await read(tag.url)).toEqual(tag);
  for (const name of ['heads/topic', 'heads/secret', 'heads/shadow', 'main', 'heads%2F..%2F..%2Fconfig'])
    expect(await failure(call(`${APP}/git/ref/${name}`))).toBe('404 Not Found');
  expect((await read(`${APP}/git/refs/heads/top`)).map(({ ref }) => ref)).toEqual([
    'refs/heads/topic/one',
    'refs/heads/topic/two',
  ]);
  expect((await read(`${APP}/git/refs/heads`)).map(({ ref }) => ref)).toEqual(
    git.lines('for-each-ref --format=%(refname) refs/heads').filter((name) => !name.endsWith('secret')),
  );
});

describe('a tree', () => {
  const linesOf = ({ tree }) =>
    tree.map(({ mode, type, sha, size = '-', path }) => `${mode} ${type} ${sha} ${String(size).padStart(7)}\t${path}`);

  test.each(['main', 'v1', 'topic/one', 'main:docs', 'main^{tree}'])('of %s is what Git lists', async (name) => {
    const list = (...flags) => git.lines(['-c', 'core.quotePath=false', 'ls-tree', '-l', ...flags, name]);
    const found = await read(`${APP}/git/trees/${name}`);
    expect([linesOf(found), found.truncated]).toEqual([list(), false]);
    expect(linesOf(await read(`${found.url}?recursive=1`))).toEqual(list('-r', '-t'));
  });

  test('is no blob, and no hidden ref', async () => {
    expect(await failure(call(`${APP}/git/trees/main:docs.txt`))).toMatch(/^422 /);
    expect(await failure(call(`${APP}/git/trees/secret`))).toBe('404 Not Found');
  });

  test.each([{ maxCost: 30 }, { maxResponseSize: 1200 }])('is cut short by %j, and says so', async (limit) => {
    const { body } = await clientOf(await startServer(parent, limit))(`${APP}/git/trees/main?recursive=1`);
    expect([body.truncated, body.tree.length > 2]).toEqual([true, true]);
  });

  test('that names a lost blob lacks only its size', async () => {
    const damaged = git.copy();
    const oid = oidOf('main:docs.txt');
    rmSync(damaged.gitPath(`objects/${oid.slice(0, 2)}/${oid.slice(2)}`));
    const { body } = await clientOf(await startServer(damaged.path))('/repos//repo/git/trees/main');
    expect(body.tree.filter(({ type, size }) => type === 'blob' && size === undefined).map(({ sha }) => sha)).toEqual([
      oid,
    ]);
  });
});

describe('a blob', () => {
  test.each([
    ['docs/a b#é.md', 'text/plain; charset=utf-8'],
    ['docs.txt', 'text/plain; charset=utf-8'],
    ['docs/deep/x', 'text/plain; charset=utf-8'],
    ['large', 'application/octet-stream'],
  ])('at %s comes whole, by its oid and by its path', async (path, type) => {
    const [sha, bytes] = [oidOf(`main:${path}`), git.bytes(['cat-file', 'blob', `main:${path}`])];
    for (const route of [`git/blobs/${sha}`, `contents/${encodeURIComponent(path)}`]) {
      const { content, ...fields } = await read(`${APP}/${route}`);
      expect([content === bytes.toString('base64'), fields]).toMatchObject([
        true,
        { sha, size: bytes.length, encoding: 'base64' },
      ]);
      const { body, headers } = await call(`${APP}/${route}`, { headers: RAW });
      expect([body.equals(bytes), headers.get('content-type'), headers.get('cache-control')]).toEqual([
        true,
        type,
        'private, no-cache',
      ]);
      expect(headers.get('content-security-policy')).toContain('sandbox');
    }
  });

  test('must be named by the oid of one', async () => {
    expect(await failure(call(`${APP}/git/blobs/main:docs.txt`))).toMatch(/^422 /);
    for (const oid of [head, '1'.repeat(40), '1'.repeat(64)])
      expect(await failure(call(`${APP}/git/blobs/${oid}`))).toBe('404 Not Found');
  });
});

describe('contents', () => {
  const kindsOf = (entries) => entries.map(({ type, path }) => `${type} ${path}`);

  test('of a folder are a list, whose URLs lead on', async () => {
    const entries = await read(`${APP}/contents/docs/?ref=v1`);
    expect(kindsOf(entries)).toEqual(['file docs/a b#é.md', 'dir docs/deep']);
    expect(String(await read(entries[0].download_url))).toBe('Grüße\n');
    expect(await read(entries[0].url)).toMatchObject(entries[0]);
    expect(kindsOf(await read(entries[1].url))).toEqual(['file docs/deep/x']);
    expect(kindsOf(await read(`${APP}/contents`))).toEqual(
      expect.arrayContaining(['file lib', 'symlink outside', 'dir docs']),
    );
    expect(
      await read(`${APP}/contents/?ref=v1`, { headers: { accept: 'application/vnd.github.object+json' } }),
    ).toMatchObject({
      type: 'dir',
      sha: oidOf('v1^{tree}'),
      entries: { length: 3 },
    });
  });

  test('of a link are its file, if it leads to one', async () => {
    expect(await read(`${APP}/contents/docs/link`)).toMatchObject({
      type: 'file',
      path: 'docs.txt',
      content: btoa('ab'),
    });
    for (const name of ['to-folder', 'outside', 'dangling'])
      expect(await read(`${APP}/contents/${name}`)).toMatchObject({
        type: 'symlink',
        target: git.git(`show main:${name}`),
      });
  });

  test('of a submodule are its commit and URL', async () => {
    expect(await read(`${APP}/contents/lib`)).toMatchObject({
      type: 'submodule',
      sha: first,
      submodule_git_url: '../lib.git',
    });
  });

  test('that are absent', async () => {
    expect(await failure(call(`${APP}/contents/docs.txt/x`))).toBe('404 Not Found');
    for (const ref of ['secret', 'main:docs'])
      expect(await failure(call(`${APP}/contents?ref=${ref}`))).toBe(`404 No commit found for the ref ${ref}`);
    expect(await failure(call(`${APP}/contents/..%2Fconfig`))).toMatch(/^422 .*outside the repository/);
  });
});

test('an empty repository says so', async () => {
  for (const path of ['ref/heads/main', 'refs/heads', 'trees/main'])
    expect(await failure(call(`/repos/acme/empty/git/${path}`))).toBe('409 Git Repository is empty.');
  expect(await failure(call('/repos/acme/empty/contents'))).toBe('404 This repository is empty.');
});

describe('every route', () => {
  const paths = () => [
    '',
    '/collaborators/author',
    '/branches/main',
    '/contents/docs.txt',
    '/git/ref/heads/main',
    '/git/refs/heads',
    '/git/trees/main',
    `/git/blobs/${oidOf('main:docs.txt')}`,
  ];

  test('needs a token, and hides what it does not grant', async () => {
    for (const path of paths()) {
      expect(await failure(clientOf(server)(APP + path))).toMatch(/^401 Send a token/);
      expect(await failure(clientOf(server, GUEST)(APP + path))).toBe('404 Not Found');
      expect((await call(APP + path, { method: 'HEAD' })).status).toBeLessThan(300);
    }
  });

  test("passes a plugin's checks", async () => {
    const refuse = () => {
      throw new GraphQLError('Not today.', { extensions: { code: 'FORBIDDEN' } });
    };
    const guarded = clientOf(await startServer(parent, {}, { plugins: [{ onExecute: refuse }] }));
    for (const path of paths()) expect(await failure(guarded(APP + path))).toBe('403 Not today.');
  });

  test('is logged by its name', async () => {
    const own = await startServer(parent);
    for (const path of paths()) await clientOf(own)(APP + path);
    const entries = await own.ended(paths().length, ({ route }) => route === 'rest');
    expect(entries.map(({ operationName }) => operationName).join(' ')).toBe(
      'RestRepository RestCollaborator RestBranch RestContents RestRef RestRef RestTree RestBlob',
    );
  });

  test('has one time limit for all its operations', async () => {
    let count = 0;
    const onExecute = ({ executeFn, setExecuteFn }) =>
      setExecuteFn((args) => {
        const pending = executeFn(args);
        if (++count === 2) expire();
        return pending;
      });
    const own = await startServer(parent, { timeout: '2h' }, { plugins: [{ onExecute }] });
    const expire = catchLongTimers();
    expect(await failure(clientOf(own)(`${APP}/contents/docs.txt`))).toBe('503 The query was stopped after 7200 s.');
    expect(setTimeout.mock.calls.findLast(([, delay]) => delay >= 3_600_000)[1]).toBeLessThan(7_200_000);
  });

  test('answers JSON whatever is accepted', async () => {
    for (const accept of ['text/html', 'text/event-stream'])
      expect((await read('/user', { headers: { accept } })).name).toBe('Ann');
  });
});

test("what is no route fails in GitHub's shape", async () => {
  expect(await call(`${APP}/pulls`)).toMatchObject({
    status: 404,
    body: { message: expect.stringMatching(/^Not Found/), status: '404' },
  });
  expect(await failure(call(`${APP}/contents/docs.txt`, { method: 'PUT' }))).toBe(
    '405 This path takes only HEAD, GET.',
  );
  expect(await failure(call(`${APP}/contents/%E9`))).toMatch(/^400 /);
});

test('a listed origin may use every method', async () => {
  const headers = { origin: 'https://cms.example.com', 'access-control-request-method': 'PATCH' };
  const { status, headers: allowed } = await clientOf(server)(`${APP}/git/refs/heads/x`, {
    method: 'OPTIONS',
    headers,
  });
  expect([status, allowed.get('access-control-allow-methods')]).toEqual([204, expect.stringMatching(/PATCH,DELETE/)]);
});

describe('changing a ref', () => {
  const create = (body, client = call, headers = {}) => client(`${APP}/git/refs`, { method: 'POST', body, headers });
  const update = (name, body, client = call) => client(`${APP}/git/refs/${name}`, { method: 'PATCH', body });
  const remove = (name, client = call) => client(`${APP}/git/refs/${name}`, { method: 'DELETE' });

  test("goes by GitHub's statuses and words", async () => {
    const [ref, name] = ['refs/heads/new/é', 'heads/new/é'];
    expect(await create({ ref, sha: first })).toMatchObject({
      status: 201,
      body: { ref, object: { type: 'commit', sha: first } },
    });
    expect(await failure(create({ ref, sha: head }))).toBe('422 Reference already exists');
    expect(await update(encodeURIComponent(name), { sha: head })).toMatchObject({
      status: 200,
      body: { object: { sha: head } },
    });
    expect(await failure(update(name, { sha: first }))).toBe('422 Update is not a fast forward');
    expect(await failure(update(name, { sha: '1'.repeat(40), force: true }))).toBe('422 Object does not exist');
    expect(oidOf(ref)).toBe(head);
    await update(name, { sha: first, force: true });
    expect(oidOf(ref)).toBe(first);
    expect((await remove(name)).status).toBe(204);
    expect(git.lines(['for-each-ref', ref])).toEqual([]);
    for (const pending of [remove(name), update(name, { sha: head })])
      expect(await failure(pending)).toBe('422 Reference does not exist');
  });

  test('is refused as the mutation is, and changes nothing', async () => {
    const before = git.git('for-each-ref');
    const [reader, open] = [clientOf(server, READER), clientOf(await startServer(parent, { allowWrites: true }))];
    const wanted = { ref: 'refs/heads/x', sha: head };
    expect(await failure(create(wanted, reader))).toMatch(/^403 .*push grant/);
    expect(await failure(create(wanted, open))).toMatch(/^403 .*--allow-ref-updates/);
    expect(await failure(create(wanted, clientOf(server, GUEST)))).toBe('404 Not Found');
    expect(await failure(update('heads/topic/one', { sha: head }, reader))).toMatch(/^403 /);
    expect(await failure(remove('tags/v1'))).toMatch(/^403 /);
    expect(await failure(remove('heads/main'))).toMatch(/^403 /);
    expect(await failure(remove('heads/secret'))).toBe('422 Reference does not exist');
    // Any web page can send this.
    expect(await failure(create(wanted, call, { 'content-type': 'text/plain' }))).toMatch(/^403 .*application\/json/);
    expect(await failure(create('{'))).toBe('400 Problems parsing JSON');
    for (const body of [
      { ref: 'refs/heads/x' },
      { ...wanted, sha: 'main' },
      { ...wanted, ref: 'refs/heads/a..b' },
      [],
      'null',
    ])
      expect(await failure(create(body))).toMatch(/^422 /);
    expect(git.git('for-each-ref')).toBe(before);
  });
});
