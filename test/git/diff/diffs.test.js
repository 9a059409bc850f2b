import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { importCommits, latin1, numberedLines, onCommit, writeTree } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { seededRandom } from '../../support/random-history.js';
import { inRepository, PAGE_INFO, readAllPages, startServer } from '../../support/server.js';

const NAME_FIELDS = 'status similarity path oldPath';

const nameStatus = ({ status, similarity, path, oldPath }) =>
  oldPath ? `R${String(similarity).padStart(3, '0')}\t${oldPath}\t${path}` : `${status[0]}\t${path}`;

async function serve(commits, settings) {
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  const server = await startServer(repository.path, settings);
  const commit = async (revision, fields) => (await server.repository(onCommit(revision, fields))).object;
  const names = async (revision, args = '') => {
    const { diff } = await commit(revision, `diff${args} { files(first: 1000) { nodes { ${NAME_FIELDS} } } }`);
    return diff.files.nodes.map(nameStatus);
  };
  return { repository, server, commit, names };
}

describe('changed files', () => {
  const UNTOUCHED = Array.from({ length: 20 }, (_, index) => [`same/${index}/file`, `${index}`]);
  const BEFORE = [
    ...UNTOUCHED,
    ['becomes-folder', 'file\n'],
    ['becomes-link', 'target'],
    ['gone.c', 'gone\n'],
    ['logo.bin', '\0one'],
    ['run.sh', 'true\n'],
    ['src/edited.c', numberedLines(30)],
    ['src/old.h', numberedLines(10, 'header')],
  ];
  const AFTER = [
    ...UNTOUCHED,
    ['becomes-folder/inside', 'other\n'],
    ['becomes-link', 'target', '120000'],
    ['logo.bin', '\0two'],
    ['run.sh', 'true\n', '100755'],
    ['src/edited.c', numberedLines(30).replace('line 5\n', '').replace('line 29\n', 'last')],
    ['lib/new.h', numberedLines(9, 'header')],
  ];
  let repository, server, commit, names;

  beforeAll(async () => {
    ({ repository, server, commit, names } = await serve([
      { files: BEFORE },
      { files: AFTER },
      { files: [...BEFORE, ['side', 'side\n']], parents: [0] },
      { files: [...AFTER, ['side', 'side\n']], parents: [1, 2] },
      { files: [['alone', '']], parents: [] },
    ]));
  });

  test('listing them reads no blob and no equal subtree', async () => {
    await names('c1', '(renames: false)');
    // Two commits, their roots, `src` twice, `lib` and `becomes-folder`.
    expect(server.counters.contentReads).toBe(8);
  });

  test.each([
    ['c1', '', 'c0 c1'],
    ['c1', '(renames: false)', '--no-renames c0 c1'],
    ['c0', '', '4b825dc642cb6eb9a060e54bf8d69288fbee4904 c0'],
    ['c3', '', 'c1 c3'],
    ['c3', '(base: "c2")', 'c2 c3'],
    ['c1', '(base: "c0:src")', 'c0:src c1^{tree}'],
    ['c1', '(paths: ["src"])', 'c0 c1 -- src'],
    ['c1', '(paths: ["*.h", "run.sh"])', 'c0 c1 -- *.h run.sh'],
    ['c1', '(paths: [":!src", ":(icase,exclude)LOGO.*"])', 'c0 c1 -- :!src :(icase,exclude)LOGO.*'],
    ['c1', '(paths: [":(glob)*.c", "sr"])', 'c0 c1 -- :(glob)*.c sr'],
  ])('%s diff%s is git diff %s', async (revision, args, gitArgs) => {
    expect(await names(revision, args)).toEqual(repository.lines(`diff -M --name-status ${gitArgs}`));
  });

  test('they page in both directions, with modes and oids', async () => {
    const fields = `nodes { oldMode newMode oldOid newOid } ${PAGE_INFO}`;
    const show = ({ oldMode, newMode, oldOid, newOid }) =>
      [oldMode?.toString(8) ?? '000000', newMode?.toString(8) ?? '000000', oldOid, newOid].map(
        (value) => value ?? '0'.repeat(40),
      );
    const expected = repository.lines('diff-tree -r -M c0 c1').map((line) => line.slice(1).split(' ', 4));
    for (const backwards of [false, true]) {
      const page = async (args) => (await commit('c1', `diff { files(${args}) { ${fields} } }`)).diff.files;
      expect((await readAllPages(page, { backwards })).map(show)).toEqual(expected);
    }
  });

  test("a commit's totals are those of --shortstat", async () => {
    const [changedFiles, additions, deletions] = repository.git('diff -M --shortstat c0 c1').match(/\d+/g).map(Number);
    const fields = 'additions deletions changedFiles changedFilesIfAvailable diff { additions deletions }';
    expect(await commit('c1', fields)).toEqual({
      ...{ additions, deletions, changedFiles, changedFilesIfAvailable: changedFiles },
      diff: { additions, deletions },
    });
  });

  test('hunks hold the numbers, the heading and the lines of the patch', async () => {
    const fields = 'hunks(context: 1) { oldStart oldLines newStart newLines heading body }';
    const { diff } = await commit(
      'c1',
      `diff(paths: ["gone.c", "logo.bin", "src/edited.c"]) { files { nodes { ${fields} } } }`,
    );
    expect(diff.files.nodes.map(({ hunks }) => hunks.map(Object.values))).toEqual([
      [[1, 1, 0, 0, '', '-gone\n']],
      [],
      [
        [5, 3, 5, 2, 'line 3', ' line 4\n-line 5\n line 6\n'],
        [29, 2, 28, 2, 'line 27', ' line 28\n-line 29\n+last\n\\ No newline at end of file\n'],
      ],
    ]);
  });

  test('a comparison diffs from the merge base, and has no diff without one', async () => {
    const compare = async (head) =>
      (await server.repository(`compare(base: "c1", head: "${head}") { diff { files { nodes { ${NAME_FIELDS} } } } }`))
        .compare;
    expect((await compare('c2')).diff.files.nodes.map(nameStatus)).toEqual(
      repository.lines('diff --name-status c1...c2'),
    );
    expect(await compare('c4')).toEqual({ diff: null });
  });

  test.each([
    ['diff(base: "nope") { additions }', 'nope'],
    ['diff(base: "c0:run.sh") { additions }', 'c0:run.sh'],
    [`diff(base: "${'1'.repeat(40)}") { additions }`, '1111'],
    ['diff(paths: [":(attr:x)a"]) { additions }', 'attr'],
    ['diff(paths: ["../a"]) { additions }', '../a'],
    ['diff { files { nodes { patch(context: -1) } } }', 'context'],
  ])('%s is refused', async (fields, cause) => {
    expect(await server.failure(onCommit('c1', fields))).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringContaining(cause),
    });
  });

  test('an unsorted tree still pages to its end', async () => {
    const blob = repository.writeObject('blob', 'x');
    const tree = writeTree(
      repository,
      [...'cadb'].map((name) => ['100644', name, blob]),
    );
    const odd = repository.git(`commit-tree -m odd ${tree}`);
    const page = async (args) =>
      (await commit(odd, `diff { files(${args}) { nodes { path } ${PAGE_INFO} } }`)).diff.files;
    expect((await readAllPages(page, { size: 1 })).map(({ path }) => path)).toEqual([...'abcd']);
  });
});

