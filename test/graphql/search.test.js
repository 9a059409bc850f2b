import { rmSync } from 'node:fs';
import { beforeAll, expect, test, vi } from 'vitest';
import { Operation } from '../../src/graphql/operation.js';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand } from '../support/command.js';
import { onCommit } from '../support/file-trees.js';
import { TestRepository, writeFile } from '../support/git.js';
import { collect, mergeParts, partsOf } from '../support/parts.js';
import { randomHistory } from '../support/random-history.js';
import { inRepository, PAGE_INFO, readAllPages, startServer } from '../support/server.js';

const TOKEN = 'reading-token-0123456789';
const MATCH = 'repository { nameWithOwner } path lineNumber';
const parent = temporaryFolder();
const repositories = {};
let server;

const shown = (nodes) =>
  nodes.map(({ repository, path, lineNumber }) => `${repository.nameWithOwner}:${path}:${lineNumber}`);
const everyMatch = ['acme/a', 'acme/b', 'other/c'].flatMap((name) => [`${name}:dir/g:1`, `${name}:f:2`, `${name}:f:3`]);
const searchCode = (input, fields) => `{ searchCode(query: { pattern: "needle" } ${input}) { ${fields} } }`;
/** Every page of a costly list ends as soon as it may. */
const withNoTime = () => vi.spyOn(Operation.prototype, 'cutoffTime', 'get').mockReturnValue(0);

beforeAll(async () => {
  for (const name of ['acme/a', 'acme/b', 'other/c']) {
    repositories[name] = TestRepository.create({ parent, name });
    repositories[name].commit(name, {
      f: 'one\nthe needle\tin \x1b[2J\nneedle, Needle\nfour\nfive\n',
      'dir/g': 'needle\n',
      h: 'hay\n',
    });
  }
  TestRepository.create({ parent, name: 'acme/empty' });
  repositories['acme/b'].git('branch topic');
  repositories['acme/a'].git('update-ref refs/secret/topic main');
  server = await startServer(parent, { hideRefs: ['refs/secret'] });
});

test('searchCode goes through the repositories by name, at the revision where they have it', async () => {
  const readPage = async (page) => (await server.data(searchCode(page, `nodes { ${MATCH} } ${PAGE_INFO}`))).searchCode;
  for (const backwards of [false, true])
    expect(shown(await readAllPages(readPage, { size: 2, backwards }))).toEqual(everyMatch);
  expect(shown((await readPage('revision: "topic"')).nodes)).toEqual(everyMatch.slice(3, 6));
  expect(shown((await readPage('repositories: ["*/c", "nothing"]')).nodes)).toEqual(everyMatch.slice(6));
  expect((await readPage('revision: "refs/secret/topic"')).nodes).toEqual([]);
});

test('grants hold for searchCode, its cursors and locateObject', async () => {
  const guarded = (await startServer(parent, { tokens: [{ token: TOKEN, read: ['acme/b'] }] })).withToken(TOKEN);
  const { endCursor } = (await server.data(searchCode('first: 1', PAGE_INFO))).searchCode.pageInfo;
  for (const input of ['', `after: "${endCursor}"`, 'repositories: ["**"]'])
    expect(shown((await guarded.data(searchCode(input, `nodes { ${MATCH} }`))).searchCode.nodes)).toEqual(
      everyMatch.slice(3, 6),
    );
  const locate = async (client, oid) =>
    (
      await client.data(`{ locateObject(oid: "${oid}") { nodes { repository { nameWithOwner } } } }`)
    ).locateObject.nodes.map(({ repository }) => repository.nameWithOwner);
  const [blob, commit] = repositories['other/c'].lines('rev-parse main:f main');
  expect(await locate(server, blob)).toEqual(['acme/a', 'acme/b', 'other/c']);
  expect(await locate(server, commit)).toEqual(['other/c']);
  expect([await locate(guarded, blob), await locate(guarded, commit), await locate(server, 'a'.repeat(64))]).toEqual([
    ['acme/b'],
    [],
    [],
  ]);
});

