import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { afterFile } from '../support/cleanup.js';
import { runCommand, startCommand } from '../support/command.js';
import { TestRepository } from '../support/git.js';
import { Client, inRepository } from '../support/server.js';
import { openPage } from './support/chromium.js';
import { openEvents, streamRefs } from './support/events.js';
import { runActiveTab } from './support/graphiql.js';
import { CHECKOUT, exampleFolder, startExample } from './support/processes.js';
import { createServedFolder } from './support/repositories.js';

const [TOKEN, OTHER_TOKEN] = ['token-for-acme-app', 'token-for-another-one'];
const inExample = (file) => join(exampleFolder('federation'), file);
const printSubgraph = (...flags) => runCommand(['schema', '--subgraph', ...flags]).stdout;
const SUBGRAPH_SDL = printSubgraph();

let folder, app, example, gateway, head;

const recordBuild = async (ref, oid, status) =>
  (
    await gateway.data(`mutation {
      recordBuild(repository: "acme/app", ref: "${ref}", oid: "${oid}", status: ${status}) { id }
    }`)
  ).recordBuild.id;

beforeAll(async () => {
  ({ folder, app } = createServedFolder());
  TestRepository.create({ parent: folder, name: 'other' });
  head = app.git('rev-parse main');
  const tokens = [
    { token: TOKEN, read: ['acme/app'] },
    { token: OTHER_TOKEN, read: ['other'] },
  ];
  example = await startExample('federation', [folder], { PACKGATE_TOKENS: JSON.stringify(tokens) });
  gateway = example.withToken(TOKEN);
  await recordBuild('refs/heads/topic', app.git('rev-parse topic'), 'FAILED');
  await recordBuild('refs/heads/main', head, 'PASSED');
});