test('hunks are decoded on each side by its own encoding', async () => {
  const { commit } = await serve([{ files: [['a', latin1('same\nGröße\n')]] }, { files: [['a', 'same\nGröße\n']] }]);
  const { diff } = await commit('c1', 'diff { files { nodes { hunks { body } } } }');
  expect(diff.files.nodes[0].hunks).toEqual([{ body: ' same\n-Größe\n+Größe\n' }]);
});

describe('renames', () => {
  test('files that resemble each other are paired as Git pairs them', async () => {
    const random = seededRandom(Number(process.env.TEST_SEED ?? 1));
    const variant = () => {
      const [family, end] = [random(3), random(5) === 0 ? '\r\n' : '\n'];
      const line = (_, index) =>
        (random(7) === 0 ? `noise ${random(50)}` : `${family} ${'long'.repeat(3 * index)}`) + end;
      return random(12) === 0 ? '' : Array.from({ length: 6 + random(4) }, line).join('');
    };
    const commits = Array.from({ length: 40 }, () => ({
      files: Array.from({ length: random(16) }, () => [`${random(30)}/${random(8)}.c`, variant()]),
    }));
    const { repository, names } = await serve(commits);
    for (let index = 1; index < commits.length; index++) {
      expect(await names(`c${index}`)).toEqual(repository.lines(`diff -M --name-status c${index - 1} c${index}`));
    }
  });

  test('past diff.renameLimit only identical files and kept names are paired', async () => {
    const files = (folder, length) => [
      [`${folder}/${folder}-same`, 'same\n'],
      [`${folder}/name`, numberedLines(length, 'name')],
      ...[1, 2, 3].map((index) => [`${folder}/${folder}${index}`, numberedLines(length, `file${index}`)]),
    ];
    const { repository, names } = await serve([{ files: files('a', 20) }, { files: files('b', 19) }]);
    for (const [limit, renames] of [
      [2, 2],
      [3, 5],
    ]) {
      repository.git(`config diff.renameLimit ${limit}`);
      const found = await names('c1');
      expect(found).toEqual(repository.lines('diff -M --name-status c0 c1'));
      expect(found.filter((line) => line.startsWith('R'))).toHaveLength(renames);
    }
  });
});

