import { beforeAll, describe, expect, test } from 'vitest';
import { importCommits, latin1, onCommit, writeTree } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';

const LIBRARY = '1'.repeat(40);
const FILES = [
  ...['a-b', 'a.b', 'a/b', 'a/c/d.tar.gz', 'a/c/e', 'a0', '.hidden', 'z/y/x/w', '日本語.txt'].map((path) => [
    path,
    path,
  ]),
  [latin1('café/inside'), 'x\n'],
  [latin1('twin\xe8'), 'x\n'],
  [latin1('twin\xe9'), 'y\n'],
  ['run.sh', 'true\n', '100755'],
  ['link', 'a/b', '120000'],
  ['vendor/lib', LIBRARY, '160000'],
];
let repository;
let server;

beforeAll(async () => {
  const later = [...FILES.filter(([path]) => !String(path).startsWith('a/c')), ['0', ''], ['a/z', '']];
  repository = importCommits(TestRepository.create({ bare: true }), [{ files: FILES }, { files: later }]);
  server = await startServer(repository.path);
});

const commit = async (fields, revision = 'c0') => (await server.repository(onCommit(revision, fields))).object;
const commitOf = (tree) => repository.git(['commit-tree', '-m', 'made', tree]);
const pages = (revision, args, fields, options) =>
  readAllPages(
    async (page) => (await commit(`files(${args} ${page}) { nodes { ${fields} } ${PAGE_INFO} }`, revision)).files,
    options,
  );

