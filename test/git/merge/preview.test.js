import { beforeAll, expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { afterFile } from '../../support/cleanup.js';
import { TestRepository } from '../../support/git.js';
import { startServer } from '../../support/server.js';
import { Commits, gitMerges } from './histories.js';

const FRENCH = 'Le caf\xe9 est d\xe9j\xe0 pr\xeat, et la cr\xe8me est \xe0 c\xf4t\xe9.\n';

let repository;
let server;
let oids;

beforeAll(async () => {
  repository = TestRepository.create({ bare: true });
  const commits = new Commits(repository);
  const files = (word) => ({ 'caf\xe9': `${FRENCH}${word}\n`, image: `\0${word}`, large: word.repeat(1000) });
  const root = commits.add({ ...files('base'), gone: 'base\n' });
  commits.add(files('ours'), root);
  commits.add({ ...files('theirs'), gone: 'theirs\n' }, root);
  commits.add({ ...files('base'), gone: 'base\n', added: 'new\n' }, root);
  commits.add({ unrelated: '' });
  const [, base, ours, clashing, fitting, unrelated] = commits.write();
  oids = { base, ours, clashing, fitting, unrelated };
  server = await startServer(repository.path, { maxInlineSize: 2000 });
});

const preview = (head, fields) => `compare(base: "${oids.ours}", head: "${head}") { merge { ${fields} } }`;
const ask = async (head, fields) => (await server.repository(preview(head, fields))).compare.merge;

test('a clean merge has a tree, which is not stored', async () => {
  const merge = await ask(oids.fitting, 'isClean treeOid conflicts { path }');
  expect(await server.repository(`object(oid: "${merge.treeOid}") { oid }`)).toEqual({ object: null });
  const [{ tree }] = gitMerges(repository, [[oids.ours, oids.fitting]]);
  expect(merge).toEqual({ isClean: true, treeOid: tree, conflicts: [] });
});

test('unrelated histories have no merge', async () => {
  expect(await ask(oids.unrelated, 'isClean')).toBeNull();
});

test("conflicts come in path order, with Git's stages", async () => {
  const { conflicts, ...merge } = await ask(
    oids.clashing,
    'isClean treeOid conflicts { pathRaw kind ancestorOid baseOid headOid }',
  );
  expect(merge).toEqual({ isClean: false, treeOid: null });
  const [{ stages }] = gitMerges(repository, [[oids.ours, oids.clashing]]);
  expect(conflicts).toEqual(
    Array.from(stages, ([path, { base, ours = null, theirs }]) => ({
      pathRaw: btoa(path),
      kind: path === 'gone' ? 'modify/delete' : 'content',
      ancestorOid: base,
      baseOid: ours,
      headOid: theirs,
    })),
  );
});

test('marked text is decoded, and held to the inline limit', async () => {
  const { data, errors } = await server.execute(
    `{ repository(name: "repo") { ${preview(oids.clashing, 'conflicts { path text }')} } }`,
  );
  expect(data.repository.compare.merge.conflicts).toEqual([
    { path: 'caf\ufffd', text: `${FRENCH}<<<<<<< ${oids.ours}\nours\n=======\ntheirs\n>>>>>>> ${oids.clashing}\n` },
    { path: 'gone', text: null },
    { path: 'image', text: null },
    { path: 'large', text: null },
  ]);
  expect(errors).toMatchObject([
    { message: expect.stringContaining('"large"'), extensions: { code: 'LIMIT_EXCEEDED' } },
  ]);
});

test('marked text counts once towards the limit of the response', async () => {
  const tight = await startServer(repository.path, { maxInlineSize: 12_000, maxResponseSize: 12_000 });
  const { compare } = await tight.repository(preview(oids.clashing, 'conflicts { text }'));
  expect(compare.merge.conflicts.at(-1).text.length).toBeGreaterThan(10_000);
});

test('packgate/git gives the same preview', async () => {
  const library = openRepository(repository.path);
  afterFile(() => library.close());
  expect(await library.previewMerge(oids.ours, oids.fitting)).toEqual(
    await ask(oids.fitting, 'isClean treeOid conflicts { path }'),
  );
  expect(await library.previewMerge(oids.ours, oids.unrelated)).toBeUndefined();
  await expect(library.previewMerge(oids.ours, 'absent')).rejects.toThrow('`head`');

  repository.git(['branch', 'topic', oids.clashing]);
  const { isClean, conflicts } = await library.previewMerge(oids.ours, 'topic');
  const wanted = await ask(oids.clashing, 'conflicts { path kind ancestorOid headOid }');
  expect({ isClean, conflicts }).toMatchObject({ isClean: false, ...wanted });
  expect(await conflicts[0].text()).toBe(`${FRENCH}<<<<<<< ${oids.ours}\nours\n=======\ntheirs\n>>>>>>> topic\n`);
  expect(await conflicts[1].text()).toBeUndefined();
  await expect(conflicts[0].text({ signal: AbortSignal.abort(new Error('Cancelled')) })).rejects.toThrow('Cancelled');
});