test.each(['nodes', 'nodes @stream', 'all @stream'])('a damaged repository costs one error in %s', async (list) => {
  const folder = temporaryFolder();
  const [first, , last] = ['a', 'b', 'c'].map((name) => repositories['acme/a'].copy({ parent: folder, name }));
  writeFile(first.gitPath('config'), '[core]\nrepositoryformatversion = 9\n');
  for (const oid of last.lines('rev-parse main:f main:dir/g'))
    rmSync(last.gitPath(`objects/${oid.slice(0, 2)}/${oid.slice(2)}`));
  const response = await (
    await startServer(folder)
  ).post(searchCode('', `found: ${list} { ${MATCH} }`), undefined, {
    headers: { accept: list === 'nodes' ? 'application/json' : 'multipart/mixed' },
  });
  const { data, errors } = list === 'nodes' ? await response.json() : mergeParts(await collect(partsOf(response)));
  expect(shown(data.searchCode.found)).toEqual(['b:dir/g:1', 'b:f:2', 'b:f:3']);
  expect(errors.map(({ extensions: { repository, code } }) => [repository, code])).toEqual([
    ['a', 'UNSUPPORTED_FORMAT'],
    ['c', 'MISSING_OBJECT'],
  ]);
});

test('at the time limit a page has what was found, and its cursor goes on to the same whole', async () => {
  withNoTime();
  let pages = 0;
  const readPage = async (page) => (
    pages++,
    (await server.data(searchCode(page, `nodes { ${MATCH} } ${PAGE_INFO}`))).searchCode
  );
  expect(shown(await readAllPages(readPage, { size: 100 }))).toEqual(everyMatch);
  expect(pages).toBeGreaterThan(9);

  const git = randomHistory(5, { size: 30 });
  const other = await startServer(git.path);
  const readCommits = async (page) =>
    (
      await other.repository(
        onCommit('main', `history(changedLines: "txt [01]", ${page}) { nodes { oid } ${PAGE_INFO} }`),
      )
    ).object.history;
  expect((await readCommits('first: 100')).nodes.length).toBeLessThan(2);
  expect((await readAllPages(readCommits, { size: 100 })).map(({ oid }) => oid)).toEqual(
    git.lines(['log', '-s', '--format=%H', '-Gtxt [01]']),
  );
});

test('a page that was cut short says so, if nothing else would', async () => {
  withNoTime();
  const { data, errors } = await server.execute(
    inRepository(onCommit('main', 'grep(query: { pattern: "hay" }) { nodes { path } }'), 'acme/a'),
  );
  expect([data.repository.object.grep.nodes, errors.map(({ extensions }) => extensions.code)]).toEqual([
    [],
    ['TIMEOUT'],
  ]);
});

test('a cursor stays in the commit that its repository was searched at', async () => {
  const git = repositories['acme/a'].copy();
  const own = await startServer(git.path);
  const { endCursor } = (await own.data(searchCode('first: 2', PAGE_INFO))).searchCode.pageInfo;
  git.commit('Later', { f: 'gone\n' });
  expect(shown((await own.data(searchCode(`after: "${endCursor}"`, `nodes { ${MATCH} }`))).searchCode.nodes)).toEqual([
    'repo:f:3',
  ]);
});

test("packgate grep prints as git grep does, and ends with Git's codes", () => {
  const git = repositories['acme/a'];
  const grep = (...args) => runCommand(['grep', ...args]);
  for (const flags of [['-i', '--color=always', '-C1'], ['-l'], ['-cw']]) {
    const expected = git
      .bytes(['grep', '-n', ...flags, 'needle'])
      .toString()
      .replace('\x1b[2J', '\\u001b[2J');
    expect(grep(...flags, 'needle', git.path)).toMatchObject({ status: 0, stdout: expected });
  }
  expect(grep('-E', 'h.y', '--repository', 'acme/*', '-p', 'h', parent).stdout).toBe(
    'acme/a:h:1:hay\nacme/b:h:1:hay\n',
  );
  expect(grep('absent', parent)).toMatchObject({ status: 1, stdout: '' });
  expect(grep('-E', '(', parent)).toMatchObject({
    status: 128,
    stderr: expect.stringContaining('no regular expression'),
  });
  expect(grep('-r', 'nothing', 'x', git.path)).toMatchObject({
    status: 128,
    stderr: expect.stringContaining('names no commit'),
  });
  expect(grep('--unknown', 'x').status).toBe(129);
});
