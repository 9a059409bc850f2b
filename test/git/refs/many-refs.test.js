import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { LARGEST_READ_AT_ONCE } from '../../../src/git/files/folder-cache.js';
import { QuietFolder } from '../../../src/git/files/quiet-folder.js';
import { FilePath } from '../../../src/git/files/file-path.js';
import { openRepository as openLibrary } from '../../../src/git/index.js';
import { ORDINARY_REFS } from '../../../src/git/refs/refs.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { afterFile, temporaryFolder } from '../../support/cleanup.js';
import { openRepository } from '../../support/open.js';
import { withTurns } from '../../support/pacing.js';
import { startServer } from '../../support/server.js';
import { packedRepository } from '../../support/storage.js';

const SETTLE_MILLISECONDS = 60;
const branchName = (index) => `refs/heads/${'long-'.repeat(30)}${(index * 7919) % 10_007}`;

let original, tip, parent;

beforeAll(() => {
  original = packedRepository(2);
  [tip, parent] = original.lines('rev-parse main main~1');
});

async function withBranches(count) {
  const repository = original.copy();
  for (let index = 0; index < count; index++) writeFileSync(repository.gitPath(branchName(index)), `${parent}\n`);
  await setTimeout(SETTLE_MILLISECONDS);
  return repository;
}

async function countTurns(work) {
  let turns = 0;
  await withTurns(() => ++turns < 0, work);
  return turns;
}

function canWatch() {
  const watch = QuietFolder.watch(new FilePath(temporaryFolder()), () => undefined);
  watch?.close();
  return watch !== undefined;
}

test.runIf(canWatch())('among many loose refs, a look at their version passes over the files', async () => {
  const { refs } = openRepository((await withBranches(400)).path);
  const versions = [];
  const look = async () => versions.push(await refs.watchedVersion(ORDINARY_REFS, new Pacer()));
  expect(await countTurns(look)).toBeLessThan(40);
  expect(await countTurns(look)).toBeLessThan(40);
  expect(versions).toEqual([expect.any(String), versions[0]]);
});

test('a sorted list of many loose refs shows each kind of change at once', async () => {
  const repository = await withBranches(400);
  const library = openLibrary(repository.path);
  afterFile(() => library.close());
  const pathOf = (index) => repository.gitPath(branchName(index));
  for (const change of [
    () => writeFileSync(pathOf(5), `${tip}\n`),
    () => repository.git(`update-ref ${branchName(6)} ${tip}`),
    () => repository.git(`update-ref refs/heads/new/folder ${tip}`),
    () => writeFileSync(repository.gitPath('refs/heads/new/folder'), `${parent}\n`),
    () => rmSync(pathOf(5)),
    () => repository.git('pack-refs --all'),
  ]) {
    const sorted = async () => {
      const lines = [];
      for await (const { name, oid } of library.refs({ sort: ['-committerdate'] })) lines.push(`${name} ${oid}`);
      return lines;
    };
    await setTimeout(SETTLE_MILLISECONDS);
    await sorted();
    change();
    expect(await sorted()).toEqual(
      repository.lines(['for-each-ref', '--sort=-committerdate', '--format=%(refname) %(objectname)']),
    );
  }
});

test('a huge folder is listed in steps, and a scan that stops there closes it', async ({ skip }) => {
  const repository = await withBranches(3000);
  skip(statSync(repository.gitPath('refs/heads')).size <= LARGEST_READ_AT_ONCE, 'This file system calls it small.');
  const { refs } = openRepository(repository.path);
  const descriptors = () => readdirSync('/dev/fd').length;
  const before = descriptors();
  const [first] = refs.scanRuns(ORDINARY_REFS);
  expect([first, descriptors()]).toEqual([[], before]);
  const names = repository.lines('for-each-ref --format=%(refname)');
  expect(Array.from(refs.scan(ORDINARY_REFS), ({ name }) => name)).toEqual(names);
});

test('scans that wait for the order of an unsorted packed-refs share the work, and one may give up', async () => {
  const repository = original.copy();
  const lines = Array.from({ length: 3000 }, (_, index) => `${parent} ${branchName(index)}\n`);
  writeFileSync(repository.gitPath('packed-refs'), [`${tip} refs/heads/main\n`, ...lines].join(''));
  await setTimeout(SETTLE_MILLISECONDS);
  const names = repository.lines('for-each-ref --format=%(refname)');
  const { refs } = openRepository(repository.path);
  const waits = (runs) => runs.findIndex((run) => run.length > 0);
  const alone = waits([...openRepository(repository.path).refs.scanRuns(ORDINARY_REFS)]);
  const [one, two, three] = refs.scanRuns(ORDINARY_REFS);
  expect([one, two, three]).toEqual([[], [], []]);
  const runs = [...refs.scanRuns(ORDINARY_REFS)];
  expect(waits(runs)).toBe(alone - 3);
  expect(runs.flat().map(({ name }) => name)).toEqual(names);

  const server = await startServer(repository.path);
  const { ref } = await withTurns(
    () => true,
    () => server.repository(`ref(qualifiedName: "${branchName(1234)}") { oid }`),
  );
  expect(ref.oid).toBe(parent);
});
