import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startCommand } from '../support/command.js';
import { CHECKOUT, installIn } from './support/processes.js';
import { createServedFolder } from './support/repositories.js';

const TOKEN = 'token-of-a-client';
const HEADERS = { authorization: `Bearer ${TOKEN}` };
const JWT = { secret: 's'.repeat(32), claims: { iss: 'issuer', aud: 'audience', packgate: { read: ['**'] } } };
const CHANGES = 'subscription { refChanged(repository: "acme/app") { qualifiedName oldOid newOid } }';
const oidQuery = (name) => `{ repository(name: "acme/app") { object(expression: "${name}") { oid } } }`;
const IN_PARTS = `{ repository(name: "acme/app") {
  refs { all @stream(initialCount: 1) { qualifiedName ... @defer { oid } } }
  ... @defer { object(expression: "HEAD") { ... on Commit { tree { entries @stream { name } } } } }
} }`;
const CREATE_REF = `mutation ($repositoryId: ID!, $name: String!, $oid: GitObjectID!) {
  createRef(input: { repositoryId: $repositoryId, name: $name, oid: $oid }) { ref { oid } }
}`;

let clients, folder, app, server;
let refCount = 0;

const start = (...flags) =>
  startCommand([folder, '--allow-ref-updates', ...flags], {
    env: {
      PACKGATE_TOKENS: JSON.stringify([{ token: TOKEN, push: ['acme/app'] }]),
      PACKGATE_JWT_SECRET: JWT.secret,
      PACKGATE_JWT_ISSUER: JWT.claims.iss,
      PACKGATE_JWT_AUDIENCE: JWT.claims.aud,
    },
  });

beforeAll(async () => {
  await installIn(join(CHECKOUT, 'test/e2e/graphql-clients'));
  clients = await import('./graphql-clients/index.js');
  ({ folder, app } = createServedFolder());
  server = await start();
});

const until = (check) => vi.waitUntil(check, 60_000);

/** A `fetch` that notes each request and the type of its answer. */
function noting(seen) {
  return async (url, init) => {
    const response = await fetch(url, init);
    seen.push({ url: String(url), body: init.body, type: response.headers.get('content-type').split(';')[0] });
    return response;
  };
}

function socketClient(options) {
  const client = clients.createSocketClient({
    url: server.url.replace('http', 'ws'),
    // As in a browser, one message a turn. Otherwise graphql-ws counts urql's query as ended twice, and closes too soon.
    webSocketImpl: class extends clients.WebSocket {
      constructor(url, protocol) {
        super(url, protocol, { allowSynchronousEvents: false });
      }
    },
    connectionParams: HEADERS,
    ...options,
  });
  onTestFinished(() => client.dispose());
  return client;
}

const eventsClient = (fetchFn) => clients.createEventsClient({ url: server.url, headers: HEADERS, fetchFn });

/** Both clients behind one face. `watch` gives a list that fills with results. */
function apollo(link, options) {
  const client = new clients.ApolloClient({ link, cache: new clients.InMemoryCache(), ...options });
  return {
    query: async (query) => (await client.query({ query: clients.gql(query), fetchPolicy: 'no-cache' })).data,
    mutate: async (mutation, variables) => (await client.mutate({ mutation: clients.gql(mutation), variables })).data,
    subscribe: (query) => resultsOf(client.subscribe({ query: clients.gql(query) })),
    async inParts(query) {
      const results = resultsOf(client.watchQuery({ query: clients.gql(query) }));
      await until(() => results.at(-1)?.loading === false);
      return results.filter(({ data, error }) => data ?? error);
    },
  };
}

function urql(exchanges, options) {
  const client = new clients.UrqlClient({ url: server.url, fetchOptions: { headers: HEADERS }, exchanges, ...options });
  const dataOf = ({ data, error }) => (expect(error).toBeUndefined(), data);
  return {
    query: (query) => client.query(query, {}).then(dataOf),
    mutate: (mutation, variables) => client.mutation(mutation, variables).then(dataOf),
    subscribe: (query) => resultsOf(client.subscription(query, {})),
    async inParts(query) {
      const results = resultsOf(client.query(query, {}));
      await until(() => results.at(-1)?.hasNext === false);
      return results;
    },
  };
}

