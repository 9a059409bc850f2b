import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hashPath } from '../../../src/git/odb/commit-graph/changed-paths.js';
import { commitTable } from '../../../src/git/graph/commit-table.js';
import { usableGraph } from '../../../src/git/graph/current-graph.js';
import { openFiles } from '../../../src/git/files/open-files.js';
import { runNow } from '../../../src/git/runtime/pacer.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { gitIsAtLeast, TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { withTrailer } from '../../support/packs.js';
import { randomHistory } from '../../support/random-history.js';
import { startServer } from '../../support/server.js';

const parent = temporaryFolder();
const origin = randomHistory(7, { skew: 3000 });
const server = await startServer(parent);
let copies = 0;

function copyWith(...commands) {
  const name = `copy${++copies}`;
  const git = Object.assign(origin.copy({ parent, name: `${name}.git` }), { name });
  for (const [args, index] of commands) git.git(args, { input: origin.oids[index] });
  return git;
}

const WHOLE = ['commit-graph write --reachable --changed-paths'];
const layerAt = (index) => ['commit-graph write --split=no-merge --stdin-commits --changed-paths', index];
const GRAPH =
  'commitGraph { commitCount layerCount hasChangedPaths verify { ok objectsChecked problems { code file } } }';
const graphOf = async ({ name }) => (await server.repository(GRAPH, { name })).commitGraph;

/** The table's view of every commit, and Git's own without a graph. */
function expectSameCommits(git, view = openRepository(git.path), config = []) {
  const expected = git.lines([...config, '-c', 'core.commitGraph=false', 'log', '--all', '--format=%H %T %ct %P']);
  const table = commitTable(view);
  const ids = expected.map((line) => table.idOf(line.split(' ')[0]));
  const parentsOf = (id) => table.parents(id).map((other) => table.oid(other));
  expect(ids.map((id) => [table.oid(id), table.tree(id), table.time(id), parentsOf(id).join(' ')].join(' '))).toEqual(
    expected,
  );
  for (const id of ids) {
    const generation = runNow(table.computeGeneration(id));
    for (const other of table.parents(id)) expect(runNow(table.computeGeneration(other))).toBeLessThan(generation);
  }
  return view.resources.counters.contentReads;
}

async function expectSameHistory(git, path) {
  const { object } = await server.repository(
    `object(expression: "main") { ... on Commit { history(path: "${path}") { nodes { oid } } } }`,
    { name: git.name },
  );
  const expected = git.lines(['-c', 'core.commitGraph=false', 'rev-list', 'main', '--', path]);
  expect(object.history.nodes.map(({ oid }) => oid)).toEqual(expected);
}

/** Changes a chunk of the single file and gives it a checksum that fits. */
function forge(git, id, change) {
  const path = git.gitPath('objects/info/commit-graph');
  const bytes = readFileSync(path);
  change(bytes.subarray(Number(bytes.readBigUInt64BE(bytes.indexOf(id) + 4))));
  writeFile(path, withTrailer(bytes));
}

