import { beforeAll, expect, test } from 'vitest';
import * as library from '../../../src/git/index.js';
import { afterFile, temporaryFolder } from '../../support/cleanup.js';
import { TestRepository } from '../../support/git.js';
import { collect } from '../../support/parts.js';

let git, repository, first, second;

beforeAll(() => {
  git = TestRepository.create();
  first = git.commit('First', { 'café.txt': 'one\n' });
  git.git('tag -a v1 -m Één');
  second = git.commit('Second\n\nBody', { other: 'two\n' });
  git.git('repack -adq');
  repository = library.openRepository(git.path);
  afterFile(() => repository.close());
});

test('the exports are the supported ones', () => {
  expect(Object.keys(library).sort()).toEqual(['GitError', 'openRepository']);
});

test('objects read as Git has them', async () => {
  const [tree, blob, tag] = git.lines(`rev-parse ${first}: ${first}:café.txt v1`);
  expect(await repository.resolve('v1:café.txt')).toBe(blob);
  expect(repository.findObject(blob.toUpperCase())).toEqual({ type: 'blob', size: 4 });
  repository.readContent(blob).fill(0);
  expect(Buffer.concat(await collect(repository.streamContent(blob))).toString()).toBe('one\n');
  expect(repository.readTree(tree)).toEqual([{ name: 'café.txt', mode: 0o100644, oid: blob }]);
  expect(repository.readTag(tag)).toMatchObject({ name: 'v1', target: first, message: 'Één\n' });
  expect(repository.readCommit(second)).toMatchObject({
    parents: [first],
    author: { name: 'Test Author', time: Number(git.git('log -1 --format=%at')), timezone: '+0000' },
    message: 'Second\n\nBody\n',
  });
});

test('refs and history are those of Git, also after it has changed them', async () => {
  const third = git.commit('Third', { other: 'three\n' });
  const refs = await collect(repository.refs({ contains: [first], sort: ['creatordate'] }));
  expect(refs.map(({ name, oid }) => `${name} ${oid}`)).toEqual(
    git.lines(['for-each-ref', '--sort=creatordate', '--format=%(refname) %(objectname)']),
  );
  expect(await collect(repository.history('main'))).toEqual([third, second, first]);
  expect(await collect(repository.history('main', { path: 'other', exclude: [second] }))).toEqual([third]);
});

test('absence is undefined where it may be, and bad input is a GitError with a code', async () => {
  const absent = '1'.repeat(40);
  expect([repository.findObject(absent), await repository.resolve('absent')]).toEqual([undefined, undefined]);
  expect(() => repository.readCommit(absent)).toThrow(expect.objectContaining({ code: 'MISSING_OBJECT' }));
  expect(() => repository.readContent('../config')).toThrow(/not an oid/);
  await expect(collect(repository.refs({ sort: ['nothing'] }))).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
  for (const path of [temporaryFolder(), `${git.path}/absent`])
    expect(() => library.openRepository(path)).toThrow(library.GitError);
});

test("an oid of another type, or none, is the caller's fault rather than damage", () => {
  for (const oid of [first, undefined])
    expect(() => repository.readTree(oid)).toThrow(expect.objectContaining({ code: 'BAD_USER_INPUT' }));
});

test('a signal stops a listing at its next item', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const listings = [repository.refs({ signal }), repository.history('main', { signal })];
  for (const listing of listings) await listing.next();
  controller.abort();
  for (const listing of listings) await expect(listing.next()).rejects.toBe(signal.reason);
});
