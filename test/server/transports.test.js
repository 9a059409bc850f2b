import { createHash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { catchLongTimers } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { collect, mergeParts, partsOf } from '../support/parts.js';
import { inRepository, startServer } from '../support/server.js';
import { TestSocket } from '../support/socket.js';

const NAME = inRepository('name');
const NAMED = { data: { repository: { name: 'repo' } } };
const CHANGES = 'subscription { refChanged(repository: "repo") { qualifiedName } }';
const write = (text) => `mutation { writeObject(repository: "repo", type: BLOB, content: "${btoa(text)}") { oid } }`;
const codesOf = (answers) => answers.map(({ errors }) => errors?.[0].extensions.code);
const send = (client, body, headers) => client.post('', {}, { body: JSON.stringify(body), headers });
const ask = async (client, body, headers) => (await send(client, body, headers)).json();
const batch = (client, queries, headers) =>
  ask(
    client,
    queries.map((query) => ({ query })),
    headers,
  );
const extensionsOf = (query) => ({
  persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(query).digest('hex') },
});

let repository, server;

beforeAll(async () => {
  repository = TestRepository.create();
  repository.commit('First', { small: 'x'.repeat(100), large: 'y'.repeat(1_500_000) });
  for (const name of ['a', 'b', 'c']) repository.git(`tag ${name}`);
  server = await startServer(repository.path, { allowWrites: true });
});

const oidOf = (text) => repository.git('hash-object --stdin', { input: text });
const isStored = async (text) => (await server.repository(`object(oid: "${oidOf(text)}") { oid }`)).object !== null;

describe('a commit', () => {
  const [READER, PUSHER] = ['reader-token-0123456789', 'pusher-token-0123456789'];
  const inParts = (accept) => async (client, query) =>
    mergeParts(await collect(partsOf(await client.post(query, {}, { headers: { accept } }))));
  let guarded;

  beforeAll(async () => {
    const tokens = [
      { token: READER, read: ['repo'] },
      { token: PUSHER, identity: 'Bot <bot@example.com>', push: [{ repository: 'repo', refs: ['refs/heads/bot'] }] },
    ];
    guarded = await startServer(repository.path, { tokens, allowRefUpdates: true });
  });

  test.each([
    ['events', inParts('text/event-stream')],
    ['batch', async (client, query) => (await batch(client, [NAME, query]))[1]],
    [
      'socket',
      async ({ url, headers }, query) => (await (await TestSocket.open(url, { parameters: headers })).run(query))[0],
    ],
    [
      'hash',
      async (client, query) => {
        await send(guarded.withToken(READER), { query, extensions: extensionsOf(query) });
        return ask(client, { extensions: extensionsOf(query) });
      },
    ],
  ])("by %s needs its caller's grant, and has their name", async (name, execute) => {
    const commit = (token, branch) =>
      execute(
        guarded.withToken(token),
        `mutation { createCommitOnBranch(input: { branch: { repositoryNameWithOwner: "repo", branchName: "${branch}" },
          expectedHeadOid: "${'0'.repeat(40)}", message: { headline: "Start" } }) { commit { oid } } }`,
      );
    const refused = [await commit(READER, `bot/${name}`), await commit(PUSHER, name)];
    expect(codesOf(refused)).toEqual(['FORBIDDEN', 'FORBIDDEN']);
    expect(repository.git(`branch --list ${name} bot/${name}`)).toBe('');
    const { oid } = (await commit(PUSHER, `bot/${name}`)).data.createCommitOnBranch.commit;
    expect(repository.git(`log --format=%H:%cn bot/${name}`)).toBe(`${oid}:Bot`);
  });
});