describe('a commit-graph spares reading commits', () => {
  test('a repository without one has none', async () => {
    expect(await graphOf(copyWith())).toBeNull();
  });

  test('a single file with octopus merges gives every commit', async () => {
    const git = copyWith(WHOLE);
    expect(origin.parentsOf.some((parents) => parents.length > 2)).toBe(true);
    expect(expectSameCommits(git)).toBe(0);
    const verify = { ok: true, objectsChecked: 60, problems: [] };
    expect(await graphOf(git)).toEqual({ commitCount: 60, layerCount: 1, hasChangedPaths: true, verify });
  });

  test('a chain gives its commits, and only newer ones are read', async () => {
    const git = copyWith(layerAt(20), layerAt(35), layerAt(50));
    const covered = new Set([20, 35, 50].flatMap((index) => [...origin.ancestors[index]])).size;
    expect(expectSameCommits(git)).toBe(60 - covered);
    expect(await graphOf(git)).toMatchObject({ commitCount: covered, layerCount: 3, verify: { ok: true } });
  });

  test("a chain may stand on an alternate's layers, and an alternate's graph serves alone", async () => {
    const base = copyWith(layerAt(30));
    const git = Object.assign(new TestRepository(`${parent}/fork.git`), { name: 'fork' });
    base.git(['clone', '-q', '--bare', '--shared', '.', git.path]);
    expect(await graphOf(git)).toMatchObject({ layerCount: 1 });
    git.git('commit-graph write --reachable --split=no-merge');
    expect(expectSameCommits(git)).toBe(0);
    expect(await graphOf(git)).toMatchObject({ commitCount: 60, layerCount: 2, verify: { ok: true } });
  });

  test('SHA-256 names are read', () => {
    const git = randomHistory(3, { size: 20, init: ['--object-format=sha256'] });
    git.git(WHOLE[0]);
    expect(expectSameCommits(git)).toBe(0);
  });

  test.each([
    ['past 2038, whose offsets overflow', 4_200_000_000],
    ...(gitIsAtLeast(2, 55) ? [['past the 34 bits of a graph', 2 ** 35 + 5]] : []),
  ])('dates %s keep their order', (_, time) => {
    const git = TestRepository.create();
    for (const date of [1000, time, 2000, 0, 3000])
      git.commit('Step', {}, { env: { GIT_COMMITTER_DATE: `@${date} +0000` } });
    git.git(WHOLE[0]);
    expect(readFileSync(git.gitPath('objects/info/commit-graph')).includes('GDO2')).toBe(true);
    expect(expectSameCommits(git)).toBe(time < 2 ** 34 ? 0 : 4);
  });

  test('corrected times that were written wrongly after a date past 2106 are not relied on', () => {
    const git = TestRepository.create();
    for (const date of [1000, 2 ** 32 + 5, 2000, 3000])
      git.commit('Step', {}, { env: { GIT_COMMITTER_DATE: `@${date} +0000` } });
    git.git(WHOLE[0]);
    forge(git, 'GDA2', (chunk) => chunk.fill(0, 0, 16));
    const path = git.gitPath('objects/info/commit-graph');
    writeFile(path, withTrailer(Buffer.from(readFileSync(path, 'latin1').replace('GDO2', 'XXXX'), 'latin1')));
    expect(expectSameCommits(git)).toBe(0);
  });

  test('a graph that Git writes or removes is noticed by the next request', async () => {
    const git = copyWith();
    await expectSameHistory(git, 'dir');
    git.git(WHOLE[0]);
    expect(await graphOf(git)).toMatchObject({ commitCount: 60 });
    rmSync(git.gitPath('objects/info/commit-graph'));
    expect(await graphOf(git)).toBeNull();
  });

  test('a walk goes on from objects when its graph vanishes', () => {
    const git = copyWith(WHOLE);
    const view = openRepository(git.path);
    const table = commitTable(view);
    table.parents(table.idOf(origin.oids[59]));
    rmSync(git.gitPath('objects/info/commit-graph'));
    usableGraph(view).release();
    openFiles.closeAll();
    expect(expectSameCommits(git, view)).toBeGreaterThan(0);
  });
});

describe('changed-path filters', () => {
  test('the hashes of the two versions differ only for bytes above 0x7f', () => {
    expect(hashPath('dir/file.txt', 1)).toEqual(hashPath('dir/file.txt', 2));
    expect(hashPath('gr\xc3\xb6\xc3\x9fe', 1)).not.toEqual(hashPath('gr\xc3\xb6\xc3\x9fe', 2));
    // An older Git cannot write version 2, so a value that the next test confirms with a newer one is kept.
    expect(hashPath('gr\xc3\xb6\xc3\x9fe', 2)).toEqual([554842459, 916674827]);
  });

  test.each(gitIsAtLeast(2, 46) ? [1, 2] : [1])(
    'version %d gives the same history from fewer trees',
    async (version) => {
      const readsFor = async (git) => {
        const before = server.counters.contentReads;
        await expectSameHistory(git, 'größe/é.txt');
        return server.counters.contentReads - before;
      };
      const filtered = copyWith([`-c commitGraph.changedPathsVersion=${version} ${WHOLE[0]}`]);
      expect(usableGraph(openRepository(filtered.path)).layers[0].filters.version).toBe(version);
      expect(await readsFor(filtered)).toBeLessThan(await readsFor(copyWith(['commit-graph write --reachable'])));
    },
  );

  test('version 1 filters from a machine with unsigned bytes, and filters of an unknown version, hide nothing', async () => {
    for (const version of gitIsAtLeast(2, 46) ? [1, 3] : [3]) {
      const git = copyWith([`-c commitGraph.changedPathsVersion=2 ${WHOLE[0]}`]);
      forge(git, 'BDAT', (chunk) => chunk.writeUInt32BE(version));
      await expectSameHistory(git, 'größe/é.txt');
    }
  });
});