describe('listings', () => {
  test.each([
    ['', []],
    ['recursive: true', ['-r']],
    ['path: "a"', ['--', 'a/']],
    ['path: "/a/./", recursive: true', ['-r', '--', 'a/']],
  ])('files(%s) pages as ls-tree lists, in both directions', async (args, gitArgs) => {
    const expected = repository.bytes(['ls-tree', '-z', 'c0', ...gitArgs]).toString('latin1');
    const show = ({ mode, type, oid, pathRaw }) =>
      `${mode.toString(8).padStart(6, '0')} ${type} ${oid}\t${atob(pathRaw)}\0`;
    for (const options of [{ size: 1 }, { size: 4 }, { size: 1, backwards: true }, { size: 3, backwards: true }]) {
      expect((await pages('c0', args, 'mode type oid pathRaw', options)).map(show).join('')).toBe(expected);
    }
    const { files } = await commit(`files(${args} first: 0) { totalCount }`);
    expect(files.totalCount).toBe(expected.split('\0').length - 1);
  });

  test('two cursors bound a page, and go on in a commit that lacks their files', async () => {
    const { edges } = (await commit('files(recursive: true) { edges { cursor node { path } } }')).files;
    const cursor = (path) => edges.find(({ node }) => node.path === path).cursor;
    const between = async (from, to, revision) => {
      const bounds = `after: "${cursor(from)}", before: "${cursor(to)}"`;
      const { files } = await commit(`files(recursive: true, ${bounds}) { nodes { path } }`, revision);
      return files.nodes.map(({ path }) => path);
    };
    expect(await between('a.b', 'a/c/e', 'c0')).toEqual(['a/b', 'a/c/d.tar.gz']);
    expect(await between('a.b', 'a/c/e', 'c1')).toEqual(['a/b']);
    expect(await between('a/c/d.tar.gz', 'link', 'c1')).toEqual(['a/z', 'a0', 'caf\ufffd/inside']);
    const misused = onCommit('c0', `files(after: "${cursor('a0')}") { totalCount }`);
    expect(await server.failure(misused)).toMatchObject({ code: 'INVALID_CURSOR' });
  });

  test('a tree with unsorted and repeated names pages in stored order', async () => {
    const blob = repository.writeObject('blob', 'x');
    const names = ['b', 'a', 'a', 'c'];
    const odd = commitOf(
      writeTree(
        repository,
        names.map((name) => ['100664', name, blob]),
      ),
    );
    expect(await pages(odd, '', 'name mode rawMode', { size: 1 })).toEqual(
      names.map((name) => ({ name, mode: 0o100644, rawMode: '100664' })),
    );
  });

  test('trees that name billions of files are paged and counted without being walked', async () => {
    const trees = [repository.writeObject('blob', 'x')];
    for (let depth = 0; depth < 10; depth++) {
      trees.push(
        writeTree(
          repository,
          [...'0123456789'].map((name) => [depth ? '40000' : '100644', name, trees[depth]]),
        ),
      );
    }
    const { files } = await commit('files(recursive: true, last: 1) { totalCount nodes { path } }', commitOf(trees[9]));
    expect(files).toEqual({ totalCount: 1e9, nodes: [{ path: '9/9/9/9/9/9/9/9/9' }] });
    const tooMany = onCommit(commitOf(trees[10]), 'files(recursive: true) { totalCount }');
    expect(await server.failure(tooMany)).toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

describe('paths', () => {
  test('what is absent, or of the wrong kind, is null', async () => {
    const fields = [
      'file(path: "nope")',
      'file(path: "a0/")',
      'file(path: "a0/x")',
      'file(path: "")',
      'file(path: "a*")',
    ]
      .concat(['files(path: "a0")', 'files(path: "vendor/lib")', 'files(path: "nope")'])
      .map((field, index) => `f${index}: ${field} { __typename }`);
    expect(Object.values(await commit(fields.join(' ')))).toEqual(fields.map(() => null));
  });

  test('a path that leaves the repository is refused', async () => {
    expect(await server.failure(onCommit('c0', 'file(path: "a/../..") { oid }'))).toMatchObject({
      code: 'BAD_USER_INPUT',
    });
  });

  test('a name that is not UTF-8 is found as it is shown, unless that is ambiguous', async () => {
    expect(await commit('a: file(path: "caf\ufffd/inside") { pathRaw } b: file(path: "twin\ufffd") { oid }')).toEqual({
      a: { pathRaw: latin1('café/inside').toString('base64') },
      b: null,
    });
  });

  test('a name that is not UTF-8 has a history under the spelling that is shown', async () => {
    expect(await commit('history(path: "caf\ufffd/inside") { nodes { oid } }')).toEqual({
      history: { nodes: [{ oid: repository.git('rev-parse c0') }] },
    });
  });

  test.each([
    ['a/c/d.tar.gz', '.gz'],
    ['.hidden', ''],
    ['a0', ''],
    ['日本語.txt', '.txt'],
  ])('the extension of %s is "%s"', async (path, extension) => {
    expect((await commit(`file(path: "${path}") { path extension }`)).file).toEqual({ path, extension });
  });
});

describe('submodules', () => {
  const GITMODULES = '[submodule "Bücher"]\n\tpath = bücher\n\turl = ../lib.git ; a comment\n\tbranch = "next"\n';
  const EXPECTED = {
    name: 'Bücher',
    path: 'bücher',
    gitUrl: '../lib.git',
    branch: 'next',
    subprojectCommitOid: LIBRARY,
  };
  const FIELDS = 'submodule { name path gitUrl branch subprojectCommitOid }';
  const withGitmodules = (content, mode = '100644') =>
    commitOf(
      writeTree(repository, [
        [mode, '.gitmodules', repository.writeObject('blob', content)],
        ['160000', 'bücher', LIBRARY],
      ]),
    );

  test.each([
    ['plainly', GITMODULES],
    ['with CRLF', GITMODULES.replaceAll('\n', '\r\n')],
    ['with CR alone', GITMODULES.replaceAll('\n', '\r')],
    ['with a byte-order mark', `\ufeff${GITMODULES}`],
    ['without a last line end', GITMODULES.trimEnd()],
    ['as UTF-16', Buffer.from(`\ufeff${GITMODULES}`, 'utf16le')],
    ['in a code page', latin1(GITMODULES)],
  ])('a .gitmodules saved %s reads the same', async (_, content) => {
    const { file } = await commit(`file(path: "bücher") { object { oid } size ${FIELDS} }`, withGitmodules(content));
    expect(file).toEqual({ object: null, size: 0, submodule: EXPECTED });
  });

  test('a commit and a repository list them in path order, with those that the tree lacks', async () => {
    const fields = 'submodules { totalCount nodes { nameRaw pathRaw subprojectCommitOid } }';
    expect((await server.repository(fields)).submodules).toEqual({ totalCount: 0, nodes: [] });
    const made = withGitmodules(`${GITMODULES}[submodule "gone"]\npath = a\nurl = ../a.git\n`);
    const raw = (text) => Buffer.from(text).toString('base64');
    const nodes = [
      { nameRaw: raw('gone'), pathRaw: raw('a'), subprojectCommitOid: null },
      { nameRaw: raw('Bücher'), pathRaw: raw('bücher'), subprojectCommitOid: LIBRARY },
    ];
    expect((await commit(fields, made)).submodules).toEqual({ totalCount: 2, nodes });
    repository.git(`update-ref HEAD ${made}`);
    expect((await server.repository(fields)).submodules).toEqual({ totalCount: 2, nodes });
  });

  test('a root tree that is reached without its commit has them too', async () => {
    const tree = repository.git(`rev-parse ${withGitmodules(GITMODULES)}^{tree}`);
    const { object } = await server.repository(`object(oid: "${tree}") { ... on Tree { entries { ${FIELDS} } } }`);
    expect(object.entries).toEqual([{ submodule: null }, { submodule: EXPECTED }]);
  });

  test('without a .gitmodules, a URL, or with a link in its place, there is none', async () => {
    expect((await commit(`file(path: "vendor/lib") { ${FIELDS} }`)).file.submodule).toBeNull();
    for (const made of [withGitmodules(GITMODULES.replace('url', 'x')), withGitmodules(GITMODULES, '120000')]) {
      expect((await commit(`file(path: "bücher") { ${FIELDS} }`, made)).file.submodule).toBeNull();
    }
  });

  test('a malformed .gitmodules fails that field, and names the line', async () => {
    const failure = await server.failure(
      onCommit(withGitmodules('\n[submodule'), `file(path: "bücher") { ${FIELDS} }`),
    );
    expect(failure).toMatchObject({ code: 'CORRUPT_DATA', message: expect.stringMatching(/\.gitmodules.*line 2/) });
    expect(failure.path.at(-1)).toBe('submodule');
  });
});

test.each([false, true])('folders come first across pages (backwards: %s)', async (backwards) => {
  const names = ['a', 'b/x', 'b.c', 'c', 'd/y/z', 'e', 'f/x', 'g'];
  const mixed = importCommits(TestRepository.create({ bare: true }), [{ files: names.map((name) => [name, name]) }]);
  const served = await startServer(mixed.path);
  for (const size of [1, 2, 3, 4]) {
    const read = async (page) =>
      (await served.repository(onCommit('c0', `files(foldersFirst: true, ${page}) { nodes { name } ${PAGE_INFO} }`)))
        .object.files;
    expect((await readAllPages(read, { size, backwards })).map(({ name }) => name)).toEqual([
      'b',
      'd',
      'f',
      'a',
      'b.c',
      'c',
      'e',
      'g',
    ]);
  }
});
