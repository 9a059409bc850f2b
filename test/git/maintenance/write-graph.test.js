import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { extendCommitGraph, writeCommitGraph } from '../../../src/git/maintenance/commit-graph/write-graph.js';
import { filterBit, hashPath } from '../../../src/git/odb/commit-graph/changed-paths.js';
import { openCommitGraph } from '../../../src/git/odb/commit-graph/open-graph.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { gitIsAtLeast, writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { randomHistory } from '../../support/random-history.js';

const graphPath = (store) => `${store.path}/objects/info/commit-graph`;
const graphOf = (store) => readFileSync(graphPath(store)).toString('hex');
const graphFiles = (store) => Object.keys(store.files()).filter((name) => name.includes('graph'));

async function expectSameAsGit(store, { changedPaths = true, ...options } = {}) {
  const twin = store.copy();
  twin.git(['commit-graph', 'write', '--reachable', ...(changedPaths ? ['--changed-paths'] : [])]);
  await writeCommitGraph(store.job(undefined, options), { changedPaths });
  expect(graphOf(store)).toBe(graphOf(twin));
}

/** A line of commits on a new branch, each with this committer's time. */
function addLine(store, branch, times) {
  const tree = store.git('mktree', { input: '' });
  let tip;
  for (const time of times) {
    const who = `Test Author <author@example.com> ${time} +0000`;
    tip = store.writeObject(
      'commit',
      `tree ${tree}\n${tip ? `parent ${tip}\n` : ''}author ${who}\ncommitter ${who}\n\n`,
    );
  }
  store.git(['update-ref', `refs/heads/${branch}`, tip]);
}

describe('the graph is the one that Git writes', () => {
  // This history has names outside ASCII, whose version 1 filters differ from Git's on purpose.
  test.each(['sha1', 'sha256'])('for octopus merges and skewed clocks, in %s', async (hash) => {
    const store = new Store(randomHistory(3, { skew: 900, init: [`--object-format=${hash}`] }).path);
    await expectSameAsGit(store, { changedPaths: false });
    expect(readFileSync(graphPath(store)).includes('EDGE')).toBe(true);
  });

  test('for times of 0, past 2106, and far before a parent’s', async () => {
    const store = Store.create();
    addLine(store, 'main', [0, 0, 2 ** 31 + 9, 5, 6]);
    // Older versions cut a generation to 32 bits.
    if (gitIsAtLeast(2, 42)) addLine(store, 'late', [2 ** 33 + 5, 7]);
    await expectSameAsGit(store, { changedPaths: false });
    expect(readFileSync(graphPath(store)).includes('GDO2')).toBe(true);
  });

  test('for commits that change no path, 512 and 513', async () => {
    const store = Store.create();
    const commit = (folder, files) =>
      `commit refs/heads/main\ncommitter Test Author <author@example.com> 1000 +0000\ndata 0\n` +
      Array.from({ length: files }, (_, file) => `M 100644 inline ${folder}/${file}\ndata 0\n`).join('');
    store.git('fast-import --quiet', { input: commit('a', 511) + commit('', 0) + commit('b', 512) });
    await expectSameAsGit(store);
  });

  test('with hidden refs, nested tags, and refs to other types', async () => {
    const store = Store.scattered();
    addLine(store, 'secret', [100]);
    addLine(store, 'tagged', [200]);
    store.git('tag -m Inner inner tagged');
    store.git('tag -m Outer outer inner');
    store.git('tag tree main^{tree}');
    for (const ref of ['heads/tagged', 'tags/inner']) store.git(['update-ref', '-d', `refs/${ref}`]);
    await expectSameAsGit(store, { hiddenRefs: ['refs/heads/secret'] });
  });

  test.runIf(gitIsAtLeast(2, 46))('where the repository asks for version 2 filters', async () => {
    const store = new Store(randomHistory(4).path);
    store.git('config commitGraph.changedPathsVersion 2');
    await expectSameAsGit(store);
  });
});

test('the filters of our previous graph spare their diffs', async () => {
  const store = Store.scattered();
  await writeCommitGraph(store.job());
  store.addPack(1);
  const [job, fresh] = [store.job(), Store.scattered()];
  fresh.addPack(1);
  expect(await writeCommitGraph(job)).toBe(13);
  // Each commit, and two trees on each side of the one new diff.
  expect(job.view.resources.counters.contentReads).toBe(13 + 4);
  await expectSameAsGit(fresh);
  expect(graphOf(store)).toBe(graphOf(fresh));
});