describe('a graph is ignored where it would be wrong', () => {
  const [child, other] = [origin.oids[40], origin.oids[3]];

  test.each([
    ['shallow', `${child}\n`],
    ['info/grafts', `${child} ${other}\n`],
  ])('with a %s file', (file, text) => {
    const git = copyWith(WHOLE);
    writeFile(git.gitPath(file), text);
    expect(expectSameCommits(git)).toBe(60);
  });

  test('with replace refs turned on, but not while they are off', () => {
    const git = copyWith(WHOLE, [`replace --graft ${child} ${other}`]);
    expect(expectSameCommits(git, openRepository(git.path, { replaceRefs: true }))).toBe(61);
    expect(expectSameCommits(git, undefined, ['--no-replace-objects'])).toBe(1);
  });

  test('with core.commitGraph turned off', () => {
    expect(expectSameCommits(copyWith(WHOLE, ['config core.commitGraph false']))).toBe(60);
  });
});

describe('damage is bypassed, and reported by verify', () => {
  const codesOf = async (git) => [...new Set((await graphOf(git)).verify.problems.map(({ code }) => code))];

  test('a flipped bit fails the checksum', async () => {
    const git = copyWith(WHOLE);
    const path = git.gitPath('objects/info/commit-graph');
    const bytes = readFileSync(path);
    bytes[Number(bytes.readBigUInt64BE(bytes.indexOf('CDAT') + 4))] ^= 1;
    writeFile(path, bytes);
    expect(expectSameCommits(git)).toBe(60);
    expect(await graphOf(git)).toMatchObject({ commitCount: 0, layerCount: 0 });
    expect(await codesOf(git)).toEqual(['BAD_CHECKSUM', 'BAD_TREE']);
    const { verify } = await server.repository('verify { problems { file } }', { name: git.name });
    expect(verify.problems[0]).toEqual({ file: 'objects/info/commit-graph' });
  });

  test('the layers below a missing one still serve', async () => {
    const git = copyWith(layerAt(20), layerAt(59));
    const folder = git.gitPath('objects/info/commit-graphs');
    const top = readFileSync(`${folder}/commit-graph-chain`, 'utf8').split('\n')[1];
    rmSync(`${folder}/${readdirSync(folder).find((name) => name.includes(top))}`);
    expect(expectSameCommits(git)).toBe(60 - origin.ancestors[20].size);
    expect(await codesOf(git)).toEqual(['BAD_CHAIN']);
  });

  test.each([
    ['BAD_PARENT', 'CDAT', (chunk) => chunk.writeUInt32BE(60, 20)],
    ['BAD_CHUNK', 'CDAT', (chunk) => chunk.fill(0, 20, 24).writeUInt32BE(0x80ffffff, 24)],
    ['BAD_CHUNK', 'GDA2', (chunk) => chunk.writeUInt32BE(0x80000000)],
    ['BAD_FILTER', 'BIDX', (chunk) => chunk.fill(0xff, 0, 240)],
  ])('an index that points nowhere is %s in %s', async (code, id, change) => {
    const git = copyWith(WHOLE);
    forge(git, id, change);
    expectSameCommits(git);
    await expectSameHistory(git, 'a.txt');
    expect(await codesOf(git)).toEqual([code]);
  });

  test.each([
    ['BAD_TIME', 'CDAT', (chunk) => (chunk[35] ^= 1)],
    ['BAD_GENERATION', 'GDA2', (chunk) => chunk.fill(0, 0, 240)],
    ['MISSING_COMMIT', 'OIDL', (chunk) => (chunk[19] ^= 1)],
  ])('an entry that contradicts its commit is %s', async (code, id, change) => {
    const git = copyWith(WHOLE);
    forge(git, id, change);
    expect(await codesOf(git)).toContain(code);
  });
});
