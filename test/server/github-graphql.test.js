import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { beforeAll, describe, expect, test } from 'vitest';
import { createGateway } from '../../src/server/gateway.js';
import { afterFile, temporaryFolder } from '../support/cleanup.js';
import { randomHistory } from '../support/random-history.js';
import { Client, inRepository, PAGE_INFO, readAllPages, startServer } from '../support/server.js';

const atGitHubRoute = ({ origin }) => Object.assign(new Client(origin), { url: `${origin}/api/graphql` });

let git, oids, own, github;

beforeAll(async () => {
  git = randomHistory(5);
  oids = git.lines('rev-list main');
  own = await startServer(git.path);
  github = atGitHubRoute(own);
});

const history = async (client, page, fields = `nodes { oid } ${PAGE_INFO}`) =>
  (await client.repository(`object(expression: "main") { ... on Commit { history(${page}) { ${fields} } } }`)).object
    .history;
const oidsOf = ({ nodes }) => nodes.map(({ oid }) => oid);

test.each([
  ['{ repository(owner: "a", name: "b") { id } }', "Could not resolve to a Repository with the name 'a/b'."],
  [
    inRepository('object(expression: "main") { ... on Commit { file(path: "x/y") { oid } } }'),
    "Could not resolve file for path 'x/y'.",
  ],
  [
    inRepository('ref(qualifiedName: "main") { compare(headRef: "gone") { id } }'),
    "Could not resolve head ref 'gone'.",
  ],
])("%s reports absence only on GitHub's route", async (query, message) => {
  // The second time round, the text is known from the other route.
  for (let round = 0; round < 2; round++) {
    const data = await own.data(query);
    expect(await github.execute(query)).toMatchObject({ data, errors: [{ type: 'NOT_FOUND', message }] });
  }
});

test('an id from GitHub is not found, and an absent ref or object is still only null', async () => {
  const { id } = await github.repository('id');
  const { data, errors } = await github.execute(`{ nodes(ids: ["MDQ6VXNlcjE=", "${id}"]) { id } }`);
  expect([data.nodes, errors]).toMatchObject([[null, { id }], [{ type: 'NOT_FOUND', path: ['nodes', 0] }]]);
  expect(await github.repository('ref(qualifiedName: "gone") { id } object(expression: "gone") { id }')).toEqual({
    ref: null,
    object: null,
  });
});

test('a path is no pattern', async () => {
  expect((await history(own, 'path: "*"', 'totalCount')).totalCount).toBeGreaterThan(0);
  expect((await history(github, 'path: "*"', 'totalCount')).totalCount).toBe(0);
  const [path] = git.lines('ls-tree -r --name-only main');
  expect(oidsOf(await history(github, `path: "${path}"`))).toEqual(git.lines(['rev-list', 'main', '--', path]));
});

describe('a cursor "<oid> <index>"', () => {
  test('stands for that place in the history, or for its end', async () => {
    const at = (index) => `"${oids[0]} ${index}"`;
    for (const index of [-1, 0, 3, oids.length - 2, oids.length - 1, oids.length, 1e14]) {
      const after = await history(own, `first: 2, after: ${at(index)}`);
      expect([oidsOf(after), after.pageInfo.hasNextPage]).toEqual([
        oids.slice(index + 1, index + 3),
        index + 3 < oids.length,
      ]);
      expect(oidsOf(await history(own, `last: 2, before: ${at(index)}`))).toEqual(
        oids.slice(0, Math.max(index, 0)).slice(-2),
      );
    }
    expect(oidsOf(await history(own, `after: ${at(1)}, before: ${at(5)}`))).toEqual(oids.slice(2, 5));
  });

  test('keeps to the history of its oid, with the filters of the query', async () => {
    const older = git.lines(['rev-list', '--first-parent', oids[2]]);
    expect(oidsOf(await history(own, `firstParent: true, after: "${oids[2]} 0"`))).toEqual(older.slice(1));
  });

  test("is what GitHub's route gives out", async () => {
    expect((await history(github, 'first: 3')).pageInfo.endCursor).toBe(`${oids[0]} 2`);
    expect(oidsOf({ nodes: await readAllPages((page) => history(github, page), { size: 7 }) })).toEqual(oids);
    const excluding = await readAllPages((page) => history(github, `exclude: ["main~3"], ${page}`), { size: 2 });
    expect(oidsOf({ nodes: excluding })).toEqual(git.lines('rev-list main ^main~3'));
  });

  test('must start from a commit', async () => {
    for (const cursor of [`${git.git('rev-parse main^{tree}')} 0`, `${'1'.repeat(40)} 0`, `${oids[0]} -2`, 'main 1']) {
      const fields = `object(expression: "main") { ... on Commit { history(after: "${cursor}") { nodes { oid } } } }`;
      expect((await own.failure(fields)).code).toBe('INVALID_CURSOR');
    }
  });
});

test("what GitHub's examples send is taken on its route, but for a mutation as a form", async () => {
  const send = async ({ url }, type, body) =>
    (await fetch(url, { method: 'POST', headers: { 'content-type': type }, body: JSON.stringify(body) })).json();
  const [form, query] = [
    'application/x-www-form-urlencoded',
    'query ($name: String!) { repository(name: $name) { name } }',
  ];
  for (const [type, variables] of [
    [form, { name: 'repo' }],
    ['application/json', '{ "name": "repo" }'],
  ]) {
    expect(await send(github, type, { query, variables })).toEqual({ data: { repository: { name: 'repo' } } });
    expect((await send(own, type, { query, variables })).data).toBeUndefined();
  }
  expect((await send(github, 'application/json', { query, variables: '{' })).errors[0].message).toBe(
    '`variables` is not valid JSON.',
  );
  expect((await send(github, form, { query: 'mutation { __typename }' })).errors[0].type).toBe('FORBIDDEN');
});

test('the plugin in the manual adds pull requests', async () => {
  const manual = readFileSync(new URL('../../docs/github.md', import.meta.url), 'utf8');
  const [, source] = /^\/\/ pulls\.js\n(.*?)^```/ms.exec(manual);
  const plugin = new Function(source.replace('export default', 'return'))();
  const parent = temporaryFolder();
  const app = git.copy({ parent, name: 'acme/app' });
  app.git('branch topic main~1');
  const server = atGitHubRoute(await startServer(parent, {}, plugin));
  expect(await server.repository('pullRequest(number: 1) { title headRef { oid } }', { name: 'acme/app' })).toEqual({
    pullRequest: { title: 'Try something', headRef: { oid: app.git('rev-parse topic') } },
  });
});

test('a setting turns the routes off', async () => {
  const server = await startServer(git.path, { githubRoutes: false });
  expect((await atGitHubRoute(server).post('{ __typename }')).status).toBe(404);
});

test.each([
  [{}, '', 418],
  [{ githubRoutes: true }, '', 200],
  [{ basePath: '/git' }, '/git', 200],
])("as middleware with %j, the host's own /api is left alone", async (settings, base, status) => {
  const gateway = createGateway({ paths: [git.path], ...settings });
  const server = createServer((request, response) => gateway(request, response, () => response.writeHead(418).end()));
  afterFile(() => (server.close().closeAllConnections(), gateway.close()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = atGitHubRoute({ origin: `http://127.0.0.1:${server.address().port}${base}` });
  expect((await client.post('{ __typename }')).status).toBe(status);
});
