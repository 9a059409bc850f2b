import { beforeAll, describe, expect, it } from 'vitest';
import { listedNames } from '../../support/for-each-ref.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { startServer } from '../../support/server.js';

let repository, server;

beforeAll(async () => {
  repository = TestRepository.create();
  repository.commit('One', { 'large.txt': 'x'.repeat(5000) });
  repository.git(`branch ${'a'.repeat(200)}`);
  repository.git('tag large main:large.txt');
  server = await startServer(repository.path, { maxInlineSize: 4096 });
});

const inListing = (template, more = '') => `refs { nodes { format(template: ${JSON.stringify(template)}${more}) } }`;

async function expectRefusal(fields, code, named) {
  const failure = await server.failure(fields);
  expect(failure).toMatchObject({ code, path: ['repository', 'refs'] });
  expect(failure.message).toContain(named);
}

describe('a bad template', () => {
  it.each([
    ['%(bogus)', 'bogus'],
    ['%(constructor)', 'constructor'],
    ['%(refname', '%(refname'],
    ['%(refname:bogus)', 'bogus'],
    ['%(refname:lstrip=x)', 'lstrip'],
    ['%(objectname:short=0)', 'short'],
    ['%(objecttype:bogus)', 'bogus'],
    ['%(authoremail:trim,bogus)', 'bogus'],
    ['%(authordate:bogus)', 'bogus'],
    ['%(contents:lines=-1)', 'lines'],
    ['%(trailers:only=maybe)', 'maybe'],
    ['%(trailers:key)', 'key'],
    ['%(upstream:bogus,track)', 'bogus'],
    ['%(signature:bogus)', 'bogus'],
    ['%(describe:abbrev=-1)', 'abbrev'],
    ['%(color:bogus)', 'bogus'],
    ['%(ahead-behind)', 'ahead-behind'],
    ['%(ahead-behind:nowhere)', 'nowhere'],
    ['%(is-base:large)', 'large'],
    ['%(rest)', 'rest'],
    ['%(align)%(end)', 'align'],
    ['%(align:5)', 'align'],
    ['%(if)%(end)', 'then'],
    ['%(if)%(then)%(else)%(else)%(end)', 'else'],
    ['%(then)', 'then'],
    ['%(end)', 'end'],
  ])('%s fails the listing once, and is named', (template, named) =>
    expectRefusal(inListing(template), 'BAD_USER_INPUT', named),
  );

  it.each(['SHELL', 'PYTHON', 'TCL'])('is one with %%(raw) under %s quoting', (quote) =>
    expectRefusal(inListing('%(raw)', `, quote: ${quote}`), 'BAD_USER_INPUT', 'raw'),
  );

  it('is found through fragments and in a listing with no refs, unless it is skipped', async () => {
    const query = (skip) => `{ repository(name: "repo") { refs(refPrefix: "refs/none/") { edges { ...Edge } } } }
      fragment Edge on RefEdge { node { ... on Ref { text: format(template: "%(bogus)") @skip(if: ${skip}) } } }`;
    expect((await server.execute(query(false))).errors).toMatchObject([{ extensions: { code: 'BAD_USER_INPUT' } }]);
    expect(await server.data(query(true))).toEqual({ repository: { refs: { edges: [] } } });
  });
});

it.each([
  ['sort: "bogus"', 'bogus'],
  ['sort: ""', 'sort by ""'],
  ['sort: ["refname", "-v:authordate:bogus"]', '-v:authordate:bogus'],
  ['sort: ["refname", "ahead-behind:nowhere"]', 'nowhere'],
  ['sort: "refname", orderBy: { field: VERSION, direction: ASC }', 'orderBy'],
  ['filter: { omitEmpty: "%(bogus)" }', 'bogus'],
  ['filter: { pointsAt: "nowhere" }', 'pointsAt: "nowhere"'],
  ['filter: { contains: ["main", "nowhere"] }', 'contains: "nowhere"'],
  ['filter: { noContains: "" }', 'noContains: ""'],
  ['filter: { merged: "large" }', 'merged: "large"'],
  [`filter: { noMerged: "${'1'.repeat(40)}" }`, 'noMerged'],
])('refuses %s by name', (args, named) => expectRefusal(`refs(${args}) { totalCount }`, 'BAD_USER_INPUT', named));

it('checks templates and sort keys before any ref is read', async () => {
  const damaged = repository.copy();
  writeFile(damaged.gitPath('packed-refs'), 'not a ref\n');
  const client = await startServer(damaged.path);
  expect((await client.failure('refs { nodes { name } }')).code).toBe('CORRUPT_DATA');
  expect((await client.failure(inListing('%(bogus)'))).code).toBe('BAD_USER_INPUT');
  expect((await client.failure('refs(sort: "bogus") { nodes { name } }')).code).toBe('BAD_USER_INPUT');
});

describe('limits', () => {
  it.each([
    '%(align:999999999)%(end)',
    '%(align:3000)%(end)%(align:3000)%(end)',
    '%(if)%(align:4000)%(end)%(then)%(end)'.repeat(10),
    '%(raw)',
  ])('hold %s to the inline limit', async (template) => {
    const failure = await server.failure(`ref(qualifiedName: "large") { format(template: "${template}") }`);
    expect(failure.code).toBe('LIMIT_EXCEEDED');
  });

  it('bound the atoms, the nesting, the sort keys and the globs', async () => {
    await expectRefusal(inListing('%(HEAD)'.repeat(1001)), 'LIMIT_EXCEEDED', 'atoms');
    await expectRefusal(inListing('%(align:1)'.repeat(101)), 'LIMIT_EXCEEDED', 'nest');
    await expectRefusal(`refs(sort: [${'"HEAD" '.repeat(17)}]) { totalCount }`, 'LIMIT_EXCEEDED', 'sort keys');
    await expectRefusal(`refs(filter: { exclude: "${'*a'.repeat(9000)}" }) { totalCount }`, 'LIMIT_EXCEEDED', 'globs');
  });

  it('are not needed for a glob that would make backtracking take for ever', async () => {
    expect(await listedNames(server, `filter: { patterns: "refs/heads/${'*a'.repeat(80)}b" }`)).toEqual([]);
    expect(await listedNames(server, `filter: { patterns: "refs/heads/${'*a'.repeat(80)}" }`)).toHaveLength(1);
  });
});

it('names the missing object that a sort needs, and lists its ref in name order', async () => {
  const damaged = repository.copy();
  writeFile(damaged.gitPath('refs/heads/lost'), `${'1'.repeat(40)}\n`);
  const client = await startServer(damaged.path);
  expect(await client.failure('refs(sort: "creatordate") { nodes { name } }')).toMatchObject({
    code: 'MISSING_OBJECT',
    oid: '1'.repeat(40),
  });
  expect(await listedNames(client, 'sort: "v:refname"')).toContain('refs/heads/lost');
});