test('version 1 filters hold a path for both kinds of char, even after a graph that did not', async () => {
  const store = Store.create();
  const paths = ['é', 'docs/naïve.txt', '日本語/ファイル', 'plain'];
  const commit = (path) =>
    `commit refs/heads/main\ncommitter Test Author <author@example.com> 1000 +0000\ndata 0\nM 100644 inline ${path}\ndata 0\n`;
  store.git('fast-import --quiet', { input: paths.map(commit).join('') });
  store.git('commit-graph write --reachable --changed-paths');
  await writeCommitGraph(store.job());
  const { odb } = store.job().view;
  const { graph } = openCommitGraph(odb, odb.local);
  const [{ file, filters }] = graph.layers;
  for (const [index, oid] of store.lines('rev-list --reverse main').entries()) {
    const { offset, size } = filters.locate(graph.find(oid));
    // With an unsigned char, version 1 hashes as version 2 does.
    for (const version of [1, 2]) {
      const hashes = hashPath(Buffer.from(paths[index]).toString('latin1'), version);
      const bits = Array.from({ length: 7 }, (_, number) => filterBit(hashes, number, size));
      expect(bits.filter((bit) => !(file.uint8(offset + (bit >>> 3)) & (1 << (bit & 7))))).toEqual([]);
    }
    expect(store.lines(['rev-list', 'main', '--', paths[index]])).toEqual([oid]);
  }
  graph.release();
});

test('a chain gives way to one file, and a fork that builds on it keeps its layers', async () => {
  const store = Store.scattered();
  store.git('commit-graph write --reachable --split');
  const [, , layer] = graphFiles(store);
  const fork = Object.assign(new Store(`${temporaryFolder()}/fork.git`), { commitCount: 50 });
  store.git(['clone', '-q', '--bare', '--shared', '.', fork.path]);
  fork.addPack(1);
  fork.git('commit-graph write --reachable --split=no-merge');
  store.addPack(1);
  expect(await writeCommitGraph(store.job())).toBe(13);
  expect(graphFiles(store)).toEqual(['info/commit-graph', 'info/commit-graphs', layer]);
  const { odb } = fork.job().view;
  expect(openCommitGraph(odb, odb.local)).toMatchObject({ damage: undefined, graph: { layers: { length: 2 } } });
  for (const each of [store, fork]) each.expectSound();
});

test('a few new commits become a layer, and layers of like size merge', async () => {
  const store = Store.create();
  store.addPack(30);
  await writeCommitGraph(store.job());
  const whole = store.files()['info/commit-graph'];
  const written = [];
  for (const commits of [5, 1, 2, 20]) {
    store.addPack(commits);
    written.push(Object.values(await extendCommitGraph(store.job())));
    if (commits === 5) expect(Object.values(store.files())).toContain(whole);
    store.git('commit-graph verify');
    expect(store.git('log main -- src/file1.txt')).toBe(
      store.git('-c core.commitGraph=false log main -- src/file1.txt'),
    );
  }
  // Each is its commits, and the layers below it.
  expect(written).toEqual([
    [5, 1],
    [1, 2],
    [8, 1],
    [58, 0],
  ]);
});

test('nothing of a damaged graph is carried over', async () => {
  const store = Store.scattered();
  await writeCommitGraph(store.job());
  const sound = graphOf(store);
  store.damage(graphPath(store), -22);
  await writeCommitGraph(store.job());
  expect(graphOf(store)).toBe(sound);
});

test('replace refs and a ref to a missing object change nothing', async () => {
  const store = Store.scattered();
  await writeCommitGraph(store.job());
  const expected = graphOf(store);
  const odd = Store.scattered();
  odd.git('replace main~1^{tree} main~5^{tree}');
  odd.git('replace main~2 main~7');
  writeFile(`${odd.path}/refs/heads/broken`, `${'a'.repeat(40)}\n`);
  await writeCommitGraph(odd.job(undefined, { replaceRefs: true }));
  expect(graphOf(odd)).toBe(expected);
});

test('a commit whose time does not fit is left out, with its descendants', async () => {
  const store = Store.create();
  addLine(store, 'main', [100, 200, 2 ** 34, 300]);
  expect(await writeCommitGraph(store.job())).toBe(2);
  store.expectSound();
});

test('without commits there is no file', async () => {
  const store = Store.create();
  expect(await writeCommitGraph(store.job())).toBe(0);
  expect(graphFiles(store)).toEqual([]);
});

test('a partial clone without trees gets filters that hide no commit', async () => {
  const origin = Store.scattered();
  origin.git('config uploadpack.allowFilter true');
  const store = new Store(`${temporaryFolder()}/clone.git`);
  origin.git(['clone', '-q', '--bare', '--filter=tree:0', `file://${origin.path}`, store.path]);
  await writeCommitGraph(store.job());
  writeFile(graphPath(origin), readFileSync(graphPath(store)));
  expect(origin.lines('rev-list main -- src/file1.txt')).toHaveLength(4);
});

test.each([
  ['shallow', /shallow clone/],
  ['info/grafts', /grafts/],
])('a repository with a %s file is refused', async (file, cause) => {
  const store = Store.scattered();
  writeFile(`${store.path}/${file}`, `${store.git('rev-parse main~1')}\n`);
  const message = expect.stringMatching(cause);
  await expect(writeCommitGraph(store.job())).rejects.toMatchObject({ code: 'BAD_USER_INPUT', message });
  expect(graphFiles(store)).toEqual([]);
});