describe('a batch', () => {
  test('runs in order, and each operation sees what those before it wrote', async () => {
    const look = inRepository(`object(oid: "${oidOf('ordered')}") { size }`);
    const answers = await batch(server, [look, write('ordered'), '{', look]);
    expect(codesOf(answers)).toEqual([undefined, undefined, 'GRAPHQL_PARSE_FAILED', undefined]);
    expect([answers[0], answers[3]].map(({ data }) => data.repository.object)).toEqual([null, { size: 7 }]);
  });

  test.each([
    [{ maxTokens: 20 }, NAME],
    [{ maxAliases: 3 }, inRepository('a: name b: name')],
    [{ maxCost: 300 }, inRepository('refs(first: 100) { nodes { name } }')],
    [{ maxResponseSize: 150 }, inRepository('object(expression: "HEAD:small") { raw }')],
  ])('shares the limit %o', async (settings, query) => {
    const own = await startServer(repository.path, settings);
    expect(codesOf(await batch(own, [query, query, query]))).toEqual([undefined, 'LIMIT_EXCEEDED', 'LIMIT_EXCEEDED']);
    expect(codesOf(await batch(own, [query]))).toEqual([undefined]);
  });

  test('shares the time limit, which a mutation does not lengthen, and starts nothing after it', async () => {
    const held = () => new Promise(() => setImmediate(expire));
    const extensions = { typeDefs: 'extend type Query { held: String }', resolvers: { Query: { held } } };
    const own = await startServer(
      repository.path,
      { allowWrites: true, timeout: '2h', mutationTimeout: '9h' },
      extensions,
    );
    const expire = catchLongTimers();
    const answers = await batch(own, [NAME, write('early'), '{ held }', write('late')]);
    expect(codesOf(answers)).toEqual([undefined, undefined, 'TIMEOUT', 'TIMEOUT']);
    expect(setTimeout.mock.calls.findLast(([, delay]) => delay >= 3_600_000)[1]).toBeLessThan(7_200_000);
    expect([await isStored('early'), await isStored('late')]).toEqual([true, false]);
    expect((await own.ended(1))[0].errors).toEqual(['TIMEOUT']);
  });

  test('gets round no check on mutations', async () => {
    const queries = [NAME, write('refused')];
    expect(codesOf(await batch(await startServer(repository.path), queries))).toEqual([undefined, 'FORBIDDEN']);
    const otherType = { 'content-type': 'application/graphql+json' };
    expect(codesOf(await batch(server, queries, otherType))).toEqual([undefined, 'FORBIDDEN']);
    expect(await isStored('refused')).toBe(false);

    const pushing = await startServer(repository.path, {
      allowWrites: true,
      allowRefUpdates: true,
      maxBodySize: '1KB',
    });
    expect(codesOf(await batch(pushing, [write('z'.repeat(2000)), NAME]))).toEqual([undefined, 'LIMIT_EXCEEDED']);
  });

  test('holds no subscription and no answer in parts', async () => {
    const answers = await batch(server, [CHANGES, inRepository('... @defer { name }'), NAME], { accept: '*/*' });
    expect(codesOf(answers)).toEqual(['BAD_USER_INPUT', 'BAD_USER_INPUT', undefined]);
  });

  test.each([
    [[], 400],
    [[null], 400],
    [[[{ query: NAME }]], 400],
    [Array(101).fill({ query: NAME }), 413],
  ])('that is malformed or too long is refused whole (%#)', async (body, status) => {
    const response = await send(server, body);
    expect([response.status, (await response.json()).errors[0].message]).toEqual([
      status,
      expect.stringMatching(/batch/),
    ]);
  });

  test('with a large answer is written as a small one is', async () => {
    const queries = [inRepository('object(expression: "HEAD:large") { raw }'), '{ absent }'];
    queries.push(queries[0]);
    const response = await send(
      server,
      queries.map((query) => ({ query })),
    );
    expect(response.headers.get('content-length')).toBeNull();
    expect(await response.json()).toEqual(await Promise.all(queries.map((query) => server.execute(query))));
  });
});

describe('a persisted query', () => {
  const byGet = (client, query) =>
    fetch(`${client.url}?extensions=${encodeURIComponent(JSON.stringify(extensionsOf(query)))}`);

  test('is asked for, kept, and then run by POST, GET, batch and socket', async () => {
    const extensions = extensionsOf(NAME);
    await server.execute(NAME);
    const unknown = await send(server, { extensions }, { accept: 'application/graphql-response+json' });
    expect([unknown.status, (await unknown.json()).errors[0].message]).toEqual([200, 'PersistedQueryNotFound']);
    expect(await ask(server, { query: NAME, extensions })).toEqual(NAMED);
    expect(await ask(server, { extensions })).toEqual(NAMED);
    expect(await (await byGet(server, NAME)).json()).toEqual(NAMED);
    expect(await ask(server, [{ extensions }])).toEqual([NAMED]);
    expect(await (await TestSocket.open(server.url)).run('', { extensions })).toEqual([NAMED]);
  });

  test('cannot be kept under the hash of another', async () => {
    const extensions = extensionsOf('{ other: __typename }');
    await server.execute(NAME);
    expect(codesOf([await ask(server, { query: NAME, extensions }), await ask(server, { extensions })])).toEqual([
      'PERSISTED_QUERY_MISMATCH',
      'PERSISTED_QUERY_NOT_FOUND',
    ]);
    expect((await send(server, { query: NAME, extensions: { persistedQuery: { version: 2 } } })).status).toBe(400);
  });

  test('that is a mutation does not run by GET', async () => {
    const query = write('by hash');
    await send(server, { query, extensions: extensionsOf(query) });
    expect((await byGet(server, query)).status).toBe(405);
  });

  test("counts in a batch with its text, against the limit of a request's body", async () => {
    const own = await startServer(repository.path, { maxBodySize: '1KB' });
    const query = NAME.padEnd(600);
    const extensions = extensionsOf(query);
    await ask(own, { query, extensions });
    expect(codesOf(await ask(own, [{ extensions }, { extensions }]))).toEqual([undefined, 'LIMIT_EXCEEDED']);
  });

  test('is dropped when its share of the cache is full', async () => {
    const own = await startServer(repository.path, { cacheSize: '1MB' });
    const queries = Array.from({ length: 20 }, (_, index) => `${NAME} #${index}`.padEnd(2000));
    for (const query of queries) await ask(own, { query, extensions: extensionsOf(query) });
    const again = [queries[0], queries[19]].map((query) => ({ extensions: extensionsOf(query) }));
    expect(codesOf(await ask(own, again))).toEqual(['PERSISTED_QUERY_NOT_FOUND', undefined]);
    expect(await own.service.readMetrics()).toMatch(/packgate_cache_bytes\{cache="queries"\} [23]\d{4}\n/);
  });
});

