import { beforeAll, expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

const ENTITIES = `query($representations: [_Any!]!) { _entities(representations: $representations) {
  __typename ... on Commit { message } ... on Ref { oid } } }`;
const inRepo = { repository: { nameWithOwner: 'repo' } };

let repository, oids;

beforeAll(() => {
  repository = TestRepository.create();
  oids = Array.from({ length: 20 }, (_, index) => repository.commit(`Change ${index}`));
  repository.git('repack -adq');
});

test('entities come in order, and are read in batches', async () => {
  const server = await startServer(repository.path);
  const representations = oids.map((oid) => ({ __typename: 'Commit', ...inRepo, oid }));
  const { _entities } = await server.data(ENTITIES, { representations });
  expect(_entities.map(({ message }) => message)).toEqual(oids.map((_, index) => `Change ${index}`));
  expect(server.counters.batches).toBe(2);
});

test('an absent entity is null, and a bad representation fails alone', async () => {
  const representations = [
    { __typename: 'Ref', ...inRepo, qualifiedName: 'refs/heads/main' },
    { __typename: 'Ref', ...inRepo, qualifiedName: '../../config' },
    { __typename: 'Blob', ...inRepo, oid: oids[0] },
    { __typename: 'Commit', ...inRepo, oid: 'HEAD' },
    { __typename: 'Commit', oid: oids[0] },
    { __typename: 'Pack', id: 'nonsense' },
    { __typename: 'constructor' },
  ];
  const { data, errors } = await (await startServer(repository.path)).execute(ENTITIES, { representations });
  expect(data._entities).toEqual([{ __typename: 'Ref', oid: oids.at(-1) }, null, null, null, null, null, null]);
  expect(errors.map(({ path, extensions }) => `${path[1]} ${extensions.code}`).sort()).toEqual(
    [4, 5, 6].map((index) => `${index} BAD_USER_INPUT`),
  );
});

test('a setting leaves node and nodes out of the API and of the subgraph', async () => {
  const query = '{ _service { sdl } __type(name: "Query") { fields { name } } }';
  for (const nodeFields of [true, false]) {
    const { _service, __type } = await (await startServer(repository.path, { nodeFields })).data(query);
    expect(_service.sdl).toContain('@key(fields: "repository { nameWithOwner } oid")');
    expect(_service.sdl.includes('node(id: ID!)')).toBe(nodeFields);
    expect(__type.fields.some(({ name }) => name === 'nodes')).toBe(nodeFields);
  }
});
