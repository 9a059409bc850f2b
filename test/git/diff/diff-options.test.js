import { expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { afterFile } from '../../support/cleanup.js';
import { editLines, importCommits, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { seededRandom } from '../../support/random-history.js';
import { startServer } from '../../support/server.js';

const RUNS = Math.min(Number(process.env.FUZZ_RUNS ?? 80), 2000);
const random = seededRandom(Number(process.env.TEST_SEED ?? 1));

function open(git) {
  const repository = openRepository(git.path);
  afterFile(() => repository.close());
  return repository;
}

/** Some lines with other white space, or in another case and with other punctuation. */
function reformatted(lines, changesMore = false) {
  const changes = [
    (line) => `${line} `,
    (line) => `${line}\r`,
    (line) => `  ${line}`,
    (line) => line.replaceAll(' ', ' \t'),
    (line) => line.replace(' ', ''),
  ];
  if (changesMore)
    changes.push(
      (line) => line.toUpperCase(),
      (line) => line.replace('(', '(\n'),
      (line) => line.replace(';', ''),
    );
  return lines.map((line) => (random(4) === 0 ? changes[random(changes.length)](line) : line));
}

const code = () =>
  editLines(editLines(editLines(numberedLines(random(12), 'call (').split('\n'), random), random), random);

test.each([
  [{ algorithm: 'PATIENCE' }, '--patience'],
  [{ whitespace: 'IGNORE_AT_EOL' }, '--ignore-space-at-eol'],
  [{ whitespace: 'IGNORE_CHANGE' }, '-b'],
  [{ whitespace: 'IGNORE_ALL', algorithm: 'PATIENCE' }, '-w --patience'],
])('random edits with %j give the patch of git diff', async (query, flags) => {
  const before = Array.from({ length: RUNS }, code);
  const after = before.map((lines) =>
    reformatted(random(6) === 0 ? lines : editLines(editLines(lines, random), random)),
  );
  const filesOf = (texts) => texts.map((lines, index) => [`f${index}`, lines.join('\n') + ['', '\n'][random(2)]]);
  const git = importCommits(TestRepository.create({ bare: true }), [
    { files: filesOf(before) },
    { files: filesOf(after) },
  ]);
  const patches = await Promise.all((await open(git).diff('c0', 'c1', query)).map((change) => change.patch()));
  expect(patches.join('')).toBe(git.bytes(['diff', ...flags.split(' '), 'c0', 'c1']).toString());
});

test('copies are those of git diff -C, and their patches apply', async () => {
  const [kept, gone] = [numberedLines(20, 'kept'), numberedLines(20, 'gone')];
  const git = importCommits(TestRepository.create({ bare: true }), [
    {
      files: [
        ['kept', kept],
        ['gone', gone],
        ['still', numberedLines(9)],
      ],
    },
    {
      files: [
        ['kept', `${kept}x\n`],
        ['a', gone],
        ['b', `${gone}y\n`],
        ['c', `z\n${kept}`],
        ['still', numberedLines(9)],
        ['twin', numberedLines(9)],
      ],
    },
  ]);
  const fields = 'diff(copies: true) { files { nodes { status path oldPath copiedFrom similarity patch } } }';
  const { nodes } = (await (await startServer(git.path)).repository(onCommit('c1', fields))).object.diff.files;
  expect(nodes.map(({ status, path, oldPath, copiedFrom }) => [status, path, oldPath, copiedFrom])).toEqual([
    ['ADDED', 'a', null, 'gone'],
    ['RENAMED', 'b', 'gone', null],
    ['ADDED', 'c', null, 'kept'],
    ['MODIFIED', 'kept', null, null],
    ['ADDED', 'twin', null, null],
  ]);
  expect(nodes.map(({ patch }) => patch).join('')).toBe(git.bytes(['diff', '-C', 'c0', 'c1']).toString());
});

test('blame with ignored commits, white space and ranges gives the commits, paths and lines of git blame', async () => {
  const versions = [[...numberedLines(25, 'first (call').split('\n'), ...code(), ...code()]];
  for (let index = 1; index < RUNS / 4; index++) {
    const edited = random(2) ? editLines(versions.at(-1), random) : versions.at(-1);
    versions.push(reformatted(edited, true).join('\n').split('\n'));
  }
  const pathAt = (index) => (index < 3 ? 'old' : 'new');
  const commits = versions.map((lines, index) => ({ files: [[pathAt(index), lines.join('\n')]] }));
  const git = importCommits(TestRepository.create({ bare: true }), commits);
  const repository = open(git);
  for (let run = 0; run < RUNS / 4; run++) {
    const head = 1 + random(Math.min(versions.length - 1, 30));
    const ignoreRevs = Array.from({ length: random(4) }, () => `c${random(head + 1)}`);
    const range = random(3) === 0 ? { startingLine: 1 + random(5), endingLine: 5 + random(200) } : {};
    const query = { ignoreRevs, ignoreWhitespace: random(3) === 0, ...range };
    const flags = [...ignoreRevs.map((rev) => `--ignore-rev=${rev}`), ...(query.ignoreWhitespace ? ['-w'] : [])];
    if (range.startingLine) flags.push(`-L${range.startingLine},${range.endingLine}`);
    const lines = git
      .lines(['blame', '-lsfn', '--root', ...flags, `c${head}`, '--', pathAt(head)])
      .map((line) => line.split(/[ )]+/, 4));
    const expected = lines.filter(([oid], index) => oid !== lines[index - 1]?.[0]).map((fields) => fields.join(' '));
    const ranges = await repository.blame(`c${head}`, pathAt(head), query);
    const shown = ranges.map(
      (one) => `${one.commit} ${one.originalPath} ${one.originalStartingLine} ${one.startingLine}`,
    );
    expect(shown, `${head} ${flags.join(' ')}`).toEqual(expected);
    expect(ranges.at(-1).endingLine).toBe(Number(lines.at(-1)[3]));
  }
});

test('a file of ignored commits comes from the commit, by the argument or by the config', async () => {
  const git = TestRepository.create();
  const first = git.commit('First', { file: 'call(one, two)\n' });
  const second = git.commit('Second', { file: 'call( one,two );\n' });
  git.commit('Lists', {
    list: `\ufeff# Style\r\n${second.toUpperCase()} # it\r\n${'1'.repeat(40)}\r\n`,
    bad: '\nmain\n',
  });
  const server = await startServer(git.path);
  const blame = (input) => onCommit('main', `blame(path: "file" ${input}) { ranges { commit { oid } } }`);
  const blamed = async (input) => (await server.repository(blame(input))).object.blame.ranges[0].commit.oid;
  expect([await blamed(''), await blamed('ignoreRevsFile: "list"')]).toEqual([second, first]);
  writeFile(git.gitPath('config'), '[blame]\nignoreRevsFile = absent\nignoreRevsFile = list\n');
  expect([await blamed(''), await blamed('ignoreRevsFile: ""')]).toEqual([first, second]);
  for (const [input, message] of [
    ['ignoreRevsFile: "absent"', /has no file "absent"/],
    ['ignoreRevsFile: "bad"', /Line 2 of "bad"/],
    ['ignoreRevs: ["nothing"]', /names no commit/],
    ['startingLine: 2', /has only 1 line\./],
    ['startingLine: 0', /count from 1/],
    ['endingLine: 0', /may not be less than 1/],
  ])
    expect(await server.failure(blame(input))).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringMatching(message),
    });
});