describe("Apollo's multipart subscription", () => {
  const headers = { accept: 'multipart/mixed;boundary="graphql";subscriptionSpec="1.0"' };

  test('has events as payloads, heartbeats between them, and the error that ends it beside the payload', async () => {
    const authenticate = () => ({ read: ['**'], expiresAt: new Date(Date.now() + 7_200_000) });
    const own = await startServer(repository.path, {}, { authenticate });
    const expire = catchLongTimers();
    const response = await own.post(CHANGES, {}, { headers });
    expect(response.headers.get('content-type')).toMatch(/^multipart\/mixed; boundary="graphql"; subscriptionSpec/);
    const parts = partsOf(response);
    repository.git('branch heard');
    const refChanged = { qualifiedName: 'refs/heads/heard' };
    expect((await parts.next()).value).toEqual({ payload: { data: { refChanged } } });
    setTimeout.mock.calls.findLast(([, delay]) => delay === 5000)[0]();
    expect((await parts.next()).value).toEqual({});
    expire();
    expect(await collect(parts)).toMatchObject([
      { payload: null, errors: [{ extensions: { code: 'UNAUTHENTICATED' } }] },
    ]);
  });

  test('stops with its client', async () => {
    const own = await startServer(repository.path);
    await (await own.post(CHANGES, {}, { headers })).body.cancel();
    await own.ended(1);
    expect(own.service.services.watchers.count).toBe(0);
  });

  test('that cannot start is answered in JSON', async () => {
    const response = await server.post(CHANGES.replace('"repo"', '"absent"'), {}, { headers });
    expect((await response.json()).errors[0].message).toMatch(/no repository named/);
  });

  test('is used only where it is named', async () => {
    const response = await server.post(CHANGES, {}, { headers: { accept: 'text/event-stream, multipart/mixed' } });
    expect(response.headers.get('content-type')).toBe('text/event-stream');
    await response.body.cancel();
  });
});

describe('incrementalSpec=v0.2', () => {
  const partsFor = async (query, accept, client = server) =>
    collect(partsOf(await client.post(query, {}, { headers: { accept } })));

  /** As the older format has them. It throws for an id that is not pending, or is never completed. */
  function withPaths(parts) {
    const open = new Map();
    const older = [];
    for (const { pending = [], incremental = [], completed = [], ...rest } of parts) {
      const increments = incremental.map(({ id, ...increment }) => {
        const { path } = open.get(id);
        if (!increment.items) return { path, ...increment };
        const { length } = path.reduce((parent, key) => parent[key], mergeParts(older).data);
        return { path: [...path, length], ...increment };
      });
      older.push({ ...rest, incremental: increments });
      for (const one of pending) open.set(one.id, one);
      for (const { id } of completed) expect(open.delete(id)).toBe(true);
    }
    expect([open.size, parts.at(-1).hasNext]).toEqual([0, false]);
    return older;
  }

  const NESTED = inRepository(`name ... @defer(label: "outer") { refs { all @stream(initialCount: 1) { name
    ... @defer { target { ... on Commit { tree { entries @stream { name } } } } } } } }`);

  test.each(['multipart/mixed', 'text/event-stream'])('over %s adds up to the plain answer', async (type) => {
    const parts = await partsFor(NESTED, `${type};incrementalSpec=v0.2, application/json`);
    expect(parts[0].pending).toEqual([{ id: '0', path: ['repository'], label: 'outer' }]);
    expect(mergeParts(withPaths(parts)).data).toEqual(await server.data(NESTED.replace(/@\w+(\(.*?\))?/g, '')));
  });

  test('reports a fragment that fails when it completes', async () => {
    const extensions = {
      typeDefs: 'extend type Repository { sure: String! }',
      resolvers: { Repository: { sure: () => new GraphQLError('No.') } },
    };
    const own = await startServer(repository.path, {}, extensions);
    const [, part] = await partsFor(
      inRepository('name ... @defer { sure }'),
      'multipart/mixed;incrementalSpec=v0.2',
      own,
    );
    expect(part).toEqual({
      completed: [{ id: '0', errors: [expect.objectContaining({ message: 'No.' })] }],
      hasNext: true,
    });
  });

  test('is used only where it is asked for', async () => {
    const older = 'multipart/mixed;incrementalSpec=v0.2;q=0.5, multipart/mixed;deferSpec=20220824';
    expect((await partsFor(NESTED, older))[0].pending).toBeUndefined();
    const socket = await TestSocket.open(server.url, { parameters: { incrementalSpec: 'v0.2' } });
    expect((await socket.run(NESTED))[0].pending).toHaveLength(1);
  });
});
