import { getIntrospectionQuery } from 'graphql';
import { beforeAll, expect, test } from 'vitest';
import { Pacer } from '../../src/git/runtime/pacer.js';
import { Gate } from '../../src/server/gate.js';
import { called, catchLongTimers, turnsOfTheLoop } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { inRepository, startServer } from '../support/server.js';

const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const nested = (depth, open, core, close = '}') => open.repeat(depth) + core + close.repeat(depth);

let repository, server, bomb;

beforeAll(async () => {
  repository = TestRepository.create();
  repository.commit('First', { file: 'x'.repeat(100) });
  // Each tree holds the one before it a hundred times over.
  bomb = repository.git('rev-parse HEAD:');
  for (let level = 0; level < 8; level++) {
    bomb = repository.git('mktree', {
      input: Array.from({ length: 100 }, (_, name) => `040000 tree ${bomb}\t${name}\n`).join(''),
    });
  }
  bomb = repository.git(`commit-tree ${bomb} -m Bomb`);
  server = await startServer(repository.path);
});

async function refusal(client, query, variables) {
  const { data, errors } = await client.execute(query, variables);
  expect(data ?? null).toBeNull();
  expect(errors).toHaveLength(1);
  expect(errors[0].extensions.code).toBe('LIMIT_EXCEEDED');
  return errors[0].message;
}

test("the defaults admit GraphiQL's introspection and a full page with details", async () => {
  const options = {
    descriptions: true,
    inputValueDeprecation: true,
    specifiedByUrl: true,
    directiveIsRepeatable: true,
  };
  expect((await server.data(getIntrospectionQuery(options))).__schema.queryType.name).toBe('Query');
  const fields =
    'refs(first: 10000) { nodes { name target { oid ... on Commit { message parents { nodes { oid } } author { name date } } } } }';
  expect((await server.repository(fields)).refs.nodes).toHaveLength(1);
});

const HUNKS = 'hunks { heading oldStart oldLines newStart newLines }';
const inCommit = (fields) => `object(expression: "HEAD") { ... on Commit { ${fields} } }`;

test.each([
  'packs { nodes { entries { all { oid offset kind deltaBaseOid diskSize deltaDepth } } } }',
  `refs { nodes { target { ... on Commit { history { nodes { diff { files { nodes { path status } } } } } } } } }`,
  inCommit(`history(first: 100) { nodes { diff { files(first: 300) { nodes { path ${HUNKS} } } } } }`),
  'refs(first: 2000) { nodes { repository @skip(if: true) { refs(first: 2000) { nodes { name } } } } }',
])('the defaults admit lists that are only long at worst: %s', async (fields) => {
  expect((await server.execute(inRepository(fields))).errors).toBeUndefined();
});

const ENTRIES = 'entries { object { ... on Tree {';

test.each([
  ['tokens', inRepository(`lookupObjects(expressions: [${repeat(100_000, () => '"x"')}]) { oid }`), /100000 tokens/],
  ['depth', inRepository(nested(15, 'head { repository {', 'name', '} }')), /30 levels/],
  ['depth of brackets', `{ ${'a {'.repeat(30_000)} a ${'}'.repeat(30_001)}`, /30 levels/],
  [
    'depth of inputs',
    inRepository(`refs(orderBy: ${nested(40, '{ field: VERSION, direction: ASC, thenBy: ', 'null')}) { totalCount }`),
    /30 levels/,
  ],
  ['aliases', inRepository(repeat(2001, (index) => `a${index}: name`)), /2000 aliases/],
  [
    'a long list in a fragment that is spread often',
    `{ ${repeat(100, () => '...F')} } fragment F on Query { nodes(ids: [${repeat(9000, () => '1')}]) { id } }`,
    /repeats/,
  ],
  [
    'fragments that double',
    `{ ...F0 } ${repeat(40, (index) => `fragment F${index} on Query { ...F${index + 1} ...F${index + 1} }`)}`,
    /repeats/,
  ],
  ['nested pages', '{ repositories(first: 2000) { nodes { refs(first: 2000) { nodes { name } } } } }', /cost limit/],
  [
    'default pages within themselves',
    inRepository(nested(4, 'refs { nodes { repository {', 'name', '} } }')),
    /cost limit/,
  ],
  [
    'nested lists without pages',
    inRepository(`object(expression: "HEAD:") { ... on Tree { ${nested(8, ENTRIES, 'oid', '} } }')} } }`),
    /cost limit/,
  ],
])('too much of %s is refused before anything runs', async (_, query, message) => {
  expect(await refusal(server, query)).toMatch(message);
});

