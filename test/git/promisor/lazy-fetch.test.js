import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { COMMAND } from '../../support/command.js';
import { TestRepository } from '../../support/git.js';
import { partialClone, startRemote } from '../../support/remote.js';
import { inRepository, startServer } from '../../support/server.js';

const COMMITS = 40;
const text = (seed, changed = {}) =>
  Array.from({ length: 60 }, (_, n) => changed[n] ?? `${seed} has a line ${n}\n`).join('');

/** `main` changes one line of a file in each commit, and then moves and edits files. `side` edits the same files. */
function buildSource(init) {
  const source = TestRepository.create({ bare: true, init });
  const data = (content) => `data ${Buffer.byteLength(content)}\n${content}\n`;
  let time = 1e9;
  const commit = (branch, files, from = '') =>
    `commit refs/heads/${branch}\ncommitter Old Name <old@example.com> ${time++} +0000\n${data('Change')}${from}` +
    Object.entries(files)
      .map(([path, content]) => (content === null ? `D ${path}\n` : `M 100644 inline ${path}\n${data(content)}`))
      .join('');
  const each = (make) => Object.fromEntries(Array.from({ length: 12 }, (_, n) => make(n)));
  let input = commit('main', {
    ...each((n) => [`lib/part${n}/file.txt`, text(`lib ${n}`)]),
    ...each((n) => [`old/name${n}.txt`, text(`moved ${n}`)]),
    '.mailmap': 'New Name <new@example.com> <old@example.com>\n',
    '.gitmodules': '[submodule "one"]\n\tpath = one\n\turl = ../one\n',
    'large.txt': text('large').repeat(1000),
  });
  for (let number = 0, changed = {}; number < COMMITS; number++) {
    changed[number] = `Changed in ${number}\n`;
    input += commit('main', { 'src/deep/story.txt': text('story', changed) });
  }
  input += commit(
    'side',
    each((n) => [`lib/part${n}/file.txt`, text(`lib ${n}`, { 50: 'Side\n' })]),
    'from refs/heads/main\n',
  );
  input += commit('main', {
    ...each((n) => [`lib/part${n}/file.txt`, text(`lib ${n}`, { 1: 'Main\n' })]),
    ...each((n) => [`old/name${n}.txt`, null]),
    ...each((n) => [`new/${n % 2 ? 'name' : 'other'}${n}.txt`, text(`moved ${n}`, { 3: 'Edited\n' })]),
  });
  source.git('fast-import --quiet', { input });
  return source;
}

const onMain = (fields) => `object(expression: "main") { ... on Commit { ${fields} } }`;

/** With the most fetches that each may take in a clone without blobs, and in one without trees. */
const QUESTIONS = {
  'a file': ['object(expression: "main:large.txt") { ... on Blob { byteSize text } }', 1, 2],
  'a listing': [onMain('files(recursive: true) { totalCount nodes { path size lineCount } }'), 2, 3],
  'a listing from its end': [onMain('files(recursive: true, last: 5) { nodes { path object { size } } }'), 1, 2],
  'a diff': [onMain('diff { additions files { nodes { path oldPath similarity deletions patch } } }'), 3, 4],
  'the totals of a history': [onMain('history(first: 30) { nodes { additions changedFiles } }'), 8, 10],
  'a blame': [onMain('blame(path: "src/deep/story.txt") { ranges { startingLine commit { oid } } }'), 1, 4],
  'a merge': ['compare(base: "main", head: "side") { merge { isClean treeOid } }', 1, 2],
  "a path's history": [onMain('history(path: "src/deep") { totalCount nodes { oid } }'), 0, 3],
  'a followed history': [onMain('history(path: "new/other0.txt", follow: true) { nodes { oid } }'), 1, 4],
  'last commits': [onMain('tree { entries { name lastCommit { oid } } }'), 0, 3],
  'a search': [onMain('grep(query: { pattern: "Main" }) { nodes { path lineNumber } }'), 2, 4],
  'a pickaxe': [onMain('history(path: "src/deep/story.txt", pickaxe: "Changed in 3") { nodes { oid } }'), 4, 7],
  'the mailmap': [onMain('author { mailmapped { name } }'), 1, 2],
  submodules: ['submodules { nodes { name gitUrl } }', 1, 2],
  'a format': ['refs(refPrefix: "refs/heads/") { nodes { format(template: "%(authorname:mailmap)") } }', 1, 2],
};

let source, remote, complete, settings;
const templates = {};
const cloneOf = (filter = 'blob:none') => (templates[filter] ??= partialClone(source, remote.url, filter)).copy();

async function serve(filter, more) {
  const clone = cloneOf(filter);
  remote.fetches();
  return { clone, server: await startServer(clone.path, { ...settings, ...more }) };
}

beforeAll(async () => {
  source = buildSource();
  remote = await startRemote(source);
  settings = { lazyFetchOrigins: [remote.origin] };
  complete = await startServer(source.path);
});