function resultsOf(source) {
  const results = [];
  const subscription = source.subscribe((result) => results.push(result));
  onTestFinished(() => subscription.unsubscribe());
  return results;
}

const httpLink = (fetch) => new clients.HttpLink({ uri: server.url, headers: HEADERS, fetch });
const socketLink = (options) => new clients.GraphQLWsLink(socketClient(options));
const forwardTo = (client) =>
  clients.subscriptionExchange({
    enableAllOperations: true,
    forwardSubscription: (request) => ({ subscribe: (sink) => ({ unsubscribe: client.subscribe(request, sink) }) }),
  });

/** Has Git make a branch, and waits for its event. */
async function expectEvent(results) {
  const [qualifiedName, count] = [`refs/heads/event-${++refCount}`, results.length];
  app.git(`update-ref ${qualifiedName} main~1`);
  await until(() => results.length > count);
  expect(results[count].error).toBeUndefined();
  expect(results[count].data.refChanged).toMatchObject({
    qualifiedName,
    oldOid: null,
    newOid: app.git(`rev-parse ${qualifiedName}`),
  });
}

describe('refChanged reaches', () => {
  test.each([
    ['Apollo Client', 'multipart/mixed', (fetch) => apollo(httpLink(fetch))],
    // The client of graphql-sse has the same `subscribe`.
    ['Apollo Client', 'text/event-stream', (fetch) => apollo(new clients.GraphQLWsLink(eventsClient(fetch)))],
    ['urql', 'text/event-stream', (fetch) => urql([clients.fetchExchange], { fetch, fetchSubscriptions: true })],
    [
      'urql',
      'multipart/mixed',
      (fetch) => {
        const fetchOptions = { headers: { ...HEADERS, accept: 'multipart/mixed;subscriptionSpec=1.0' } };
        return urql([clients.fetchExchange], { fetch, fetchOptions, fetchSubscriptions: true });
      },
    ],
    ['urql with graphql-sse', 'text/event-stream', (fetch) => urql([forwardTo(eventsClient(fetch))])],
  ])('%s over %s', async (_, type, create) => {
    const seen = [];
    const results = create(noting(seen)).subscribe(CHANGES);
    await until(() => seen.length > 0);
    expect(seen[0].type).toBe(type);
    await expectEvent(results);
    await expectEvent(results);
  });

  test.each([
    ['Apollo Client', () => apollo(socketLink())],
    ['urql', () => urql([forwardTo(socketClient())])],
  ])('%s over a WebSocket, which also carries its queries and mutations', async (_, create) => {
    const client = create();
    const results = client.subscribe(CHANGES);
    const { repository } = await client.query('{ repository(name: "acme/app") { id } }');
    await expectEvent(results);

    const [name, oid] = [`refs/heads/made-${++refCount}`, app.git('rev-parse main')];
    await client.mutate(CREATE_REF, { repositoryId: repository.id, name, oid });
    expect(app.git(`rev-parse ${name}`)).toBe(oid);
    await until(() => results.length === 2);
    expect(results[1].data.refChanged).toMatchObject({ qualifiedName: name, newOid: oid });
  });
});

