import { lstatSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { writeFile } from '../support/git.js';
import { runs } from '../support/mutations.js';
import { inRepository, PAGE_INFO, startServer } from '../support/server.js';
import { addCommits, filesOf, packedRepository } from '../support/storage.js';

const LISTS = [
  'refs(PAGE)',
  'packs(PAGE)',
  ...['OID', 'STORAGE', 'SIZE', 'DISK_SIZE'].map((order) => `objects(order: ${order}, PAGE)`),
];
const EVERYTHING = `id description isEmpty refs { nodes { id peeledOid reflog { totalCount } } }
  objects(order: SIZE) { totalCount nodes { id abbreviatedOid raw storage { diskSize deltaBaseOid } copies { source { path } } } }
  packs { nodes { id size statistics { deltaDepths } entries(first: 5) { nodes { offset } } } }
  multiPackIndex { id entries { totalCount } } sources { path looseSize garbage } verify { problems { message file } }`;

let root, repository, secret, server;

beforeAll(async () => {
  root = temporaryFolder();
  secret = packedRepository(9, { parent: root, name: 'secret' });
  repository = addCommits(packedRepository(2, { parent: join(root, 'served') }), 2, { pack: false });
  repository.git('multi-pack-index write');
  server = await startServer(join(root, 'served'));
});

const decode = (opaque) => JSON.parse(Buffer.from(opaque, 'base64url').toString());
const encode = (parts) => Buffer.from(JSON.stringify(parts)).toString('base64url');

/** An id or a cursor with one part replaced by something that a client could try. */
function forgeries(opaques) {
  const pack = basename(filesOf(secret, '.pack')[0]);
  const paths = [
    '../secret',
    '../secret.git/objects',
    `../../../../secret.git/objects/pack/${pack}`,
    '../../secret.git/HEAD',
  ];
  const part = fc.constantFrom(
    ...paths,
    secret.git('rev-parse main'),
    '',
    '\0',
    '\u0100',
    '__proto__',
    -1,
    0.5,
    1e6,
    1e300,
  );
  return fc.tuple(fc.constantFrom(...opaques), fc.nat(), part).map(([opaque, place, value]) => {
    const parts = decode(opaque);
    return [opaque, encode(parts.toSpliced(1 + (place % parts.length), 1, value))];
  });
}

function expectHarmless({ data, errors = [] }, codes) {
  expect(errors.filter(({ extensions }) => !codes.includes(extensions.code))).toEqual([]);
  expect(JSON.stringify(data)).not.toContain(secret.git('rev-parse main'));
}

test('the ids of a repository, its objects, packs and index lead back to them, and forged ones lead nowhere', async () => {
  const { id, objects, packs, multiPackIndex, refs } = await server.repository(EVERYTHING);
  const ids = [id, objects.nodes[0].id, packs.nodes[0].id, multiPackIndex.id, refs.nodes[0].id];
  const query =
    'query($ids: [ID!]!) { nodes(ids: $ids) { id ... on Ref { oid } ... on Object { repository { name } } } }';
  expect((await server.data(query, { ids })).nodes.map((node) => node.id)).toEqual(ids);
  const property = fc.asyncProperty(fc.array(forgeries(ids), { minLength: 10 }), async (forged) => {
    const { data, errors } = await server.execute(query, { ids: [...forged.map(([, forgery]) => forgery), id] });
    expectHarmless({ data, errors }, ['BAD_USER_INPUT']);
    expect(data.nodes.at(-1)).toEqual({ id });
    expect(data.nodes.filter((node) => node && !node.oid && !ids.includes(node.id))).toEqual([]);
  });
  await fc.assert(property, runs(8));
});

test.each(LISTS)('a forged cursor of %s is a position in that list, or INVALID_CURSOR', async (list) => {
  const page = (paging) => `list: ${list.replace('PAGE', paging)} { nodes { id } ${PAGE_INFO} }`;
  const { nodes, pageInfo } = (await server.repository(page('first: 100'))).list;
  const property = fc.asyncProperty(
    forgeries([pageInfo.startCursor, pageInfo.endCursor]),
    fc.boolean(),
    async ([, cursor], isAfter) => {
      const answer = await server.execute(
        inRepository(page(`${isAfter ? 'first: 9, after' : 'last: 9, before'}: "${cursor}"`)),
      );
      expectHarmless(answer, ['INVALID_CURSOR']);
      expect(nodes).toEqual(expect.arrayContaining(answer.data.repository.list?.nodes ?? []));
    },
  );
  await fc.assert(property, runs(8));
});

test('a pack is found by its name alone, never by a path', async () => {
  const [own, other] = [repository, secret].map((source) => filesOf(source, '.pack')[0]);
  const find = async (name) => (await server.repository(`pack(name: ${JSON.stringify(name)}) { name }`)).pack;
  expect(await find(basename(own))).toEqual({ name: basename(own) });
  for (const name of [
    own,
    other,
    `./${basename(own)}`,
    `../../../../secret.git/objects/pack/${basename(other)}`,
    '\0',
    '',
  ]) {
    expect(await find(name)).toBeNull();
  }
});

test.each([
  ['object { oid }', '`expression` or `oid`'],
  ['objects(filter: { oidPrefix: "../" }) { totalCount }', '`oidPrefix`'],
  ['objects(filter: { minSize: -1 }) { totalCount }', '`minSize`'],
  ['object(expression: "main") { raw(offset: -1) }', '`offset`'],
  ['object(expression: "main") { raw(length: -1) }', '`length`'],
])('%s is bad input that names its cause, and the rest of the answer stands', async (field, cause) => {
  const { data, errors } = await server.execute(inRepository(`name ${field}`));
  expect(errors).toMatchObject([{ message: expect.stringContaining(cause), extensions: { code: 'BAD_USER_INPUT' } }]);
  expect(data.repository.name).toBe('repo');
});

test('reading writes nothing', async () => {
  const snapshot = () =>
    ['.', ...readdirSync(repository.path, { recursive: true })].map((name) => [
      name,
      lstatSync(join(repository.path, name)).ctimeMs,
    ]);
  const before = snapshot();
  await (await startServer(repository.path)).repository(EVERYTHING);
  expect(snapshot()).toEqual(before);
});

test('whichever file is ruined, errors are typed and show no absolute path, and other repositories answer', async () => {
  const files = filesOf(repository, '', 'objects').filter((path) => /pack\/|[0-9a-f]{38}/.test(path));
  const names = [files[0], ...files.slice(-3)].map((path) => path.slice(repository.path.length + 1));
  for (const [index, name] of [
    ...names,
    'config',
    'packed-refs',
    'HEAD',
    'shallow',
    'objects/info/alternates',
  ].entries()) {
    const ruined = repository.copy({ parent: join(root, 'served'), name: `ruined-${index}` });
    writeFile(ruined.gitPath(name), `${root}/missing\n`.repeat(3));
    const answer = await server.execute(`{ ruined: repository(name: "ruined-${index}") { ${EVERYTHING} }
      sound: repository(name: "repo") { head { target { type } } } }`);
    expectHarmless(answer, ['CORRUPT_DATA', 'MISSING_OBJECT']);
    expect(JSON.stringify(answer)).not.toContain(root);
    expect(answer.data.sound).toEqual({ head: { target: { type: 'COMMIT' } } });
  }
});
