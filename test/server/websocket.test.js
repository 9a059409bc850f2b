import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { SignJWT } from 'jose';
import { beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { createGateway } from '../../src/server/gateway.js';
import { afterFile } from '../support/cleanup.js';
import { startCommand } from '../support/command.js';
import { catchLongTimers, spyOn, turnsOfTheLoop } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { mergeParts } from '../support/parts.js';
import { inRepository, startServer } from '../support/server.js';
import { TestSocket } from '../support/socket.js';

const CHANGES = 'subscription { refChanged(repository: "repo") { qualifiedName newOid } }';
const NAME = inRepository('name');
const NAMED = [{ data: { repository: { name: 'repo' } } }];
const WRITE = 'mutation { writeObject(repository: "repo", type: BLOB, content: "aGk=") { oid } }';
const [READER, WRITER] = ['reader-token-0123456789', 'writer-token-0123456789'];
const refusedWith = (code) => [{ refused: [expect.objectContaining({ extensions: { code } })] }];

let repository, head, server, guarded;

beforeAll(async () => {
  repository = TestRepository.create();
  head = repository.commit('First', { large: 'é'.repeat(500_000) });
  server = await startServer(repository.path, { corsOrigins: ['https://app.example.com'] });
  const tokens = [
    { token: READER, read: ['repo'] },
    { token: WRITER, write: ['repo'] },
  ];
  guarded = await startServer(repository.path, { tokens, allowWrites: true });
});

/** Returns once every later change will be reported. */
async function listen(own, socket) {
  const { watchers } = own.service.services;
  const spy = spyOn(watchers, 'subscribe');
  const id = socket.start(CHANGES);
  while (spy.mock.settledResults[0]?.type !== 'fulfilled') await turnsOfTheLoop(1);
  spy.mockRestore();
  return id;
}

/** A server with the field `held`, which answers when the test lets it. */
async function startHolding(settings) {
  const hold = {};
  const reached = new Promise((resolve) => (hold.reach = resolve));
  const held = () => new Promise((resolve) => ((hold.release = () => resolve('done')), hold.reach()));
  const extensions = { typeDefs: 'extend type Query { held: String }', resolvers: { Query: { held } } };
  const own = await startServer(repository.path, settings, extensions);
  return { own, reached, release: () => hold.release() };
}

const endedOperations = (own, count) =>
  own.ended(count, ({ route, status }) => route === 'websocket' && status !== 101);

test('queries, streams and subscriptions share a socket, and each is logged and counted', async () => {
  const own = await startServer(repository.path);
  const socket = await TestSocket.open(own.url);
  const id = await listen(own, socket);
  expect(await socket.run(NAME.replace('query', 'query Named'))).toEqual(NAMED);
  const parts = await socket.run(inRepository('refs { all @stream { oid } }'));
  expect(mergeParts(parts).data.repository.refs.all).toEqual([{ oid: head }]);

  repository.git('tag heard');
  const refChanged = { qualifiedName: 'refs/tags/heard', newOid: head };
  expect(await socket.next()).toEqual({ id, type: 'next', payload: { data: { refChanged } } });
  socket.send({ id, type: 'complete' });
  expect((await endedOperations(own, 3))[0]).toMatchObject({ operationName: 'Named', status: 200 });
  expect(own.service.services.watchers.count).toBe(0);
  expect(own.logs.filter(({ errors }) => errors)).toEqual([]);
  const metrics = await own.service.readMetrics();
  expect(metrics).toContain('packgate_running{kind="sockets"} 1');
  expect(metrics).toContain('_count{route="websocket",operation="query",status="200"} 2');

  await listen(own, socket);
  socket.socket.terminate();
  await own.ended(1, ({ status }) => status === 101);
  expect(own.service.services.watchers.count).toBe(0);
  expect(await own.service.readMetrics()).not.toMatch(/packgate_running\S+ [1-9]/);
});

test('what is sent after a subscription starts only once that listens', async () => {
  const own = await startServer(repository.path);
  const { watchers } = own.service.services;
  const subscribe = watchers.subscribe.bind(watchers);
  spyOn(watchers, 'subscribe').mockImplementation((...all) => turnsOfTheLoop(200).then(() => subscribe(...all)));
  const socket = await TestSocket.open(own.url);
  const id = socket.start(CHANGES);
  socket.start('{');
  socket.start(inRepository('ref(qualifiedName: "next") { oid }'));
  const messages = [];
  while (messages.at(-1)?.type !== 'complete') messages.push(await socket.next());
  repository.git('branch next');
  expect(messages.map(({ type }) => type)).toEqual(['error', 'next', 'complete']);
  expect(watchers.subscribe.mock.settledResults[0].type).toBe('fulfilled');
  expect(await socket.next()).toMatchObject({ id, payload: { data: { refChanged: { newOid: head } } } });
});

test('variables of any depth are refused as over HTTP', async () => {
  const payload = `{"query":"{ __typename }","variables":{"deep":${'['.repeat(100_000)}${']'.repeat(100_000)}}}`;
  const socket = await TestSocket.open(server.url);
  socket.socket.send(`{"id":"1","type":"subscribe","payload":${payload}}`);
  expect([{ refused: (await socket.next()).payload }]).toEqual(refusedWith('LIMIT_EXCEEDED'));
  expect((await (await server.post('', {}, { body: payload })).json()).errors[0].extensions.code).toBe(
    'LIMIT_EXCEEDED',
  );
});

test('a large answer arrives whole beside others', async () => {
  const socket = await TestSocket.open(server.url);
  const query = inRepository('object(expression: "HEAD:large") { ... on Blob { a: text b: text c: text } }');
  const ids = [socket.start(query), socket.start(query), socket.start(NAME)];
  const payloads = new Map();
  for (let message; payloads.size < 3 && (message = await socket.next());)
    if (message.type === 'next') payloads.set(message.id, message.payload);
  const whole = await server.execute(query);
  expect(ids.map((id) => payloads.get(id))).toEqual([whole, whole, ...NAMED]);
});

test('a bad operation fails alone', async () => {
  const own = await startServer(repository.path, { maxAliases: 1, maxCost: 100, maxSubscriptions: 1 });
  const socket = await TestSocket.open(own.url);
  await listen(own, socket);
  for (const [query, code] of [
    ['{', 'GRAPHQL_PARSE_FAILED'],
    ['{ absent }', 'GRAPHQL_VALIDATION_FAILED'],
    [inRepository('a: name b: name'), 'LIMIT_EXCEEDED'],
    [inRepository('refs(first: 1000) { nodes { name } }'), 'LIMIT_EXCEEDED'],
    [CHANGES, 'OVERLOADED'],
  ])
    expect(await socket.run(query)).toEqual(refusedWith(code));
  expect(await socket.run(NAME)).toEqual(NAMED);
});

test('operations count among the running requests, and `complete` stops one', async () => {
  const { own, reached } = await startHolding({ maxConcurrent: 1, maxQueued: 0 });
  const socket = await TestSocket.open(own.url);
  const id = socket.start('{ held }');
  await reached;
  expect(await socket.run(NAME)).toEqual(refusedWith('OVERLOADED'));
  expect((await own.post(NAME)).status).toBe(503);
  socket.send({ id, type: 'complete' });
  expect((await endedOperations(own, 2)).map(({ status }) => status)).toEqual([503, 499]);
  expect(await socket.run(NAME)).toEqual(NAMED);
});

test('the time limit holds for each operation', async () => {
  const { own, reached } = await startHolding({ timeout: '2h' });
  const socket = await TestSocket.open(own.url);
  const expire = catchLongTimers();
  const answer = socket.run('{ held }');
  await reached;
  expire();
  expect((await answer)[0].errors[0].extensions.code).toBe('TIMEOUT');
  expect(await socket.run(NAME)).toEqual(NAMED);
});

test('sockets and their messages are limited', async () => {
  const own = await startServer(repository.path, { maxSockets: 1, maxBodySize: '1KB', allowRefUpdates: true });
  const [first, second] = [await TestSocket.open(own.url), await TestSocket.open(own.url)];
  expect(await second.closed).toEqual([1013, expect.stringContaining('WebSockets')]);
  first.start(`${WRITE} #${'x'.repeat(1024)}`);
  expect((await first.closed)[0]).toBe(1009);
});

test.each([
  ['text that is no message', true, ['nonsense'], 4400],
  ["a server's message", true, [{ type: 'connection_ack' }], 4400],
  ['a second start', true, [{ type: 'connection_init' }], 4429],
  ['an operation before the start', false, [{ id: '1', type: 'subscribe', payload: { query: NAME } }], 4401],
  ['an id that is in use', true, Array(2).fill({ id: '1', type: 'subscribe', payload: { query: CHANGES } }), 4409],
  ['much data from a stranger', false, [{ type: 'ping', payload: { text: 'x'.repeat(200_000) } }], 1006],
])('%s closes the socket', async (_, isStarted, messages, code) => {
  const socket = isStarted ? await TestSocket.open(server.url) : new TestSocket(server.url);
  if (!isStarted) await once(socket.socket, 'open');
  for (const message of messages) socket.send(message);
  expect((await socket.closed)[0]).toBe(code);
});

test('a client that says nothing, or answers no ping, is closed', async () => {
  const own = await startServer(repository.path, { idleTimeout: '200ms' });
  expect((await new TestSocket(own.url).closed)[0]).toBe(4408);
  const patient = await startServer(repository.path, { idleTimeout: '2h' });
  const expire = catchLongTimers();
  const socket = await TestSocket.open(patient.url, { autoPong: false });
  expire();
  expect(await socket.closed).toEqual([1001, expect.stringContaining('no progress')]);
});

test('a stream is made no faster than the client reads it', async () => {
  const own = await startServer(repository.path);
  const socket = await TestSocket.open(own.url);
  socket.socket.pause();
  const expressions = Array(200).fill('HEAD:large');
  const fields = 'lookupObjects(expressions: $expressions) @stream { ... on Blob { text } }';
  const sent = spyOn(WebSocket.prototype, 'send');
  socket.start(inRepository(fields, 'repo', '$expressions: [String!]!'), { variables: { expressions } });
  const isStalled = () => sent.mock.contexts.some((one) => one !== socket.socket && one.bufferedAmount > 0);
  while (!isStalled()) await turnsOfTheLoop(1);
  await turnsOfTheLoop(2000);
  expect(sent.mock.calls.reduce((bytes, [text]) => bytes + Buffer.byteLength(text), 0)).toBeLessThan(30e6);
  socket.socket.terminate();
  await endedOperations(own, 1);
});

test('a token comes in the first message or in the handshake, and gives what it gives over HTTP', async () => {
  for (const options of [
    { parameters: { Authorization: `Bearer ${READER}` } },
    { parameters: { headers: { authorization: `token ${READER}` } } },
    { headers: { authorization: `Bearer ${READER}` }, parameters: { authorization: `Bearer ${WRITER}` } },
  ]) {
    const socket = await TestSocket.open(guarded.url, options);
    expect(await socket.run(NAME)).toEqual(NAMED);
    expect((await socket.run(WRITE))[0].errors[0].extensions.code).toBe('FORBIDDEN');
  }
  const writer = await TestSocket.open(guarded.url, { parameters: { authorization: `Bearer ${WRITER}` } });
  const [{ data }] = await writer.run(WRITE);
  expect(repository.git(`cat-file blob ${data.writeObject.oid}`)).toBe('hi');

  for (const parameters of [undefined, { authorization: 'Bearer wrong' }, { authorization: 7 }]) {
    const socket = await TestSocket.open(guarded.url, { parameters });
    expect([socket.isAcknowledged, (await socket.closed)[0]]).toEqual([false, 4403]);
  }
  expect(JSON.stringify(guarded.logs)).not.toMatch(/-token-/);
});

test.each([true, false])('a socket closes when its JWT expires (subscribed: %s)', async (isSubscribed) => {
  const claims = { jwtSecret: 's'.repeat(32), jwtIssuer: 'issuer', jwtAudience: 'audience' };
  const own = await startServer(repository.path, claims);
  const jwt = new SignJWT({ packgate: { read: ['**'] }, iss: 'issuer', aud: 'audience' });
  const token = await jwt
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('2h')
    .sign(Buffer.from(claims.jwtSecret));
  const expire = catchLongTimers();
  const socket = await TestSocket.open(own.url, { parameters: { authorization: `Bearer ${token}` } });
  if (isSubscribed) await listen(own, socket).then(() => socket.run(NAME));
  expire();
  expect(await socket.next()).toBeUndefined();
  expect(await socket.closed).toEqual([4403, 'The token has expired.']);
});

test('pages of other origins, and other hosts, are refused as over HTTP', async () => {
  for (const origin of [server.origin, 'https://app.example.com'])
    expect(await (await TestSocket.open(server.url, { origin })).run(NAME)).toEqual(NAMED);
  for (const options of [
    { origin: 'https://other.example.com' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
    { origin: 'http://other.example.com', headers: { host: 'other.example.com' } },
  ])
    expect(await TestSocket.refusal(server.url, options)).toMatchObject([403, { extensions: { code: 'FORBIDDEN' } }]);
  expect(await TestSocket.refusal(server.url, { protocol: 'graphql-ws' })).toMatchObject([
    400,
    { message: expect.stringContaining('graphql-transport-ws') },
  ]);
  expect(
    (
      await TestSocket.refusal(server.url, { finishRequest: (sent) => sent.setHeader('sec-websocket-key', '?').end() })
    )[0],
  ).toBe(400);
  expect((await TestSocket.refusal(`${server.origin}/absent`))[0]).toBe(404);
});

test('a page without TLS is a stranger to a gateway that is known to have it', async () => {
  const published = await startServer(repository.path, { public: true, publicUrl: 'https://git.example.com' });
  for (const [{ url }, headers] of [
    [published, { host: 'git.example.com' }],
    [server, { host: 'localhost', 'x-forwarded-proto': 'https' }],
  ]) {
    expect((await TestSocket.open(url, { headers, origin: `https://${headers.host}` })).isAcknowledged).toBe(true);
    expect((await TestSocket.refusal(url, { headers, origin: `http://${headers.host}` }))[0]).toBe(403);
  }
  expect((await TestSocket.open(published.url, { origin: published.origin })).isAcknowledged).toBe(true);
});

test('credentials that outlast the longest timer do not expire with it', async () => {
  const authenticate = () => ({ read: ['**'], expiresAt: new Date(Date.now() + 90 * 86_400_000) });
  const own = await startServer(repository.path, {}, { authenticate });
  const expire = catchLongTimers();
  const socket = await TestSocket.open(own.url);
  expire();
  expect(await socket.run(NAME)).toEqual(NAMED);
});

test("a plugin's `authenticate` is asked for each operation, and sees no cookie from another origin", async () => {
  const sessions = new Set(['session=1']);
  const authenticate = ({ headers }) => (sessions.has(headers.cookie) ? { read: ['**'] } : undefined);
  const own = await startServer(repository.path, { corsOrigins: ['*'] }, { authenticate });
  const headers = { cookie: 'session=1' };
  for (const options of [{ headers, origin: 'https://other.example.com' }, { parameters: { headers, ...headers } }])
    expect((await TestSocket.open(own.url, options)).isAcknowledged).toBe(false);

  const socket = await TestSocket.open(own.url, { headers, origin: own.origin });
  expect(await socket.run(NAME)).toEqual(NAMED);
  sessions.clear();
  expect(await socket.run(NAME)).toEqual([]);
  expect((await socket.closed)[0]).toBe(4403);
});

test("plugins' hooks see each operation, and can refuse it", async () => {
  const seen = [];
  const plugin = {
    onRequest({ request: { headers }, endResponse, fetchAPI }) {
      if (headers.has('x-blocked')) endResponse(new fetchAPI.Response('No.', { status: 429 }));
    },
    onParams: ({ params }) => void seen.push(params.query),
    onExecutionResult: ({ result, setResult }) => setResult({ ...result, extensions: { traced: true } }),
  };
  const own = await startServer(repository.path, {}, { plugins: [plugin] });
  expect(await (await TestSocket.open(own.url)).run(NAME)).toEqual([{ ...NAMED[0], extensions: { traced: true } }]);
  const blocked = await TestSocket.open(own.url, { headers: { 'x-blocked': '1' } });
  expect(await blocked.run(NAME)).toEqual([{ refused: [{ message: expect.stringContaining('429') }] }]);
  expect(seen).toEqual([NAME]);
});

test('a shutdown lets a query finish, and leaves subscriptions for the client to renew', async () => {
  const { own, reached, release } = await startHolding();
  const [socket, idle] = [await TestSocket.open(own.url), await TestSocket.open(own.url)];
  await listen(own, socket);
  const id = socket.start('{ held }');
  await reached;
  const closing = own.service.close();
  expect((await idle.closed)[0]).toBe(1001);
  expect((await TestSocket.refusal(own.url))[0]).toBe(503);
  release();
  expect([await socket.next(), await socket.next(), await socket.next()]).toEqual([
    { id, type: 'next', payload: { data: { held: 'done' } } },
    { id, type: 'complete' },
    undefined,
  ]);
  expect(await socket.closed).toEqual([1001, 'The server is shutting down.']);
  await closing;
});

test('workers each serve sockets, and close them when the command is stopped', async () => {
  const command = await startCommand([repository.path, '--workers', '2']);
  const sockets = await Promise.all(Array.from({ length: 4 }, () => TestSocket.open(command.url)));
  for (const socket of sockets) {
    socket.start(CHANGES);
    expect(await socket.run(NAME)).toEqual(NAMED);
  }
  repository.git('branch for-workers');
  for (const socket of sockets) expect((await socket.next()).payload.data.refChanged.newOid).toBe(head);
  command.child.kill();
  for (const { closed } of sockets) expect(await closed).toEqual([1001, 'The server is shutting down.']);
  expect(await command.exited).toEqual([0, null]);
});

test("GitHub's route keeps its habits on a socket", async () => {
  const socket = await TestSocket.open(`${server.origin}/api/graphql`);
  expect((await socket.run(inRepository('name', 'absent')))[0].errors[0].type).toBe('NOT_FOUND');
});

test('a request that offers another upgrade is answered as if it had not', async () => {
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'content-type': 'application/json' };
  const [response] = await once(
    request(server.url, { method: 'POST', headers }).end(JSON.stringify({ query: NAME })),
    'response',
  );
  expect([JSON.parse(Buffer.concat(await response.toArray()))]).toEqual(NAMED);
});

test('a handshake behind an unanswered request costs only its connection', async () => {
  const { own } = await startHolding();
  const get = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n${more}\r\n`;
  const connection = connect(new URL(own.url).port, '127.0.0.1').resume();
  connection.write(get('/graphql?query={held}') + get('/graphql', 'Connection: Upgrade\r\nUpgrade: websocket\r\n'));
  await once(connection, 'close');
  expect([await own.execute(NAME)]).toEqual(NAMED);
});

test('a program that embeds the gateway shares its upgrades with it', async () => {
  const gateway = createGateway({ paths: [repository.path], basePath: '/git' });
  const refuse = (socket) => socket.end('HTTP/1.1 418 Teapot\r\nContent-Length: 14\r\n\r\n{"errors":[1]}');
  const host = createServer(gateway)
    .on('upgrade', (sent, socket, head) => gateway.upgrade(sent, socket, head, () => refuse(socket)))
    .listen(0, '127.0.0.1');
  afterFile(() => host.close());
  await once(host, 'listening');
  const origin = `http://127.0.0.1:${host.address().port}`;
  const socket = await TestSocket.open(`${origin}/git/graphql`);
  expect(await socket.run(NAME)).toEqual(NAMED);
  expect((await TestSocket.refusal(`${origin}/chat`))[0]).toBe(418);
  await gateway.close();
  expect((await socket.closed)[0]).toBe(1001);
});
