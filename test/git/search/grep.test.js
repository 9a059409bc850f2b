import { rmSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { importCommits, latin1, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { seededRandom } from '../../support/random-history.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';

const random = seededRandom(Number(process.env.TEST_SEED ?? 1));
const WORDS = [
  'needle',
  'Needle',
  'needles',
  'hay_stack',
  'haystack',
  'a.b',
  'größe',
  'x',
  '42',
  '(',
  ' ',
  ' ',
  '\t',
  '\n',
  '\n',
  '\r\n',
];
const PATHS = ['a', 'a.c', 'a b', 'dir/a.c', 'dir/b.txt', 'dir.c', 'dir/sub/é.c', 'copy/sub/é.c', 'z/y/x/w'];
const text = (length) => Array.from({ length }, () => WORDS[random(WORDS.length)]).join('');
const input = (query) => JSON.stringify(query).replace(/"(pattern|regex|ignoreCase|wholeWord|paths)":/g, '$1:');

async function serve(files, settings) {
  const git = importCommits(TestRepository.create({ bare: true }), files[0].files ? files : [{ files }]);
  const server = await startServer(git.path, settings);
  const grep = async (query, fields = 'path lineNumber line', more = '', revision = 'c0') =>
    (await server.repository(onCommit(revision, `grep(query: ${input(query)} ${more}) { nodes { ${fields} } }`))).object
      .grep.nodes;
  return { git, server, grep };
}

describe('in random files', () => {
  let git, server, grep;
  beforeAll(async () => {
    const files = PATHS.map((path) => [path, text(random(60))]);
    ({ git, server, grep } = await serve([
      ...files,
      ['bin', '\0needle'],
      ['link', 'needle', '120000'],
      ['module', '1'.repeat(40), '160000'],
    ]));
  });

  const gitGrep = ({ pattern, regex, ignoreCase, wholeWord, paths = [] }) => {
    const flags = [regex ? '-E' : '-F', ignoreCase && '-i', wholeWord && '-w'].filter(Boolean);
    const lines = git
      .run(['grep', '-Inz', ...flags, '-e', pattern, 'c0', '--', ...paths])
      .stdout.toString()
      .split('\n');
    return lines.slice(0, -1).map((row) => {
      const [name, number, line] = row.split('\0');
      return { path: name.slice('c0:'.length), lineNumber: Number(number), line: line.replace(/\r$/, '') };
    });
  };

  test('finds the lines that git grep finds, the first time and from its caches', async () => {
    const plain = ['needle', 'NEEDLES', 'a.b', 'x', 'größe', '42(', 'hay_stack\nhaystack', 'absent', ' '];
    const regexes = [
      'needles?42',
      '^needle',
      'stack$',
      'hay_?stack|a\\.b',
      '[0-9]+x',
      '(needle){2}',
      'e(42|x)*n',
      '^x.?$',
      'N[a-z]+s',
    ];
    for (let run = 0; run < 70; run++) {
      const regex = random(2) === 0;
      const query = {
        pattern: (regex ? regexes : plain)[random(plain.length)],
        regex,
        ignoreCase: random(3) === 0,
        wholeWord: random(4) === 0,
        paths: [[], [], ['dir'], ['*.c', ':!dir/sub'], ['a', 'z/']][random(5)],
      };
      expect(await grep(query, undefined, 'first: 1000'), input(query)).toEqual(gitGrep(query));
    }
  });

  test('pages both ways, and counts', async () => {
    const expected = gitGrep({ pattern: 'e' });
    const readPage = async (page) =>
      (
        await server.repository(
          onCommit('c0', `grep(query: { pattern: "e" }, ${page}) { nodes { path lineNumber line } ${PAGE_INFO} }`),
        )
      ).object.grep;
    for (const backwards of [false, true])
      expect(await readAllPages(readPage, { size: 4, backwards })).toEqual(expected);
    const { object } = await server.repository(onCommit('c0', 'grep(query: { pattern: "e" }) { totalCount }'));
    expect(object.grep.totalCount).toBe(expected.length);
  });

  test.each([
    [
      { pattern: 'a(', regex: true },
      'BAD_USER_INPUT',
      /"a\(" is no regular expression in RE2's syntax: missing closing/,
    ],
    [{ pattern: 'a)(b', regex: true, wholeWord: true }, 'BAD_USER_INPUT', /no regular expression/],
    [{ pattern: '(a)\\1', regex: true }, 'BAD_USER_INPUT', /no regular expression/],
    [{ pattern: 'a'.repeat(1001) }, 'LIMIT_EXCEEDED', /more than 1000 characters/],
    [{ pattern: 'a', paths: ['../x'] }, 'BAD_USER_INPUT', /outside the repository/],
  ])('refuses %j', async (query, code, message) => {
    const failure = await server.failure(onCommit('c0', `grep(query: ${input(query)}) { totalCount }`));
    expect(failure).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});

test('gives ranges in UTF-16 units, and the lines around a match', async () => {
  const { grep } = await serve([['file', 'one\r\n😀 ΟΔΟΣ οδος foo foobar\r\nthree\nfour']]);
  const ranges = async (query) =>
    (await grep(query, 'ranges { start end }'))[0].ranges.map(({ start, end }) => [start, end]);
  expect(await ranges({ pattern: 'Οδοσ', ignoreCase: true })).toEqual([
    [3, 7],
    [8, 12],
  ]);
  expect(await ranges({ pattern: 'foo|foobar', regex: true, wholeWord: true })).toEqual([
    [13, 16],
    [17, 23],
  ]);
  expect(await ranges({ pattern: '(?i)\\QBAR', regex: true })).toEqual([[20, 23]]);
  expect(await ranges({ pattern: 'r.', regex: true })).toEqual([[22, 23]]);
  expect(
    await grep({ pattern: 'foo' }, 'before after(lines: 5) none: after(lines: 0) file { name } commit { message }'),
  ).toEqual([
    { before: ['one'], after: ['three', 'four'], none: [], file: { name: 'file' }, commit: { message: '0' } },
  ]);
});

test('searches legacy and wide text as Blob.text shows it', async () => {
  const sample = 'Die Größe der Straße ist für uns schön.\r\nÜbermäßig große Füße\r\n';
  const wide = Buffer.from(`\ufeff${'\u0a0a\u0100\n'.repeat(200_000)}${sample}`, 'utf16le');
  const { grep } = await serve([
    ['be', Buffer.from(wide).swap16()],
    ['latin', latin1(sample)],
    ['le', wide],
    ['marked', `\ufeff${sample}`],
  ]);
  const line = 'Die Größe der Straße ist für uns schön.';
  for (const query of [
    { pattern: 'GRÖßE', ignoreCase: true },
    { pattern: '^Die Gr', regex: true },
  ]) {
    const found = await grep(query, 'path lineNumber line after');
    expect(
      found.filter((match) => match.line === line).map(({ path, lineNumber, after }) => [path, lineNumber, after]),
    ).toEqual(
      ['be', 'latin', 'le', 'marked'].map((path) => [path, path.length === 2 ? 200_001 : 1, ['Übermäßig große Füße']]),
    );
  }
});

test('streams a large file, and cuts a very long line around its first match', async () => {
  const long = `${'x'.repeat(4 * 1024 * 1024 - 3)}needle${'y'.repeat(100_000)}needle`;
  const { grep, server } = await serve([['big', `${numberedLines(150_000)}${long}\nneedle\n`]]);
  for (const query of [{ pattern: 'needle' }, { pattern: '[m-o]e+dle', regex: true }]) {
    expect(await grep(query, 'lineNumber isTruncated line ranges { start end } before(lines: 1)')).toEqual([
      {
        lineNumber: 150_001,
        isTruncated: true,
        line: `${'x'.repeat(200)}needle${'y'.repeat(794)}`,
        ranges: [{ start: 200, end: 206 }],
        before: ['line 149999'],
      },
      {
        lineNumber: 150_002,
        isTruncated: false,
        line: 'needle',
        ranges: [{ start: 0, end: 6 }],
        before: ['x'.repeat(1000)],
      },
    ]);
  }
  const readPage = async (page) =>
    (
      await server.repository(
        onCommit('c0', `grep(query: { pattern: "00000" }, ${page}) { nodes { lineNumber } ${PAGE_INFO} }`),
      )
    ).object.grep;
  expect(await readAllPages(readPage, { size: 1 })).toEqual([{ lineNumber: 100_001 }]);
});

test('a pattern that would backtrack without end is answered', async () => {
  const { grep } = await serve([['file', `${'a'.repeat(5000)}!\n`]]);
  expect(await grep({ pattern: '(a+)+$', regex: true })).toEqual([]);
});

test('reads a shared blob once, few blobs for another pattern, and only the changes of the next commit', async () => {
  const token = (index) => (2n ** 70n / BigInt(index + 1009)).toString(36);
  const files = Array.from({ length: 200 }, (_, index) => [
    `d${index % 10}/f${index}`,
    `shared ${token(index % 100)}\n${numberedLines(40, `word${index % 100}q`)}`,
  ]);
  const { grep, server } = await serve([{ files }, { files: [...files, ['d0/new', 'word7q\n']] }]);
  const reads = async (pattern, revision, count) => {
    const before = server.counters.contentReads;
    expect(await grep({ pattern, regex: true }, 'path', 'first: 1000', revision)).toHaveLength(count);
    return server.counters.contentReads - before;
  };
  // 100 blobs, the commit, and 11 trees, which the walk that reads ahead passes too.
  expect(await reads('word7q 1$', 'c0', 2)).toBeLessThan(130);
  expect(await reads(`(${token(31)}|${token(92)})$`, 'c0', 4)).toBeLessThan(30);
  expect(await reads('word7q 1$', 'c1', 2)).toBe(4);
});

test('a first page reads no further than its last match', async () => {
  const { grep, server } = await serve(
    Array.from({ length: 100 }, (_, index) => [`f${100 + index}`, `needle ${index}\n`]),
  );
  expect(await grep({ pattern: 'needle' }, 'path', 'first: 2')).toHaveLength(2);
  expect(server.counters.contentReads).toBe(4);
});

test('missing blobs cost one error, and the other files are searched', async () => {
  const git = TestRepository.create();
  git.commit('Files', { a: 'needle a\n', b: 'needle b\n', c: 'needle c\n' });
  for (const oid of git.lines('rev-parse main:a main:b'))
    rmSync(git.gitPath(`objects/${oid.slice(0, 2)}/${oid.slice(2)}`));
  const server = await startServer(git.path);
  const { data, errors } = await server.execute(
    `{ repository(name: "repo") { ${onCommit('main', 'grep(query: { pattern: "needle" }) { nodes { path } }')} } }`,
  );
  expect(data.repository.object.grep.nodes).toEqual([{ path: 'c' }]);
  expect(errors.map(({ extensions }) => extensions.code)).toEqual(['MISSING_OBJECT']);
});

test('findFiles has each path with the characters in order, names before folders, and pages', async () => {
  const paths = [
    'src/main/Router.ts',
    'router',
    'docs/routing/errors.md',
    'test/router.test.ts',
    'lib/RemoteOutputer.java',
    'r/o/u/t/e/r.c',
    'other',
    'größe.c',
  ];
  const { server } = await serve([...paths.map((path) => [path, '']), ['router-module', '1'.repeat(40), '160000']]);
  const find = async (query) => {
    const readPage = async (page) =>
      (await server.repository(onCommit('c0', `findFiles(query: "${query}", ${page}) { nodes { path } ${PAGE_INFO} }`)))
        .object.findFiles;
    return (await readAllPages(readPage, { size: 2 })).map(({ path }) => path);
  };
  const found = await find('ROUTER');
  expect(found.slice(0, 4)).toEqual(['router', 'src/main/Router.ts', 'test/router.test.ts', 'lib/RemoteOutputer.java']);
  expect(found.slice(4).sort()).toEqual(['docs/routing/errors.md', 'r/o/u/t/e/r.c']);
  expect(await find('GRÖ')).toEqual(['größe.c']);
  expect(await find('')).toHaveLength(paths.length);
});
