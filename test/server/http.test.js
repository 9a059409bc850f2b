import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { serverAudits } from 'graphql-http';
import { beforeAll, expect, test, vi } from 'vitest';
import { createGateway } from '../../src/server/index.js';
import { afterFile } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { subscribe } from '../support/parts.js';
import { Client, inRepository, startServer } from '../support/server.js';

const TYPE_NAMES = '{ __schema { types { name } } }';

let repository, server;

beforeAll(async () => {
  repository = TestRepository.create();
  repository.commit('First', { file: 'content' });
  server = await startServer(repository.path);
});

/** `fetch` does not let a caller choose the Host header. */
async function statusForHost({ origin }, host, path = '/graphql?query={__typename}') {
  const [response] = await once(request(origin + path, { headers: { host } }).end(), 'response');
  return response.resume().statusCode;
}

test('the graphql-http audit passes', async () => {
  const results = [];
  for (const audit of serverAudits({ url: server.url })) results.push(await audit.fn());
  expect(results.length).toBeGreaterThan(50);
  expect(results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});

test('without authentication only loopback host names are served, unless it is public', async () => {
  for (const host of ['localhost:1', '127.0.0.1', '[::1]:80']) expect(await statusForHost(server, host)).toBe(200);
  for (const host of ['example.com', 'localhost.example.com', '127.0.0.1.example.com']) {
    expect(await statusForHost(server, host)).toBe(403);
  }
  expect(await statusForHost(server, 'example.com', '/healthz')).toBe(200);
  expect(await statusForHost(await startServer(repository.path, { public: true }), 'example.com')).toBe(200);
});

test('CORS is off until origins are listed', async () => {
  const allowed = async ({ url }, origin) => {
    const headers = { origin, 'access-control-request-method': 'POST' };
    return (await fetch(url, { method: 'OPTIONS', headers })).headers.get('access-control-allow-origin');
  };
  const open = await startServer(repository.path, { corsOrigins: ['https://app.example.com'] });
  expect(await allowed(server, 'https://app.example.com')).toBeNull();
  expect(await allowed(open, 'https://app.example.com')).toBe('https://app.example.com');
  expect(await allowed(open, 'https://other.example.com')).toBeNull();
});

test('a mutation needs a JSON POST', async () => {
  const writable = await startServer(repository.path, { allowWrites: true });
  const query = 'mutation { writeObject(repository: "repo", type: BLOB, content: "bmV3") { oid } }';
  const form = new URLSearchParams({ query });
  const statuses = [
    await fetch(`${writable.url}?${form}`),
    await fetch(writable.url, { method: 'POST', body: form }),
    await fetch(writable.url, { method: 'POST', body: JSON.stringify({ query }) }),
  ].map(({ status }) => status);
  expect(statuses).toEqual([405, 403, 415]);
  expect(repository.run(['cat-file', '-e', repository.git('hash-object --stdin', { input: 'new' })]).status).toBe(1);
});

test.each([
  ['{', 'GRAPHQL_PARSE_FAILED'],
  ['{ nothing }', 'GRAPHQL_VALIDATION_FAILED'],
  ['query A { __typename } query B { __typename }', 'OPERATION_RESOLUTION_FAILURE'],
  ['query($name: String!) { repository(name: $name) { name } }', 'BAD_USER_INPUT'],
  [inRepository('object(oid: "abc") { oid }'), 'BAD_USER_INPUT'],
  ['{ node(id: "abc") { id } }', 'BAD_USER_INPUT'],
])('%s is %s', async (query, code) => {
  expect((await server.execute(query)).errors).toMatchObject([{ extensions: { code } }]);
});

test.each([
  [{ accept: 'application/xml' }, 406, 'Accept: application/json'],
  [{ 'content-type': 'text/plain' }, 415, 'Content-Type: application/json'],
  [{ 'content-encoding': 'gzip' }, 415, 'uncompressed'],
])('a request with %j is told what to send', async (headers, status, advice) => {
  const response = await server.post('{ __typename }', {}, { headers });
  expect([response.status, (await response.json()).errors[0].message]).toEqual([
    status,
    expect.stringContaining(advice),
  ]);
});

const [PLAIN, GRAPHQL, EVENTS, PARTS] = [
  'application/json',
  'application/graphql-response+json',
  'text/event-stream',
  'multipart/mixed',
];
const DEFERRED = '{ ... @defer { __typename } }';

test.each(
  [
    [`${PLAIN};q=0.1, ${GRAPHQL}`, GRAPHQL],
    [`${GRAPHQL}; Q=0.5, ${PLAIN};q=0.6`, PLAIN],
    [`${GRAPHQL}, ${PLAIN}`, GRAPHQL],
    [`*/*, ${PLAIN};q=0`, GRAPHQL],
    ['application/*', PLAIN],
    [`${PARTS};deferSpec=20220824, ${PLAIN}`, PLAIN],
    [`${PLAIN};q=0.5, ${EVENTS}`, EVENTS],
    [`text/html;q=0.1, ${PLAIN}`, PLAIN],
    [`${PLAIN};q=0`, 406],
    [`${PARTS};deferSpec=20220824, ${EVENTS}`, PARTS, DEFERRED],
    [`${PARTS};q=0.5, ${EVENTS}`, EVENTS, DEFERRED],
    [`${PLAIN}, ${PARTS};q=0.1`, PARTS, DEFERRED],
    [`${PLAIN}, ${PARTS};q=0`, 406, DEFERRED],
    [`*/*, ${EVENTS};q=0`, 406, 'subscription { refChanged(repository: "repo") { newOid } }'],
  ].map(([accept, expected, query = '{ __typename }']) => [accept, expected, query]),
)('Accept: %s gets %s', async (accept, expected, query) => {
  const init = { headers: { accept } };
  for (const send of [() => server.post(query, {}, init), () => fetch(`${server.url}?query=${query}`, init)]) {
    const response = await send();
    await response.text();
    expect(response.ok ? response.headers.get('content-type').split(';')[0] : response.status).toBe(expected);
  }
});

test('a media type may be written in any case', async () => {
  const response = await server.post('{ __typename }', {}, { headers: { 'content-type': 'Application/JSON' } });
  expect(await response.json()).toEqual({ data: { __typename: 'Query' } });
});

test.each(['variables', 'extensions'])("a URL whose %s are not JSON is the caller's fault", async (name) => {
  const response = await fetch(`${server.url}?query={__typename}&${name}={`);
  expect([response.status, (await response.json()).errors]).toEqual([
    400,
    [
      {
        type: 'UNPROCESSABLE',
        message: `The parameter "${name}" is not valid JSON.`,
        extensions: { code: 'BAD_USER_INPUT' },
      },
    ],
  ]);
});

test('operationName picks the operation, each time', async () => {
  const query = 'query A { a: __typename } query B { b: __typename }';
  for (const name of ['A', 'B', 'A']) {
    const response = await server.post('', {}, { body: JSON.stringify({ query, operationName: name }) });
    expect(await response.json()).toEqual({ data: { [name.toLowerCase()]: 'Query' } });
  }
});

test('a fault of ours is logged, and the caller learns nothing of it', async () => {
  const own = await startServer(repository.path);
  vi.spyOn(own.registry, 'open').mockImplementation(() => {
    throw new TypeError(`Something in ${repository.path}`);
  });
  expect((await own.execute(inRepository('name'))).errors).toMatchObject([
    { message: 'Unexpected error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } },
  ]);
  expect(own.logs.splice(0)[0].err.message).toContain(repository.path);
});

test('large answers are compressed for clients that accept it', async () => {
  const encodingFor = async (client, query, accepted) => {
    const response = await client.post(query, {}, { headers: { 'accept-encoding': accepted } });
    expect(await response.json()).toHaveProperty('data');
    return response.headers.get('content-encoding');
  };
  expect(await encodingFor(server, TYPE_NAMES, 'gzip')).toBe('gzip');
  expect(await encodingFor(server, TYPE_NAMES, 'gzip;q=0')).toBeNull();
  expect(await encodingFor(server, '{ __typename }', 'gzip')).toBeNull();
  expect(await encodingFor(await startServer(repository.path, { compression: false }), TYPE_NAMES, 'gzip')).toBeNull();
});

test('each request is logged with an id, which a proxy may give', async () => {
  const idFor = async (given) =>
    (await server.post('query Mine { __typename }', {}, { headers: { 'x-request-id': given } })).headers.get(
      'x-request-id',
    );
  expect(await idFor('proxy-1')).toBe('proxy-1');
  expect(await server.ended(1, ({ id }) => id === 'proxy-1')).toMatchObject([{ operationName: 'Mine', status: 200 }]);
  expect(await idFor('<b> "x"')).toMatch(/^[\da-f-]{36}$/);
});

test('metrics cover requests, caches, files and delay, with no label from a client', async () => {
  await server.execute('query Chosen { repository(name: "repo") { object(oid: "x") { oid } } }');
  await fetch(`${server.origin}/chosen`);
  const text = await (await fetch(`${server.origin}/metrics`)).text();
  expect(text).toMatch(
    /^packgate_request_duration_seconds_count\{route="graphql",operation="query",status="200"\} [1-9]/m,
  );
  expect(text).toMatch(/^packgate_errors_total\{code="BAD_USER_INPUT"\} [1-9]/m);
  for (const name of ['cache_bytes', 'open_files', 'event_loop_delay_seconds'])
    expect(text).toContain(`\npackgate_${name}`);
  expect(text).not.toMatch(/chosen|"repo"/i);
});

test('GraphiQL is served to a browser, unless it is turned off', async () => {
  const page = await fetch(server.url, { headers: { accept: 'text/html' } });
  expect([page.url, page.headers.get('content-security-policy')]).toEqual([
    server.url,
    expect.stringContaining("connect-src 'self'"),
  ]);
  expect(await page.text()).toContain('<title>Packgate</title>');
  const { url } = await startServer(repository.path, { graphiql: false });
  expect((await fetch(url, { headers: { accept: 'text/html' } })).status).toBe(406);
});

test('draining ends subscriptions and fails readiness, while liveness holds', async () => {
  const own = await startServer(repository.path);
  const status = async (path) => (await fetch(own.origin + path)).status;
  expect([await status('/readyz'), await status('/healthz'), await status('/other')]).toEqual([200, 200, 404]);
  const subscription = await subscribe(own, 'subscription { refChanged(repository: "repo") { newOid } }');
  await own.service.close();
  expect(await subscription.next()).toBeUndefined();
  expect([await status('/readyz'), await status('/healthz'), await status('/graphql')]).toEqual([503, 200, 503]);
});

test('createGateway mounts in another server, under a base path', async () => {
  const gateway = createGateway({ paths: [repository.path], basePath: '/git' });
  const host = createServer((request, response) => gateway(request, response, () => response.end('ours')));
  await once(host.listen(0, '127.0.0.1'), 'listening');
  afterFile(() => (host.close().closeAllConnections(), gateway.close()));
  const origin = `http://127.0.0.1:${host.address().port}`;

  const { object } = await new Client(`${origin}/git`).repository('object(expression: "HEAD:file") { rawUrl }');
  expect(await (await fetch(origin + object.rawUrl)).text()).toBe('content');
  for (const path of ['/', '/graphql', '/git/other', '/gitgraphql'])
    expect(await (await fetch(origin + path)).text()).toBe('ours');
  expect(() => createGateway({ paths: [repository.path], maxDepth: 0 })).toThrow(/maxDepth/);
});
