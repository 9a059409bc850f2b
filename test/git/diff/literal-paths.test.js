import { beforeAll, expect, test } from 'vitest';
import { importCommits, latin1, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { startServer } from '../../support/server.js';

const ODD = ['pages/[slug].md', 'app/[id]/page.js', 'what?', 'star*', 'back\\slash', ':colon', ':!bang', ':(open'];
const LOOKALIKES = ['pages/s.md', 'app/i', 'whats', 'stars', 'backslash', 'colon', 'bang'];
const LEGACY = ['café', 'dés', 'dès'].map(latin1);
const files = (paths, content) => paths.map((path) => [path, `${content}\n`]);
let repository, server;

beforeAll(async () => {
  repository = importCommits(TestRepository.create({ bare: true }), [
    { files: files(ODD, 0) },
    { files: [...files(ODD, 0), ...files(LOOKALIKES, 1)] },
    { files: files([...ODD, ...LOOKALIKES, ...LEGACY], 2) },
    { files: files(LOOKALIKES, 3) },
  ]);
  server = await startServer(repository.path);
});

const commit = async (revision, fields) => (await server.repository(onCommit(revision, fields))).object;
const history = async (revision, args) =>
  (await commit(revision, `history(${args}) { nodes { oid } }`)).history.nodes.map(({ oid }) => oid).join('\n');
const changed = async (revision, args) =>
  (await commit(revision, `diff(${args}) { files { nodes { pathRaw } } }`)).diff.files.nodes.map(({ pathRaw }) =>
    Buffer.from(pathRaw, 'base64').toString('latin1'),
  );

test.each([...ODD, 'app/[id]', './app/[id]/'])('%s names itself alone where it exists', async (path) => {
  const quoted = JSON.stringify(path);
  const expected = repository.git(['--literal-pathspecs', 'rev-list', 'c2', '--', path]);
  expect(await history('c2', `path: ${quoted}`)).toBe(expected);
  const own = [ODD.includes(path) ? path : 'app/[id]/page.js'];
  if (ODD.includes(path)) expect(await history('c2', `path: ${quoted}, follow: true`)).toBe(expected);
  expect(await changed('c2', `paths: [${quoted}]`)).toEqual(own);
  // Deleted, so only the old side has it.
  expect(await changed('c3', `paths: [${quoted}]`)).toEqual(own);
});

test.each([
  ['c2', 'pages/*.md'],
  ['c2', ':!pages'],
  ['c3', 'pages/[slug].md'],
])('in %s, which lacks it, %s is a pathspec', async (revision, path) => {
  expect(await history(revision, `path: "${path}"`)).toBe(repository.git(['rev-list', revision, '--', path]));
});

test('a cursor keeps the meaning of its path after the file has gone', async () => {
  const path = 'path: "pages/[slug].md"';
  const { endCursor } = (await commit('c2', `history(${path}, first: 1) { pageInfo { endCursor } }`)).history.pageInfo;
  expect(await history('c3', `${path}, after: "${endCursor}"`)).toBe(repository.git('rev-parse c0'));
});

test.each(['c2', 'c3'])('the diff of %s takes a name that is not UTF-8 as shown, or by its bytes', async (revision) => {
  expect(await changed(revision, 'paths: ["caf\ufffd"]')).toEqual(['café']);
  const raw = latin1('dès').toString('base64');
  expect(await changed(revision, `pathsRaw: ["${raw}"], paths: ["bang"]`)).toEqual(['bang', 'dès']);
});

test('a rename gives the bytes of its old name', async () => {
  const commits = [latin1('café'), 'café'].map((path) => ({ files: [[path, 'menu\n']] }));
  const renamed = await startServer(importCommits(TestRepository.create({ bare: true }), commits).path);
  const { object } = await renamed.repository(onCommit('c1', 'diff { files { nodes { oldPathRaw } } }'));
  expect(object.diff.files.nodes).toEqual([{ oldPathRaw: latin1('café').toString('base64') }]);
});