describe('through Hive Gateway', () => {
  test("a build leads to Packgate's repository, ref and commit", async () => {
    const { builds } = await gateway.data(`{
      builds { nodes { status repository { name } ref { shortName } commit { messageHeadline tree { oid } } } }
    }`);
    const expected = (status, branch) => ({
      status,
      repository: { name: 'app' },
      ref: { shortName: branch },
      commit: {
        messageHeadline: app.git(`log -1 --format=%s ${branch}`),
        tree: { oid: app.git(`rev-parse ${branch}^{tree}`) },
      },
    });
    expect(builds.nodes).toEqual([expected('PASSED', 'main'), expected('FAILED', 'topic')]);
  });

  test("Packgate's repositories, refs and commits lead to their builds", async () => {
    const found = await gateway.repository(
      `builds(first: 1) { nodes { id } pageInfo { hasNextPage } }
       refs(refPrefix: "refs/heads/") {
         pageInfo { hasNextPage }
         nodes { name latestBuild { status } target { ... on Commit { builds { nodes { id } } } } }
       }`,
      { name: 'acme/app' },
    );
    expect(found).toEqual({
      builds: { nodes: [{ id: 'build-2' }], pageInfo: { hasNextPage: true } },
      refs: {
        pageInfo: { hasNextPage: false },
        nodes: [
          { name: 'main', latestBuild: { status: 'PASSED' }, target: { builds: { nodes: [{ id: 'build-2' }] } } },
          { name: 'topic', latestBuild: { status: 'FAILED' }, target: { builds: { nodes: [{ id: 'build-1' }] } } },
        ],
      },
    });
  });

  test("Query.node is the builds service's", async () => {
    const { node } = await gateway.data('{ node(id: "build-2") { ... on Build { commit { abbreviatedOid } } } }');
    expect(node.commit.abbreviatedOid).toBe(app.git('rev-parse --short main'));
  });

  test("the caller's token decides what Packgate shows", async () => {
    const query = '{ builds(first: 1) { nodes { status commit { messageHeadline } } } }';
    const { data } = await example.withToken(OTHER_TOKEN).execute(query);
    expect(data.builds.nodes).toEqual([{ status: 'PASSED', commit: null }]);
    const { errors } = await example.execute('{ repositories { totalCount } }');
    expect(errors[0].extensions.code).toBe('UNAUTHENTICATED');
  });

  test('pages of other hosts are kept out, as Packgate itself keeps them out', async () => {
    const [foreign] = await once(get(example.url, { headers: { host: 'example.com' } }), 'response');
    expect(foreign.resume().statusCode).toBe(403);
    const response = await gateway.post('{ __typename }', undefined, { headers: { origin: 'https://example.com' } });
    expect(response.headers.get('access-control-allow-origin')).toBeNull();
  });

  test("a stream has Packgate's fields, but Hive leaves another subgraph's null", async () => {
    const fields = 'refs(refPrefix: "refs/heads/") { all @stream { name latestBuild { status } } }';
    const refs = await streamRefs(gateway, inRepository(fields, 'acme/app'));
    expect(refs).toEqual(['main', 'topic'].map((name) => ({ name, latestBuild: null })));
  });

  test("the gateway's GraphiQL runs the tour's queries with no network", async () => {
    const { page, problems } = await openPage(example.origin);
    await page.setExtraHTTPHeaders(gateway.headers);
    await page.goto('/graphql');
    for (const name of ['CommitsWithBuilds', 'BuildsWithCommits']) {
      const { answer } = await runActiveTab(page, name);
      expect(answer.errors).toBeUndefined();
      expect(JSON.stringify(answer.data)).toMatch(/^(?=.*"PASSED")(?=.*"Write a guide")/);
    }
    expect(problems).toEqual([]);
  });

  test('a deleted branch nulls only the field that refers to it', async () => {
    const id = await recordBuild('refs/heads/deleted', head, 'PASSED');
    const { data, errors } = await gateway.execute(
      `{ node(id: "${id}") { ... on Build { ref { name } commit { messageHeadline } } } }`,
    );
    expect(data.node).toEqual({ ref: null, commit: { messageHeadline: 'Write a guide' } });
    expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('non-nullable field Ref.name')]);
  });

  test("a subscription's events carry fields of both subgraphs", async () => {
    await recordBuild('refs/heads/release', head, 'RUNNING');
    const opening = openEvents(
      gateway,
      `subscription {
        refChanged(repository: "acme/app", patterns: ["refs/heads/release"]) {
          newOid ref { shortName latestBuild { status commit { messageHeadline } } }
        }
      }`,
    );
    // The gateway does not say when it has reached Packgate, so the branch moves until a move is seen.
    let event;
    void opening.then((next) => next()).then((first) => (event = first));
    const moves = [];
    await vi.waitFor(
      () => {
        if (event) return;
        moves.push(app.git(`commit-tree -m Move -p main main^{tree}`));
        app.git(`update-ref refs/heads/release ${moves.at(-1)}`);
        throw new Error('No event yet.');
      },
      { interval: 300, timeout: 60_000 },
    );
    expect(event).toEqual({
      data: {
        refChanged: {
          newOid: expect.toBeOneOf(moves),
          ref: {
            shortName: 'release',
            latestBuild: { status: 'RUNNING', commit: { messageHeadline: 'Write a guide' } },
          },
        },
      },
    });
  });
});

describe("Apollo's composer", () => {
  async function compose(packgateSdl, others = {}) {
    const require = createRequire(inExample('package.json'));
    const [{ composeServices }, { parse }] = [require('@apollo/composition'), require('graphql')];
    const { buildsSdl } = await import(inExample('builds.js'));
    return composeServices(
      Object.entries({ packgate: packgateSdl, builds: buildsSdl, ...others }).map(([name, sdl]) => ({
        name,
        url: `http://${name}.example.com`,
        typeDefs: parse(sdl),
      })),
    );
  }

  test('accepts Packgate beside a subgraph with its own PageInfo, Node and Query.node', async () => {
    const { errors, schema } = await compose(printSubgraph('--no-node-fields'));
    expect(errors).toBeUndefined();
    expect(
      schema
        .type('Commit')
        .fields()
        .map(({ name }) => name),
    ).toEqual(expect.arrayContaining(['tree', 'builds']));
  });

  test("accepts the manual's pull requests, and another service's users", async () => {
    const [, pulls] = /^```gql\n(.*?)^```/ms.exec(readFileSync(join(CHECKOUT, 'docs/github.md'), 'utf8'));
    const accounts = 'type Query { viewer: User } type User { id: ID!, login: Int }';
    const { errors, schema } = await compose(printSubgraph('--no-node-fields'), { pulls, accounts });
    expect(errors).toBeUndefined();
    expect(schema.type('Repository').field('pullRequest')).toBeDefined();
  });

  test('refuses two Query.node fields, and nothing else', async () => {
    const { errors } = await compose(SUBGRAPH_SDL);
    expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('"Query.node"')]);
  });
});