describe.each([
  ['blob:none', 1],
  ['tree:0', 2],
])('a clone with %s', (filter, column) => {
  test.each(Object.keys(QUESTIONS))('answers as the complete repository does, in few fetches: %s', async (name) => {
    const [fields] = QUESTIONS[name];
    const { clone, server } = await serve(filter);
    const expected = await complete.repository(fields);
    expect(await server.repository(fields)).toEqual(expected);
    expect(remote.fetches().length).toBeLessThanOrEqual(QUESTIONS[name][column]);
    expect(await server.repository(fields)).toEqual(expected);
    expect(remote.requests).toEqual([]);
    clone.expectSound();
    expect(clone.litter()).toEqual([]);
  });

  test('merges a branch', async () => {
    const { clone, server } = await serve(filter, { allowRefUpdates: true });
    const { id } = await server.repository('id');
    await server.data(
      `mutation { mergeBranch(input: { repositoryId: "${id}", base: "main", head: "side" }) { clientMutationId } }`,
    );
    expect(clone.git('rev-parse main^{tree}')).toBe(source.git('merge-tree --write-tree main side'));
    clone.expectSound();
  });

  test('serves the library', async () => {
    const collect = async (items) => {
      const all = [];
      for await (const item of items) all.push(item);
      return all;
    };
    const calls = [
      (one) => one.resolve('main:src/deep/story.txt'),
      (one) => collect(one.files('main', { recursive: true })),
      (one) => collect(one.history('main', { path: 'src' })),
      (one) => one.blame('main', 'src/deep/story.txt'),
      (one) => one.formatObject('%(objectsize)', 'main:large.txt'),
      async (one) => (await one.previewMerge('main', 'side')).treeOid,
      async (one) => one.readText(await one.resolve('main:.mailmap')),
      async (one) => Buffer.concat(await collect(one.streamContent(await one.resolve('main:.mailmap')))),
      async (one) => {
        const patches = [];
        for (const change of await one.diff('main~', 'main')) patches.push(await change.patch());
        return patches;
      },
      async (one) => {
        const oid = await one.resolve('main:.mailmap');
        await one.fetchObjects([oid]);
        return one.readContent(oid);
      },
    ];
    const whole = openRepository(source.path);
    for (const call of calls) {
      const partial = openRepository(cloneOf(filter).path, { lazyFetch: { origins: [remote.origin] } });
      remote.fetches();
      expect(await call(partial)).toEqual(await call(whole));
      expect(remote.fetches().length, String(call)).toBeLessThanOrEqual(4);
      partial.close();
    }
    whole.close();
  });
});

test('a stream goes on after each folder that it has to fetch', async () => {
  const { clone } = await serve('tree:2');
  const partial = openRepository(clone.path, { lazyFetch: { origins: [remote.origin] } });
  const paths = [];
  for await (const { path } of partial.files('main', { recursive: true })) paths.push(path);
  partial.close();
  expect(paths).toEqual(source.lines('ls-tree -r --name-only main'));
  expect(remote.fetches().length).toBeLessThanOrEqual(4);
});

test.each(['sha1', 'sha256'])('with %s, the pack has the index that Git would give it', async (hash) => {
  const own = buildSource([`--object-format=${hash}`]);
  const { url, origin } = await startRemote(own);
  const clone = partialClone(own, url);
  const [first] = clone.packs();
  const server = await startServer(clone.path, { lazyFetchOrigins: [origin] });
  await server.repository(QUESTIONS['a blame'][0]);
  const [fetched] = clone.packs().filter((name) => name !== first);
  expect(
    readdirSync(clone.packPath())
      .filter((name) => name.startsWith(fetched))
      .sort(),
  ).toEqual(['idx', 'pack', 'promisor', 'rev'].map((extension) => `${fetched}.${extension}`));
  expect(clone.entriesOf(fetched).filter(({ depth }) => depth > 0).length).toBeGreaterThan(COMMITS / 2);
  const theirs = join(temporaryFolder(), 'theirs');
  clone.git(['index-pack', '--rev-index', '-o', `${theirs}.idx`, clone.packPath(`${fetched}.pack`)]);
  for (const extension of ['idx', 'rev']) {
    expect(readFileSync(clone.packPath(`${fetched}.${extension}`))).toEqual(readFileSync(`${theirs}.${extension}`));
  }
  clone.expectSound();
  expect(server.logs.filter(({ msg }) => msg === 'fetch')).toMatchObject([
    { repository: 'repo', origin, objects: COMMITS },
  ]);
});

test('a shallow clone fetches, also from a remote that cannot filter', async () => {
  const own = source.copy({ name: 'repo.git' });
  const { url, origin } = await startRemote(own);
  const clone = partialClone(own, url, 'tree:0', ['--depth=2']);
  own.git('config uploadpack.allowFilter false');
  const server = await startServer(clone.path, { lazyFetchOrigins: [origin] });
  const [fields] = QUESTIONS['a diff'];
  expect(await server.repository(fields)).toEqual(await complete.repository(fields));
  expect(await server.repository(`object(oid: "${own.git('rev-parse main~2')}") { oid }`)).toEqual({ object: null });
  clone.expectSound();
});

