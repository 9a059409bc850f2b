import { expect, test } from 'vitest';
import { onCommit } from '../../support/file-trees.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { startServer } from '../../support/server.js';

const RULES = {
  '.gitattributes': [
    '\ufeff*.txt text eol=lf',
    '# A comment',
    '[attr]asset -diff kind=asset',
    '*.png asset',
    '*.dat binary',
    '/top.txt -text',
    'docs/** linguist-generated',
    'docs/ folder',
    '**/deep/*.[ch] depth=größe\r',
    '"with space.txt" quoted',
    '!negated never',
    'bad.txt good in/valid',
    'Makefile linguist-generated=false',
  ].join('\n'),
  'docs/.gitattributes': '*.txt !eol\n[attr]local ignored\nsub/*.png local diff\n',
  'docs/sub/.gitattributes': '* -linguist-generated\n',
};
const FILES = [
  'top.txt',
  'bad.txt',
  'with space.txt',
  'a.png',
  'b.dat',
  'Makefile',
  'negated',
  'docs/top.txt',
  'docs/sub/c.png',
  'src/deep/x.c',
  'src/docs',
];

test("attributes are those of git check-attr, from the commit's files and info/attributes", async () => {
  const git = TestRepository.create();
  git.commit('Files', { ...RULES, ...Object.fromEntries(FILES.map((path) => [path, 'x\n'])) });
  writeFile(git.gitPath('info/attributes'), 'b.dat diff\n[attr]asset kind=local -merge\n');
  const expected = (path) => {
    const fields = git.git(['check-attr', '-az', '--', path]).split('\0');
    const all = fields.flatMap((name, index) => (index % 3 === 1 ? { name, value: fields[index + 1] } : []));
    return all.sort((a, b) => (a.name < b.name ? -1 : 1));
  };
  const wanted = [...FILES, 'docs/', 'docs/sub/'].map((path) => [path, expected(path)]);
  git.commit('The working tree does not count', { '.gitattributes': '* later\n' });
  const server = await startServer(git.path);
  const entry = async (path, fields) =>
    (await server.repository(onCommit('main~', `file(path: "${path}") { ${fields} }`))).object.file;
  for (const [path, attributes] of wanted)
    expect(await entry(path, 'attributes { name value }'), path).toEqual({ attributes });
  expect(await entry('top.txt', 'attributes(names: ["text", "none", "eol"]) { value }')).toEqual({
    attributes: [{ value: 'unset' }, { value: 'lf' }],
  });
  const generated = await Promise.all(
    ['docs/top.txt', 'docs/sub/c.png', 'Makefile', 'a.png'].map((path) => entry(path, 'isGenerated')),
  );
  expect(generated.map(({ isGenerated }) => isGenerated)).toEqual([true, false, false, false]);
});

test('the diff attribute decides what is binary, and a change to info/attributes shows at once', async () => {
  const git = TestRepository.create();
  const files = (text) => ({ 'a.lock': text, 'b.raw': `\0${text}`, 'c.own': text, 'd.txt': text });
  git.commit('First', { '.gitattributes': '*.lock -diff\n*.raw diff\n*.own diff=own\n', ...files('needle 1\n') });
  git.commit('Second', files('needle 2\n'));
  git.git('config diff.own.binary true');
  const server = await startServer(git.path);
  const fields =
    'diff { files { nodes { path isBinary additions } } } grep(query: { pattern: "needle" }) { nodes { path } }';
  for (const rules of ['', 'd.txt binary\na.lock !diff\n']) {
    writeFile(git.gitPath('info/attributes'), rules);
    const { diff, grep } = (await server.repository(onCommit('main', fields))).object;
    const rows = diff.files.nodes.map(({ path, isBinary, additions }) => `${isBinary ? '-' : additions}\t${path}`);
    expect(rows).toEqual(git.lines('diff --numstat main~ main').map((row) => row.replace(/\t.\t/, '\t')));
    expect(grep.nodes.map(({ path }) => `main:${path}`)).toEqual(git.lines('grep -I -l needle main'));
  }
});

test('a diff does without an attributes file that cannot be read', async () => {
  const git = TestRepository.create();
  git.commit('First', { '.gitattributes': '#'.repeat(5 * 1024 * 1024), file: '1\n' });
  git.commit('Second', { file: '2\n' });
  const server = await startServer(git.path);
  expect((await server.repository(onCommit('main', 'additions'))).object).toEqual({ additions: 1 });
  expect(await server.failure(onCommit('main', 'file(path: "file") { isGenerated }'))).toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
});

test("a bare repository's merge goes by the attributes of the base's commit", async () => {
  const git = TestRepository.create();
  git.commit('Root', { '.gitattributes': 'log merge=union\n', log: 'start\n' });
  git.git('branch side');
  git.commit('Ours', { log: 'start\nours\n' });
  git.git('checkout -q side');
  git.commit('Theirs', { log: 'start\ntheirs\n' });
  const bare = TestRepository.create({ bare: true });
  git.git(['push', '-q', bare.path, 'main', 'side']);
  const { compare } = await (
    await startServer(bare.path)
  ).repository('compare(base: "main", head: "side") { merge { treeOid } }');
  expect(compare.merge.treeOid).toBe(git.git('merge-tree --write-tree main side'));
});