describe('each entity key', () => {
  const objectAt = (expression) => `object(expression: "${expression}")`;
  const BY_OID = ['repository { nameWithOwner } oid', 'repository: Repository! oid: GitObjectID!'];
  const BY_NAME = ['repository { nameWithOwner } qualifiedName', 'repository: Repository! qualifiedName: String!'];
  /** How to reach one from its repository, a field that only Packgate has, and its key besides `id` as SDL. */
  const ENTITIES = {
    Repository: ['head { repository', 'name', ['nameWithOwner', 'nameWithOwner: String!']],
    Ref: ['ref(qualifiedName: "topic")', 'shortName', BY_NAME],
    Commit: [objectAt('main'), 'messageHeadline', BY_OID],
    Tree: [objectAt('main:src'), 'size', BY_OID],
    Blob: [objectAt('main:README.md'), 'size', BY_OID],
    Tag: [objectAt('v1.9'), 'message', BY_OID],
    Pack: ['multiPackIndex { packs', 'checksum'],
    MultiPackIndex: ['multiPackIndex', 'checksum'],
  };
  const KEYS = Object.entries(ENTITIES).flatMap(([type, [, , natural]]) =>
    [['id', 'id: ID!'], ...(natural ? [natural] : [])].map(([key, fields]) => ({ type, key, fields })),
  );

  let packgate;
  beforeAll(async () => void (packgate = await startCommand([folder])));

  /** Fields of the sample of a type, wherever its path puts it. */
  async function select(client, type, fields) {
    const [path] = ENTITIES[type];
    const query = `${path} { ... on ${type} { found: __typename ${fields} } } ${path.includes('{') ? '}' : ''}`;
    let value = await client.repository(query, { name: 'acme/app' });
    while (!value.found) [value] = Object.values(value);
    return { ...value, found: undefined };
  }

  test('is in this list', () => {
    const declared = Array.from(SUBGRAPH_SDL.matchAll(/^type (\w+).*/gm)).flatMap(([line, type]) =>
      Array.from(line.matchAll(/@key\(fields: "(.*?)"\)/g), ([, key]) => `${type}: ${key}`),
    );
    expect(declared.sort()).toEqual(KEYS.map(({ type, key }) => `${type}: ${key}`).sort());
  });

  test.each(KEYS)('works in both directions: $type by $key', async ({ type, key, fields }) => {
    const [, ownField] = ENTITIES[type];
    const representation = await select(packgate, type, key);
    // A subgraph that knows this one key: it refers to the entity, and adds a field that repeats the key it was given.
    const sdl = `
      extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])
      scalar GitObjectID
      type Query { sample: ${type} }
      type ${type} @key(fields: "${key}") { ${fields} givenKey: String }
      ${key.startsWith('repository') ? 'type Repository @key(fields: "nameWithOwner") { nameWithOwner: String! }' : ''}`;
    const { serveGateway, serveSubgraph } = await import(inExample('servers.js'));
    const other = await serveSubgraph(sdl, {
      Query: { sample: () => representation },
      [type]: { givenKey: (given) => JSON.stringify(given) },
    });
    const subgraphs = [
      { name: 'packgate', url: packgate.url, sdl: SUBGRAPH_SDL },
      { name: 'other', url: other.url, sdl },
    ];
    const server = await serveGateway(subgraphs, { port: 0 });
    afterFile(() => (server.close(), other.close()));
    const client = new Client(new URL(server.url).origin);

    expect((await client.data(`{ sample { ${ownField} } }`)).sample).toEqual(await select(packgate, type, ownField));
    const { givenKey } = await select(client, type, 'givenKey');
    expect(JSON.parse(givenKey)).toMatchObject(JSON.parse(JSON.stringify(representation)));
  });
});
