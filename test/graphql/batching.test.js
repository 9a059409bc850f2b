import { beforeAll, expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

let repository;

beforeAll(() => {
  repository = TestRepository.create({ bare: true });
  const commit = (index) =>
    `commit refs/heads/b${index}\ncommitter C <c@example.com> ${index + 1} +0000\ndata 2\nm\n\n`;
  repository.git('fast-import --quiet', { input: Array.from({ length: 1000 }, (_, index) => commit(index)).join('') });
  repository.git('pack-refs --all');
});

test('names and oids read no object', async () => {
  const server = await startServer(repository.path);
  const { refs } = await server.repository('refs(first: 1000) { nodes { name oid peeledOid } }');
  expect(refs.nodes).toHaveLength(1000);
  expect(server.counters).toMatchObject({ batches: 0, headerReads: 0, contentReads: 0, inflations: 0 });
});

test('the targets of 1,000 refs are one batch of headers, with no content inflated', async () => {
  const server = await startServer(repository.path);
  const { refs } = await server.repository('refs(first: 1000) { nodes { target { type size } } }');
  expect(refs.nodes.map(({ target }) => String(target.size))).toEqual(
    repository.lines('for-each-ref --format=%(objectsize)'),
  );
  expect(server.counters).toMatchObject({ batches: 1, headerReads: 1000, contentReads: 0, inflations: 0 });
});

test('their messages are one more batch, and a second request reads nothing', async () => {
  const server = await startServer(repository.path);
  const fields = 'refs(first: 1000) { nodes { target { ... on Commit { message author { name } } } } }';
  await server.repository(fields);
  expect(server.counters).toMatchObject({ batches: 2, contentReads: 1000 });
  await server.repository(fields);
  expect(server.counters).toMatchObject({ batches: 2, contentReads: 1000 });
});
