import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { extendSchema, GraphQLError, parse, responsePathAsArray } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { createGateway, createSchema } from '../../src/server/index.js';
import { afterFile } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { collect, mergeParts, partsOf, subscribe } from '../support/parts.js';
import { Client, inRepository, startServer } from '../support/server.js';

const TOKEN = 'a token of the settings'.replaceAll(' ', '-');
const IN_PARTS = { headers: { accept: 'multipart/mixed' } };

let repository, oids;

beforeAll(() => {
  repository = TestRepository.create();
  oids = ['One', 'Two', 'Three'].map((message) => repository.commit(message, { file: message }));
});

const extended = (extensions, settings) => startServer(repository.path, settings, extensions);

/** A server with the one field `Query.added`. */
const withField = (type, added, { typeDefs = '', resolvers, ...settings } = {}) =>
  extended(
    { typeDefs: `extend type Query { added: ${type} } ${typeDefs}`, resolvers: { Query: { added }, ...resolvers } },
    settings,
  );

describe('added fields', () => {
  const shouting = {
    typeDefs: 'extend type Commit { loud: String } extend type TreeEntry { loud: String }',
    resolvers: {
      Commit: {
        loud: async (commit, _, { packgate }) => (await packgate.select(commit, 'message')).message.toUpperCase(),
      },
      TreeEntry: {
        loud: async (entry, _, { packgate }) =>
          (await packgate.select(entry, '... on TreeEntry { path }')).path.toUpperCase(),
      },
    },
  };

  test("share the request's batches", async () => {
    const server = await extended(shouting);
    const { lookupObjects } = await server.repository(
      `lookupObjects(expressions: ${JSON.stringify(oids)}) { ... on Commit { loud } }`,
    );
    expect(lookupObjects.map(({ loud }) => loud)).toEqual(['ONE', 'TWO', 'THREE']);
    expect(server.counters.batches).toBe(2);
    const { object } = await server.repository('object(expression: "HEAD:") { ... on Tree { entries { loud } } }');
    expect(object.entries).toEqual([{ loud: 'FILE' }]);
  });

  test('return repositories, refs and objects, to those who may read them', async () => {
    const added = async (_, __, { packgate }) => {
      const found = packgate.repository('repo');
      return found ? [found, packgate.ref(found, 'main'), await packgate.object(found, 'HEAD~1')] : [];
    };
    const tokens = [
      { token: TOKEN, read: ['repo'] },
      { token: `${TOKEN}2`, read: ['other'] },
    ];
    const server = await withField('[Node]', added, { tokens });
    const query = '{ added { ... on Repository { name } ... on Ref { oid } ... on Commit { message } } }';
    expect((await server.withToken(TOKEN).data(query)).added).toEqual([
      { name: 'repo' },
      { oid: oids[2] },
      { message: 'Two' },
    ]);
    expect((await server.withToken(`${TOKEN}2`).data(query)).added).toEqual([]);
  });

  test('select from the root with variables, and pass on its errors', async () => {
    const selection = 'repository(name: "repo") { refs(first: $first) { nodes { name } } }';
    let first = 1;
    const server = await withField('String', async (_, __, { packgate }) => {
      const { repository } = await packgate.select(undefined, selection, { first });
      return repository.refs.nodes[0].name;
    });
    expect(await server.data('{ added }')).toEqual({ added: 'main' });
    first = -1;
    expect((await server.execute('{ added }')).errors).toMatchObject([
      { path: ['added'], extensions: { code: 'BAD_USER_INPUT' } },
    ]);
  });

  test.each([
    [({ packgate }) => packgate.select(undefined, 'absent'), /Cannot query field "absent"/],
    [({ packgate }) => packgate.select({}, 'path'), /Name the type/],
    [({ packgate }) => packgate.object({}, 'HEAD'), /Expected a repository/],
    [() => Promise.reject(new Error('A secret')), /A secret/],
  ])('have their faults logged, and not shown: %#', async (resolve, logged) => {
    const server = await withField('String', (_, __, context) => resolve(context));
    expect((await server.execute('{ added }')).errors).toMatchObject([{ message: 'Unexpected error.' }]);
    expect(server.logs.splice(0)[0].err.message).toMatch(logged);
  });

  test('show a GraphQLError, and keep to the limits', async () => {
    const refusing = await withField('String', () => new GraphQLError('No.', { extensions: { code: 'MINE' } }));
    expect((await refusing.execute('{ added }')).errors).toMatchObject([
      { message: 'No.', extensions: { code: 'MINE' } },
    ]);
    const long = await withField('String', () => 'x'.repeat(17), { maxInlineSize: 16 });
    expect((await long.execute('{ added }')).errors[0].extensions.code).toBe('LIMIT_EXCEEDED');
    const endless = await withField('String', () => new Promise(() => undefined), { timeout: '200ms' });
    expect((await endless.execute('{ added }')).errors[0].extensions.code).toBe('TIMEOUT');
  });

  test('may use thenables, async generators, resolveType and the whole info.path', async () => {
    async function* added() {
      yield { then: (resolve) => resolve({ kind: 'A' }) };
      yield { kind: 'B' };
    }
    const path = (_, __, ___, info) => responsePathAsArray(info.path).join('.');
    const server = await withField('[Either]', added, {
      typeDefs:
        'interface Either { path: String } type A implements Either { path: String } type B implements Either { path: String }',
      resolvers: { Either: { __resolveType: async ({ kind }) => kind, path } },
    });
    const expected = {
      added: [
        { __typename: 'A', path: 'added.0.path' },
        { __typename: 'B', path: 'added.1.path' },
      ],
    };
    expect(await server.data('{ added { __typename path } }')).toEqual(expected);
    const response = await server.post('{ added @stream { __typename path } }', {}, IN_PARTS);
    expect(mergeParts(await collect(partsOf(response))).data).toEqual(expected);
  });

  test('may be subscriptions, whose events see the repository anew, and which end with their client', async () => {
    const [own, bell] = [TestRepository.create(), new EventEmitter()];
    const rang = {
      subscribe: () => on(bell, 'ring'),
      resolve: (_, __, { packgate }) => packgate.object(packgate.repository('repo'), 'HEAD'),
    };
    const typeDefs = 'extend type Subscription { rang: Commit }';
    const server = await startServer(own.path, {}, { typeDefs, resolvers: { Subscription: { rang } } });
    const subscription = await subscribe(server, 'subscription { rang { oid } }');
    for (const message of ['First', 'Second']) {
      const oid = own.commit(message);
      bell.emit('ring');
      expect(await subscription.next()).toEqual({ data: { rang: { oid } } });
    }
    subscription.close();
    await once(bell, 'removeListener');
  });

  test("are in the subgraph's schema and the exported one", async () => {
    expect((await (await extended(shouting)).data('{ _service { sdl } }'))._service.sdl).toContain('loud: String');
    expect(createSchema(shouting).getType('Commit').getFields()).toHaveProperty('loud');
    expect(createSchema().getQueryType().getFields()).toHaveProperty('node');
  });
});

