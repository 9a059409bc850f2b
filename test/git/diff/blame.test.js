import { expect, test } from 'vitest';
import { editLines, importCommits, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { seededRandom } from '../../support/random-history.js';
import { startServer } from '../../support/server.js';

const blameOf = (path) => `blame(path: "${path}") { ranges { startingLine endingLine age commit { oid } } }`;
const rangesOf = async (server, revision, path) =>
  (await server.repository(onCommit(revision, blameOf(path)))).object.blame?.ranges;

async function expectGitsBlame(repository, server, revision, path) {
  const ranges = await rangesOf(server, revision, path);
  const lines = ranges.flatMap(({ startingLine, endingLine, commit }) =>
    Array(endingLine - startingLine + 1).fill(commit.oid),
  );
  expect(lines).toEqual(
    repository.lines(['blame', '-ls', '--root', revision, '--', path]).map((line) => line.split(' ', 1)[0]),
  );
  expect(ranges.filter(({ commit }, index) => commit.oid === ranges[index - 1]?.commit.oid)).toEqual([]);
}

/** One file through edits, renames, mode changes, merges that mix their parents' lines, and wrong clocks. */
function tangledHistory(seed) {
  const random = seededRandom(seed);
  const states = [{ path: 'a.c', lines: numberedLines(120).split('\n'), parents: [] }];
  for (let index = 1; index < 60; index++) {
    const picks = Array.from({ length: [1, 1, 1, 2, 2, 3][random(6)] }, () => index - 1 - random(Math.min(index, 4)));
    const parents = [...new Set(picks)];
    const [one, other] = [0, 0].map(() => states[parents[random(parents.length)]]);
    const cut = random(2) * random(one.lines.length);
    const mixed = [...one.lines.slice(0, cut), ...other.lines.slice(cut)];
    const path = random(10) === 0 ? ['a.c', 'dir/a.c', 'dir/b.c'][random(3)] : one.path;
    states.push({ path, parents, lines: random(3) === 0 ? mixed : editLines(mixed, random) });
  }
  const commits = states.map(({ path, lines, parents }, index) => ({
    parents,
    time: 1_600_000_000 + 60 * index + (random(5) === 0 ? random(600) - 300 : 0),
    files: [
      [path, lines.join('\n'), random(8) === 0 ? '100755' : '100644'],
      ['dir/other', `${index}`],
    ],
  }));
  return { states, commits };
}

test.each([1, 2, 3, 4, 5, 6])("every line gets Git's commit in tangled history %i", async (number) => {
  const { states, commits } = tangledHistory(100 * Number(process.env.TEST_SEED ?? 1) + number);
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  if (number % 2 === 0) repository.git('commit-graph write --reachable --changed-paths');
  const server = await startServer(repository.path);
  for (const index of [40, 59, 58, 20]) await expectGitsBlame(repository, server, `c${index}`, states[index].path);
});

test('commits that leave the file alone are skipped: by the filters at first, and from memory later', async () => {
  const commits = Array.from({ length: 200 }, (_, index) => ({
    files: [
      ['file', numberedLines(index < 100 ? 1 : 2)],
      ['other', `${index}`],
    ],
  }));
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  const plain = await startServer(repository.path);
  await expectGitsBlame(repository, plain, 'c198', 'file');
  const { contentReads } = plain.counters;
  await expectGitsBlame(repository, plain, 'c199', 'file');
  expect(plain.counters.contentReads - contentReads).toBeLessThan(8);

  repository.git('commit-graph write --reachable --changed-paths');
  const filtered = await startServer(repository.path);
  await expectGitsBlame(repository, filtered, 'c199', 'file');
  expect(filtered.counters.contentReads).toBeLessThan(20);
});

test('ages run from 1 to 10, and only files and links have a blame', async () => {
  const others = [
    ['empty', ''],
    ['dir/link', 'one\n', '120000'],
    ['sub', '1'.repeat(40), '160000'],
  ];
  const commits = [1, 2, 3, 4].map((count) => ({
    files: [...others, ['file', numberedLines(count)], ['kind', 'same', count < 3 ? '100644' : '120000']],
  }));
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  const server = await startServer(repository.path);
  expect((await rangesOf(server, 'c3', 'file')).map(({ age }) => age)).toEqual([10, 7, 4, 1]);
  expect(await rangesOf(server, 'c3', 'dir/link')).toMatchObject([{ startingLine: 1, endingLine: 1, age: 1 }]);
  expect(await rangesOf(server, 'c3', 'empty')).toEqual([]);
  await expectGitsBlame(repository, server, 'c3', 'kind');
  for (const path of ['dir', 'sub', 'nope', '']) expect(await rangesOf(server, 'c3', path)).toBeUndefined();
});

test('a file that takes the place of a submodule is no rename', async () => {
  const before = [
    ['old', numberedLines(9)],
    ['lib', '1'.repeat(40), '160000'],
  ];
  const commits = [{ files: before }, { files: [['lib', numberedLines(10)]] }];
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  await expectGitsBlame(repository, await startServer(repository.path), 'c1', 'lib');
});

test.each(['same', 'changed'])('a history that grafts make a ring is an error, with the file %s', async (kind) => {
  const commits = [0, 1].map((index) => ({ files: [['file', `kept\n${kind === 'same' ? '' : index}`]] }));
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  writeFile(repository.gitPath('info/grafts'), `${repository.lines('rev-parse c0 c1').join(' ')}\n`);
  const server = await startServer(repository.path);
  expect(await server.failure(onCommit('c1', blameOf('file')))).toMatchObject({ code: 'CORRUPT_DATA' });
});