describe('limits', () => {
  async function outcomes(before, after, fields, settings) {
    const { server } = await serve([{ files: before }, { files: after }], settings);
    const query = onCommit('c1', `diff { files { nodes { ${fields} } } }`);
    const { data, errors = [] } = await server.execute(inRepository(query));
    expect(errors.filter(({ extensions }) => extensions.code !== 'LIMIT_EXCEEDED')).toEqual([]);
    const failed = errors.map(({ path }) => path.slice(-2).join(' ')).sort();
    return { nodes: data.repository.object.diff.files.nodes, failed };
  }

  test('a patch over the inline limit fails alone, and its lines are still counted', async () => {
    const before = [
      ['changed', numberedLines(200, 'old')],
      ['large', numberedLines(5000)],
    ];
    const after = [
      ['binary', Buffer.concat([latin1('\0'), randomBytes(2000)])],
      ['changed', numberedLines(200, 'new')],
      ['large', numberedLines(5001)],
    ];
    const { nodes, failed } = await outcomes(before, after, 'additions patch hunks { body }', { maxInlineSize: 1024 });
    expect(failed).toEqual(['0 patch', '1 hunks', '1 patch']);
    expect(nodes.map(({ additions }) => additions)).toEqual([0, 200, 1]);
    expect(nodes[2].patch).toContain('+line 5000\n');
  });

  test('patches count towards the limit of the response', async () => {
    const after = ['a', 'b', 'c'].map((name) => [name, numberedLines(100, name)]);
    expect((await outcomes([], after, 'patch', { maxResponseSize: 1700 })).failed).toEqual(['2 patch']);
  });

  test('a huge or a pathological file fails alone', async () => {
    const random = seededRandom(1);
    const scrambled = () => Array.from({ length: 400_000 }, () => `${random(20_000)}\n`).join('');
    const many = '\n'.repeat(2_000_001);
    const before = [
      ['many', many],
      ['scrambled', scrambled()],
      ['small', 'a\n'],
    ];
    const after = [
      ['many', `${many}x`],
      ['new', many],
      ['scrambled', scrambled()],
      ['small', 'b\n'],
    ];
    const { nodes, failed } = await outcomes(before, after, 'additions patch');
    expect(failed).toEqual(['0 additions', '0 patch', '1 patch', '2 additions', '2 patch']);
    expect(nodes.map(({ additions }) => additions)).toEqual([null, 2_000_001, null, 1]);
  });
});