describe('plugins', () => {
  test('see every request, wrap its execution, and extend its context', async () => {
    const seen = [];
    const plugin = {
      onRequest: () => void seen.push('request'),
      onContextBuilding: ({ extendContext }) => extendContext({ greeting: 'hello' }),
      onExecute({ executeFn, setExecuteFn }) {
        setExecuteFn(async (args) => (await setImmediate(), seen.push('execute'), executeFn(args)));
        return { onExecuteDone: ({ result, setResult }) => setResult({ ...result, extensions: { done: true } }) };
      },
      onResponse: ({ response }) => response.headers.set('x-mine', 'yes'),
      onDispose: () => void seen.push('dispose'),
    };
    const resolvers = { Query: { added: (_, __, { greeting }) => greeting } };
    const server = await extended({ plugins: [plugin], typeDefs: 'extend type Query { added: String }', resolvers });
    for (let request = 0; request < 2; request++) {
      const response = await server.post('{ added }');
      expect(response.headers.get('x-mine')).toBe('yes');
      expect(await response.json()).toEqual({ data: { added: 'hello' }, extensions: { done: true } });
    }
    await server.stop();
    expect(seen).toEqual(['request', 'execute', 'request', 'execute', 'dispose']);
  });

  test('see each part of a stream and each event of a subscription', async () => {
    const mark = () => ({ onNext: ({ result, setResult }) => setResult({ ...result, extensions: { seen: true } }) });
    const plugins = [{ onExecute: () => ({ onExecuteDone: mark }), onSubscribe: () => ({ onSubscribeResult: mark }) }];
    const own = TestRepository.create();
    const server = await startServer(own.path, {}, { plugins });
    const subscription = await subscribe(server, 'subscription { refChanged(repository: "repo") { newOid } }');
    const newOid = own.commit('First');
    expect(await subscription.next()).toEqual({ data: { refChanged: { newOid } }, extensions: { seen: true } });
    subscription.close();
    const parts = await collect(
      partsOf(await server.post(inRepository('refs { all @stream { name } }'), {}, IN_PARTS)),
    );
    expect(parts.map(({ extensions }) => extensions.seen)).toEqual([true, true, true]);
  });

  test('may replace the schema', async () => {
    const onSchemaChange = ({ schema, replaceSchema }) => {
      if (schema.getQueryType().getFields().added) return;
      const replaced = extendSchema(schema, parse('extend type Query { added: Int }'));
      replaced.getQueryType().getFields().added.resolve = () => 1;
      replaceSchema(replaced);
    };
    const server = await extended({ plugins: [{ onSchemaChange }] });
    expect(
      await server.data('{ added repository(name: "repo") { head { target { ... on Commit { message } } } } }'),
    ).toEqual({
      added: 1,
      repository: { head: { target: { message: 'Three' } } },
    });
  });

  test('that read the response get all of a large one', async () => {
    let length;
    const plugins = [{ onResponse: async ({ response }) => void (length = (await response.clone().text()).length) }];
    const resolvers = { Query: { added: () => Array(3).fill('x'.repeat(1e6)) } };
    const server = await extended({ plugins, typeDefs: 'extend type Query { added: [String] }', resolvers });
    expect((await (await server.post('{ added }')).text()).length).toBe(length);
    expect(length).toBeGreaterThan(3e6);
  });
});

