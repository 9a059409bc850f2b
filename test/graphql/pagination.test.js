import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { inRepository, PAGE_INFO, startServer } from '../support/server.js';

let repository;
let server;

beforeAll(async () => {
  repository = TestRepository.create();
  for (let index = 0; index < 6; index++) {
    repository.commit(`Change ${index}`, { [`folder${index % 2}/file${index}`]: `${index}\n` });
    repository.git(`branch b${index}`);
    repository.git('repack -dq');
    if (index === 3) repository.git('pack-refs --all');
  }
  repository.git('multi-pack-index write');
  server = await startServer(repository.path);
});

const onHead = (field) => `object(expression: "HEAD") { ... on Commit { ${field} } }`;

/** The connection, with ARGUMENTS and FIELDS to fill in, and what identifies a node. */
const CONNECTIONS = [
  ['refs(ARGUMENTS) FIELDS', 'qualifiedName'],
  ['refs(direction: DESC ARGUMENTS) FIELDS', 'qualifiedName'],
  ['refs(sort: ["-committerdate"] ARGUMENTS) FIELDS', 'qualifiedName'],
  ['objects(ARGUMENTS) FIELDS', 'oid'],
  ['objects(order: SIZE ARGUMENTS) FIELDS', 'oid'],
  ['objects(order: STORAGE ARGUMENTS) FIELDS', 'oid'],
  ['packs(ARGUMENTS) FIELDS', 'name'],
  ['multiPackIndex { entries(ARGUMENTS) FIELDS }', 'oid'],
  ['head { reflog(ARGUMENTS) FIELDS }', 'newOid'],
  [onHead('history(ARGUMENTS) FIELDS'), 'oid'],
  [onHead('files(recursive: true ARGUMENTS) FIELDS'), 'path'],
  [onHead('diff(base: "b0") { files(ARGUMENTS) FIELDS }'), 'path'],
  ['compare(base: "b0", head: "main") { commits(ARGUMENTS) FIELDS }', 'oid'],
];

async function readConnection(template, fields, page = {}) {
  const pageText = Object.entries({ first: null, ...page }).map(
    ([name, value]) => `${name}: ${JSON.stringify(value ?? null)}`,
  );
  let value = await server.repository(
    template.replace('ARGUMENTS', pageText.join(' ')).replace('FIELDS', `{ totalCount ${fields} }`),
  );
  while (!('totalCount' in value)) [value] = Object.values(value);
  return value;
}

test.each(CONNECTIONS)('%s pages as Relay says, with any arguments', async (template, key) => {
  const { edges } = await readConnection(template, `edges { cursor node { ${key} } }`);
  expect(edges.length).toBeGreaterThan(4);
  const optional = (max) => fc.option(fc.nat(max), { nil: undefined, freq: 2 });
  const [index, size] = [optional(edges.length - 1), optional(edges.length + 1)];
  const property = fc.asyncProperty(index, index, size, size, async (after, before, first, last) => {
    const between = edges.slice((after ?? -1) + 1, before);
    const opening = between.slice(0, first);
    const expected = last === undefined ? opening : opening.slice(Math.max(0, opening.length - last));
    const cursors = { after: edges[after]?.cursor, before: edges[before]?.cursor };
    const fields = `nodes { ${key} } all { ${key} } edges { cursor node { ${key} } } ${PAGE_INFO}`;
    const page = await readConnection(template, fields, { ...cursors, first, last });
    expect(page).toMatchObject({
      totalCount: edges.length,
      edges: expected,
      nodes: expected.map(({ node }) => node),
      all: edges.slice((after ?? -1) + 1).map(({ node }) => node),
      pageInfo: { startCursor: expected[0]?.cursor ?? null, endCursor: expected.at(-1)?.cursor ?? null },
    });
    if (first !== undefined) expect(page.pageInfo.hasNextPage).toBe(between.length > first);
    if (last !== undefined && after === undefined) expect(page.pageInfo.hasPreviousPage).toBe(opening.length > last);
    if (last === undefined && before === undefined) expect(page.pageInfo.hasPreviousPage).toBe(after !== undefined);
  });
  await fc.assert(property, { numRuns: 25 });
});

test('a cursor works on another server', async () => {
  const { refs } = await server.repository('refs(first: 2) { pageInfo { endCursor } }');
  const other = await startServer(repository.copy().path);
  const next = await other.repository(`refs(first: 1, after: "${refs.pageInfo.endCursor}") { nodes { name } }`);
  expect(next.refs.nodes).toEqual([{ name: 'b2' }]);
});

test('a cursor of another list is INVALID_CURSOR, and the rest of the answer stands', async () => {
  const { packs } = await server.repository('packs(first: 1) { pageInfo { endCursor } }');
  const { data, errors } = await server.execute(
    inRepository(`name refs(after: "${packs.pageInfo.endCursor}") { totalCount }`),
  );
  expect(data.repository).toEqual({ name: 'repo', refs: null });
  expect(errors).toMatchObject([
    { message: expect.stringMatching(/another list/), extensions: { code: 'INVALID_CURSOR' } },
  ]);
});

test.each(CONNECTIONS)('%s takes a changed cursor for another position or refuses it', async (template, key) => {
  const { pageInfo } = await readConnection(template, PAGE_INFO, { first: 2 });
  const parts = JSON.parse(Buffer.from(pageInfo.endCursor, 'base64url'));
  const odd = fc.constantFrom(-1, 0.5, 2 ** 53, 1e300, '', '../../x', '\0', '\u{1F600}', 'f'.repeat(40), null, []);
  const property = fc.asyncProperty(fc.nat(parts.length), odd, async (index, value) => {
    const cursor = Buffer.from(JSON.stringify(parts.toSpliced(index, 1, value))).toString('base64url');
    const fields = template.replace('ARGUMENTS', `after: "${cursor}"`).replace('FIELDS', `{ nodes { ${key} } }`);
    const { errors = [] } = await server.execute(inRepository(fields));
    expect(errors.filter(({ extensions }) => extensions.code !== 'INVALID_CURSOR')).toEqual([]);
  });
  await fc.assert(property, { numRuns: 25 });
});

test.each([
  ['first: -1', 'BAD_USER_INPUT'],
  ['last: -1', 'BAD_USER_INPUT'],
  ['first: 10001', 'LIMIT_EXCEEDED'],
  ['after: "nonsense!"', 'INVALID_CURSOR'],
  ['before: ""', 'INVALID_CURSOR'],
])('refs(%s) is %s', async (page, code) => {
  expect(await server.failure(`refs(${page}) { totalCount }`)).toMatchObject({ code, path: ['repository', 'refs'] });
});