test('the limits read variables, and their defaults', async () => {
  const pages = '{ repositories(first: $n) { nodes { refs(last: $n) { nodes { name } } } } }';
  expect(await refusal(server, `query($n: Int) ${pages}`, { n: 2000 })).toMatch(/cost limit/);
  expect(await refusal(server, `query($n: Int = 2000) ${pages}`)).toMatch(/cost limit/);
  expect((await server.data(`query($n: Int = 2000) ${pages}`, { n: 2 })).repositories.nodes).toHaveLength(1);
  expect(
    await refusal(server, 'query($ids: [ID!]!) { nodes(ids: $ids) { id } }', { ids: Array(10_001).fill('x') }),
  ).toMatch(/10001 items/);
  const order = JSON.parse(nested(40, '{ "field": "VERSION", "direction": "ASC", "thenBy": ', 'null'));
  expect(
    await refusal(server, inRepository('refs(orderBy: $order) { totalCount }', 'repo', '$order: RefOrder'), { order }),
  ).toMatch(/30 levels/);
});

test('lists that turn out long are counted as they run', async () => {
  const small = await startServer(repository.path, { maxCost: 20_000 });
  const query = inRepository(
    `object(expression: "${bomb}:") { ... on Tree { ${nested(4, ENTRIES, 'oid', '} } }')} } }`,
  );
  expect(await refusal(small, query)).toMatch(/more than 20000 values/);
});

test('a body that is too large gets 413, with a length or without', async () => {
  const small = await startServer(repository.path, { maxBodySize: '1KB' });
  const text = JSON.stringify({ query: `{ __typename } #${'x'.repeat(2000)}` });
  for (const body of [text, new Blob([text]).stream()]) {
    const response = await small.post('', {}, { body, duplex: 'half' });
    expect([response.status, (await response.json()).errors[0].extensions.code]).toEqual([413, 'LIMIT_EXCEEDED']);
  }
});

test('content past the inline limits fails its own field', async () => {
  const small = await startServer(repository.path, { maxInlineSize: 60, maxResponseSize: 100 });
  const { data, errors } = await small.execute(
    inRepository('object(expression: "HEAD:file") { raw a: raw(length: 60) b: raw(length: 60) size }'),
  );
  expect(data.repository.object).toEqual({ raw: null, a: btoa('x'.repeat(60)), b: null, size: 100 });
  expect(errors.map(({ message }) => message)).toEqual([
    expect.stringContaining('rawUrl'),
    expect.stringContaining('limit of 100 bytes'),
  ]);
});

const endless = () =>
  inRepository(
    `name object(expression: "${bomb}") { ... on Commit { diff { files { totalCount } } files(recursive: true) { totalCount } } }`,
  );
const running = (own) =>
  own.service.metrics.registry
    .getSingleMetric('packgate_running')
    .get()
    .then(({ values }) => values[0].value);

test('TIMEOUT stops the work, and keeps what was done', async () => {
  const hasty = await startServer(repository.path, { timeout: '2h' });
  const [expire, working] = [catchLongTimers(), called(Pacer.prototype, 'pause', 20)];
  const answer = hasty.execute(endless());
  await working;
  expire();
  const { data, errors } = await answer;
  expect(data.repository.name).toBe('repo');
  expect(errors).toContainEqual(
    expect.objectContaining({ message: 'The query was stopped after 7200 s.', extensions: { code: 'TIMEOUT' } }),
  );
  const turns = Pacer.prototype.pause.mock.calls.length;
  await turnsOfTheLoop(20);
  expect(Pacer.prototype.pause).toHaveBeenCalledTimes(turns);
});

test('past the queue a request is OVERLOADED, and a client that leaves makes room', async () => {
  const busy = await startServer(repository.path, { maxConcurrent: 1, maxQueued: 1 });
  const controller = new AbortController();
  const entered = called(Gate.prototype, 'enter');
  const abandoned = busy.post(endless(), {}, { signal: controller.signal }).catch((error) => error.name);
  await entered;
  expect(await running(busy)).toBe(1);

  const others = [busy.post('{ __typename }'), busy.post('{ __typename }')];
  const refused = await Promise.race(others);
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1']);
  expect((await refused.json()).errors[0].extensions.code).toBe('OVERLOADED');
  expect((await fetch(`${busy.origin}/healthz`)).status).toBe(200);

  controller.abort();
  expect(await abandoned).toBe('AbortError');
  expect((await Promise.all(others)).map(({ status }) => status).sort()).toEqual([200, 503]);
  await busy.ended(3);
  expect(await running(busy)).toBe(0);
});
