import { beforeAll, describe, expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { withTurns } from '../support/pacing.js';
import { inRepository, startServer } from '../support/server.js';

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

describe('however the turns fall', () => {
  const MESSAGE = '... on Commit { message }';
  const each = (make) => Array.from({ length: 20 }, (_, index) => make(index));
  let chain, oids, ids;

  beforeAll(async () => {
    chain = TestRepository.create();
    oids = each((index) => {
      const oid = chain.commit(`Change ${index}`, { [`file${index}`]: `${index}` });
      chain.git(`tag -am Tag t${index}`);
      return oid;
    });
    chain.git('repack -adq');
    const server = await startServer(chain.path);
    ids = (await server.repository(`lookupObjects(expressions: ${JSON.stringify(oids)}) { id }`)).lookupObjects;
  });

  const lookUp = (expressions, fields) =>
    inRepository(`lookupObjects(expressions: ${JSON.stringify(expressions)}) { ${fields} }`);
  const entity = (oid) => `{ __typename: "Commit", repository: { nameWithOwner: "repo" }, oid: "${oid}" }`;

  test.each([
    ['entities', () => `{ _entities(representations: [${oids.map(entity)}]) { ${MESSAGE} } }`],
    ['nodes', () => `{ nodes(ids: ${JSON.stringify(ids.map(({ id }) => id))}) { ${MESSAGE} } }`],
    ['aliases', () => inRepository(each((index) => `a${index}: object(oid: "${oids[index]}") { ${MESSAGE} }`))],
    [
      'expressions',
      () =>
        lookUp(
          each((index) => `HEAD:file${index}`),
          'size',
        ),
    ],
    ['tags', () => inRepository(`refs { nodes { target { ... on Tag { target { ${MESSAGE} } } } } }`)],
    ['formats', () => inRepository('refs { nodes { format(template: "%(objectsize)") } }')],
    [
      'parents',
      () =>
        lookUp(
          oids.filter((_, index) => index % 2),
          `... on Commit { parents { nodes { message } } }`,
        ),
    ],
    ['tree entries', () => lookUp(['HEAD:'], '... on Tree { entries { object { size } } }')],
  ])('%s are read in the same batches', async (_, query) => {
    const run = async (isDue) => {
      const server = await startServer(chain.path);
      return [await withTurns(isDue, () => server.data(query())), server.counters.batches];
    };
    const unpaced = await run(() => false);
    expect(unpaced[1]).toBeGreaterThan(0);
    expect(unpaced[1]).toBeLessThan(6);
    for (const period of [1, 2, 7]) {
      let looks = 0;
      expect(await run(() => ++looks % period === 0)).toEqual(unpaced);
    }
  });
});