describe('authenticate', () => {
  const NAMES = '{ repositories { nodes { name } } }';
  const users = {
    reader: { read: ['repo'], user: { name: 'reader' } },
    writer: { write: ['*'] },
    outsider: {},
    late: { read: ['repo'], expiresAt: new Date(0) },
    hopeful: { read: ['repo'], admin: true },
  };
  const authenticate = async ({ headers }) => users[headers['x-user']];
  const as = (server, user) => new Client(server.origin, { 'x-user': user });

  test('decides who reads and writes what, and hands its user on', async () => {
    const added = (_, __, { packgate }) => `${packgate.user?.name} ${packgate.canWrite('repo')}`;
    const typeDefs = 'extend type Query { added: String }';
    const server = await extended({ authenticate, typeDefs, resolvers: { Query: { added } } }, { allowWrites: true });
    expect(await as(server, 'reader').data('{ added }')).toEqual({ added: 'reader false' });
    expect(await as(server, 'writer').data('{ added }')).toEqual({ added: 'undefined true' });
    expect((await as(server, 'outsider').data(NAMES)).repositories.nodes).toEqual([]);
    for (const user of ['nobody', 'late']) expect((await as(server, user).post(NAMES)).status).toBe(401);
    expect((await as(server, 'hopeful').post(NAMES)).status).toBe(500);
    expect(server.logs.splice(0).find(({ err }) => err).err.message).toContain('"admin"');
  });

  test('guards downloads, keeps them out of shared caches, and comes before the tokens', async () => {
    const download = (server, user) => fetch(`${server.origin}/raw/${oids[0]}?repository=repo`, as(server, user));
    const server = await extended({ authenticate });
    expect([(await download(server, 'nobody')).status, (await download(server, 'outsider')).status]).toEqual([
      401, 404,
    ]);
    expect((await download(server, 'reader')).headers.get('cache-control')).toMatch(/^private/);
    const both = await extended({ authenticate }, { tokens: [{ token: TOKEN, read: ['repo'] }] });
    for (const client of [both.withToken(TOKEN), as(both, 'reader')])
      expect((await client.data(NAMES)).repositories.nodes).toHaveLength(1);
  });

  test('is not waited for past the time limit', async () => {
    const server = await extended({ authenticate: () => new Promise(() => undefined) }, { timeout: '50ms' });
    expect((await server.execute(NAMES)).errors[0].extensions.code).toBe('TIMEOUT');
  });
});

test('createGateway takes them, and names what is wrong with them', async () => {
  const create = (options) => createGateway({ paths: [repository.path], ...options });
  const gateway = create({
    typeDefs: parse('extend type Query { added: Int }'),
    resolvers: [{ Query: { added: () => 1 } }],
  });
  const host = createServer(gateway).listen(0, '127.0.0.1');
  await once(host, 'listening');
  afterFile(() => (host.close().closeAllConnections(), gateway.close()));
  expect(await new Client(`http://127.0.0.1:${host.address().port}`).data('{ added }')).toEqual({ added: 1 });

  expect(() => create({ plugins: [() => ({})] })).toThrow('plugins must be a list of plugins');
  expect(() => create({ authenticate: 'yes' })).toThrow('authenticate must be a function');
  expect(() => create({ typeDefs: 'extend type Commit { a: Absent }' })).toThrow('Unknown type "Absent"');
  expect(() => create({ resolvers: { Commit: { absent: () => 1 } } })).toThrow('Commit.absent');
});