describe('an oid that a caller names', () => {
  test('is fetched if the remote has promised it', async () => {
    const { server } = await serve();
    const [one, other] = source.lines('rev-parse main~7:src/deep/story.txt main:large.txt');
    expect(await server.repository(`object(oid: "${one}") { type }`)).toEqual({ object: { type: 'BLOB' } });
    const response = await fetch(`${server.origin}/raw/${other}?repository=repo`);
    expect(await response.text()).toBe(source.bytes(['cat-file', 'blob', other]).toString());
    expect(remote.fetches()).toEqual([[one], [other]]);
  });

  test('is not asked for otherwise, even through a tree of the repository’s own', async () => {
    const { clone, server } = await serve();
    const secret = source.writeObject('blob', 'No clone has been told of this.\n');
    const commit = source.git('commit-tree -m Hidden main^{tree}');
    const tree = clone.writeObject('tree', Buffer.concat([Buffer.from('100644 bait\0'), Buffer.from(secret, 'hex')]));
    expect(
      await server.repository(`object(oid: "${secret}") { oid } lookupObjects(expressions: ["${commit}"]) { oid }`),
    ).toEqual({
      object: null,
      lookupObjects: [null],
    });
    expect((await fetch(`${server.origin}/raw/${secret}?repository=repo`)).status).toBe(404);
    expect(await server.failure(`object(expression: "${tree}:bait") { oid }`)).toMatchObject({
      code: 'MISSING_OBJECT',
    });
    expect(await server.failure(`object(oid: "${tree}") { ... on Tree { entries { lineCount } } }`)).toMatchObject({
      promised: false,
      message: expect.stringContaining('nothing that came from its remote names it'),
    });
    expect(remote.requests).toEqual([]);
  });
});

describe('requests at the same time', () => {
  const [FILE] = QUESTIONS['a file'];

  /** Holds the next fetch. Gives its response once it has come, and a function that lets it go on. */
  function hold() {
    return new Promise((arrived) => {
      remote.intercept = ({ method }, response) =>
        method === 'POST' && new Promise((release) => ((remote.intercept = undefined), arrived({ response, release })));
    });
  }

  /** Until a request has got as far as waiting for its fetch. */
  async function joined(server, ask) {
    const { promisor } = server.registry.open('repo').odb;
    const { fetch: original } = promisor;
    const asked = new Promise((resolve) => {
      promisor.fetch = (...args) => (resolve(), original.apply(promisor, args));
    });
    const answer = ask();
    await asked;
    await server.repository('name');
    return { answer };
  }

  test('share one fetch, which outlives the request that began it', async () => {
    const { server } = await serve();
    const held = hold();
    const leave = new AbortController();
    const first = server.post(inRepository(FILE), {}, { signal: leave.signal }).catch(() => 'left');
    const { release } = await held;
    const { answer } = await joined(server, () => server.repository(FILE));
    leave.abort();
    expect(await first).toBe('left');
    await server.ended(2);
    release(false);
    expect(await answer).toEqual(await complete.repository(FILE));
    expect(remote.fetches()).toHaveLength(1);
  });

  test('stop a fetch when the last of them leaves', async () => {
    const { clone, server } = await serve();
    const held = hold();
    const leave = new AbortController();
    const request = server.post(inRepository(FILE), {}, { signal: leave.signal }).catch(() => undefined);
    const { response } = await held;
    const closed = new Promise((resolve) => response.once('close', resolve));
    leave.abort();
    await Promise.all([request, closed]);
    expect(await server.repository(FILE)).toEqual(await complete.repository(FILE));
    expect(clone.litter()).toEqual([]);
  });
});

test('`packgate query` fetches, with credentials from its variable', async () => {
  const { path } = cloneOf();
  const [fields] = QUESTIONS.submodules;
  const env = { PACKGATE_LAZY_FETCH_CREDENTIALS: JSON.stringify([{ origin: remote.origin, token: 's3cret' }]) };
  remote.fetches();
  const args = [COMMAND, 'query', inRepository(fields), path, '--lazy-fetch-origins', remote.origin];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env });
  expect(JSON.parse(stdout).data.repository).toEqual(await complete.repository(fields));
  expect(remote.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer s3cret', 'Bearer s3cret']);
});

test('maintenance and verification fetch nothing', async () => {
  const clone = cloneOf('tree:0');
  const partial = openRepository(clone.path, { lazyFetch: { origins: [remote.origin] } });
  remote.fetches();
  await partial.packObjects({ revisions: ['main'] });
  await expect(partial.packObjects({ revisions: ['main:src'] })).rejects.toMatchObject({ code: 'MISSING_OBJECT' });
  await partial.maintain();
  await partial.verify();
  partial.close();
  expect(remote.requests).toEqual([]);
  clone.expectSound();
});