describe("graphql-ws renews Apollo's subscription", () => {
  /** Once the client has connected again, its subscription is back. */
  async function expectRenewal(options, interrupt, code) {
    const [closeCodes, connections] = [[], []];
    const on = { closed: (event) => closeCodes.push(event.code), connected: () => connections.push(true) };
    const client = apollo(socketLink({ on, retryWait: async () => {}, ...options }));
    const results = client.subscribe(CHANGES);
    await client.query(oidQuery('main'));
    await interrupt();
    await until(() => connections.length > 1);
    await client.query(oidQuery('main'));
    await expectEvent(results);
    expect(closeCodes[0]).toBe(code);
  }

  test('with a fresh token when its JWT expires', async () => {
    const lifetimes = ['4s', '1h'];
    const connectionParams = async () => {
      const jwt = new SignJWT(JWT.claims).setProtectedHeader({ alg: 'HS256' }).setExpirationTime(lifetimes.shift());
      return { authorization: `Bearer ${await jwt.sign(Buffer.from(JWT.secret))}` };
    };
    await expectRenewal({ connectionParams }, () => {}, 4403);
  });

  test('on another server when its own shuts down', async () => {
    const first = await start('--workers', '2');
    const urls = [first.url, server.url];
    await expectRenewal({ url: () => urls.shift().replace('http', 'ws') }, () => first.child.kill(), 1001);
    expect(await first.exited).toEqual([0, null]);
  });
});

test.each([
  [
    'Apollo Client, deferSpec=20220824',
    () => apollo(httpLink(), { incrementalHandler: new clients.Defer20220824Handler() }),
  ],
  [
    'Apollo Client, incrementalSpec=v0.2',
    () => apollo(httpLink(), { incrementalHandler: new clients.GraphQL17Alpha9Handler() }),
  ],
  [
    'Apollo Client, a WebSocket',
    () => apollo(socketLink(), { incrementalHandler: new clients.Defer20220824Handler() }),
  ],
  [
    'Apollo Client, a WebSocket with v0.2',
    () =>
      apollo(socketLink({ connectionParams: { incrementalSpec: 'v0.2', ...HEADERS } }), {
        incrementalHandler: new clients.GraphQL17Alpha9Handler(),
      }),
  ],
  ['urql', () => urql([clients.fetchExchange])],
  ['urql, a WebSocket', () => urql([forwardTo(socketClient())])],
])('@defer and @stream add up to what Git has: %s', async (_, create) => {
  const results = await create().inParts(IN_PARTS);
  expect(results.map(({ error }) => error).filter(Boolean)).toEqual([]);
  expect(results[0].data.repository.refs.all).toHaveLength(1);
  const { refs, object } = results.at(-1).data.repository;
  expect(refs.all.map(({ oid, qualifiedName }) => `${oid} ${qualifiedName}`)).toEqual(app.lines('show-ref'));
  expect(object.tree.entries.map(({ name }) => name)).toEqual(app.lines('ls-tree --name-only HEAD'));
});

test.each([
  [
    'Apollo Client',
    (fetch) => {
      const sha256 = (text) => createHash('sha256').update(text).digest('hex');
      const persisted = new clients.PersistedQueryLink({ sha256, useGETForHashedQueries: true });
      return apollo(clients.ApolloLink.from([persisted, httpLink(fetch)]));
    },
    'v1.9',
  ],
  ['urql', (fetch) => urql([clients.persistedExchange(), clients.fetchExchange], { fetch }), 'v1.10'],
])('%s sends the text of a persisted query once', async (_, create, name) => {
  const seen = [];
  const client = create(noting(seen));
  for (let time = 0; time < 2; time++)
    expect((await client.query(oidQuery(name))).repository.object.oid).toBe(app.git(`rev-parse ${name}`));
  expect(seen.map(({ url, body }) => `${url}${body}`.includes('expression'))).toEqual([false, true, false]);
});

test("Apollo Client's batch is one request", async () => {
  const [seen, names] = [[], ['main', 'topic', 'v1.9', 'main:README.md']];
  const client = apollo(new clients.BatchHttpLink({ uri: server.url, headers: HEADERS, fetch: noting(seen) }));
  const answers = await Promise.all(names.map((name) => client.query(oidQuery(name))));
  expect(answers.map(({ repository }) => repository.object.oid)).toEqual(app.lines(['rev-parse', ...names]));
  expect(seen).toHaveLength(1);
});
