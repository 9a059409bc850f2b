import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository, writeFile } from '../support/git.js';
import { randomHistory } from '../support/random-history.js';
import { inRepository, PAGE_INFO, readAllPages, startServer } from '../support/server.js';

const parent = temporaryFolder();
const tangled = randomHistory(11, { parent, name: 'tangled', skew: 500 });
const server = await startServer(parent);

const onCommit = (fields, revision = 'main') => `object(expression: "${revision}") { ... on Commit { ${fields} } }`;
const oidsOf = (nodes) => nodes.map(({ oid }) => oid);
const historyOf = async (name, args, { from = server, revision, fields = '' } = {}) =>
  (await from.repository(onCommit(`history(${args}) { nodes { oid } ${PAGE_INFO} ${fields} }`, revision), { name }))
    .object.history;

/** How many objects a piece of work reads. */
async function readsOf(work, { counters } = server) {
  const before = counters.contentReads;
  await work();
  return counters.contentReads - before;
}

/** Adds commits to `main`, each of which changes one of twenty files. */
function addCommits(git, count, start = 0) {
  const commit = (index) =>
    `commit refs/heads/main\ncommitter Test Author <author@example.com> ${1_600_000_000 + index} +0000\ndata 0\n` +
    (index === start && start > 0 ? 'from refs/heads/main^0\n' : '') +
    `M 100644 inline file${index % 20}\ndata <<END\n${index}\nEND\n`;
  git.git('fast-import --quiet', {
    input: Array.from({ length: count }, (_, index) => commit(start + index)).join(''),
  });
  return git;
}

const straight = (name, count) => addCommits(TestRepository.create({ parent, name, bare: true }), count);

describe('paging', () => {
  test.each([
    ['', []],
    ['path: "dir",', ['--', 'dir']],
    ['firstParent: true, exclude: "c20",', ['--first-parent', '^c20']],
  ])('history(%s) pages both ways', async (args, gitArgs) => {
    const expected = tangled.lines(['rev-list', 'main', ...gitArgs]);
    for (const backwards of [false, true]) {
      const nodes = await readAllPages((page) => historyOf('tangled', args + page), { size: 7, backwards });
      expect(oidsOf(nodes)).toEqual(expected);
    }
    expect((await historyOf('tangled', `${args} first: 0`, { fields: 'totalCount' })).totalCount).toBe(expected.length);
  });

  test('two cursors give what lies between them', async () => {
    const { edges } = await historyOf('tangled', 'first: 20', { fields: 'edges { cursor node { oid } }' });
    const between = `after: "${edges[3].cursor}", before: "${edges[9].cursor}"`;
    const expected = edges.slice(4, 9).map(({ node }) => node);
    expect((await historyOf('tangled', between)).nodes).toEqual(expected);
    expect((await historyOf('tangled', `${between}, last: 2`)).nodes).toEqual(expected.slice(-2));
  });

  test('a first page reads only its own commits, and a late page no more, even after a restart', async () => {
    const expected = straight('long', 1500).lines('rev-list main');
    expect(await readsOf(() => historyOf('long', 'first: 10'))).toBeLessThan(15);
    const after = `first: 10, after: "${(await historyOf('long', 'first: 1400')).pageInfo.endCursor}"`;
    for (const from of [server, await startServer(parent)]) {
      const check = async () =>
        expect(oidsOf((await historyOf('long', after, { from })).nodes)).toEqual(expected.slice(1400, 1410));
      expect(await readsOf(check, from)).toBeLessThan(20);
    }
  });

  test('a push, even a forced one, neither repeats nor skips a commit', async () => {
    const git = tangled.copy({ parent, name: 'pushed.git' });
    const expected = git.lines('rev-list main ^c10');
    let pushes = 0;
    const nodes = await readAllPages(
      async (page) => {
        const history = await historyOf('pushed', `exclude: "c10", ${page}`, {
          from: pushes % 2 ? await startServer(parent) : server,
        });
        const merge = git.git(`commit-tree -m Merge -p c${40 + pushes++} -p c5 main^{tree}`);
        git.git('update-ref --stdin', {
          input: `update refs/heads/main ${merge}\nupdate refs/heads/c10 c3${pushes}\n`,
        });
        return history;
      },
      { size: 12 },
    );
    expect(oidsOf(nodes)).toEqual(expected);
  });

  test('when its tip has been pruned, a cursor goes on from its commit if that is still there', async () => {
    const git = straight('pruned', 10);
    const { edges } = await historyOf('pruned', 'first: 10', { fields: 'edges { cursor }' });
    git.git('update-ref refs/heads/main main~3');
    git.git('gc -q --prune=now');
    const page = await historyOf('pruned', `last: 9, before: "${edges[5].cursor}"`);
    expect(oidsOf(page.nodes)).toEqual(git.lines('rev-list -2 main'));
    const lost = onCommit(`history(after: "${edges[1].cursor}") { nodes { oid } }`);
    expect(await server.failure(lost, { name: 'pruned' })).toMatchObject({ code: 'INVALID_CURSOR' });
  });

  test('totalCount reads each commit once, and after a push only the new ones', async () => {
    const git = straight('counted', 300);
    const count = (expected, revision) => async () =>
      expect((await historyOf('counted', 'first: 0', { fields: 'totalCount', revision })).totalCount).toBe(expected);
    expect(await readsOf(count(300))).toBeLessThan(305);
    expect(await readsOf(count(200, 'main~100'))).toBeLessThan(3);
    addCommits(git, 5, 300);
    expect(await readsOf(count(305))).toBeLessThan(10);
  });

  test('requests that share a walk all get the whole answer', async () => {
    const expected = straight('shared', 600).lines('rev-list main -- file3');
    const sizes = [30, 1, 17, 30];
    const pages = await Promise.all(
      sizes.map((size) => historyOf('shared', `path: "file3", follow: true, first: ${size}`)),
    );
    expect(pages.map(({ nodes }) => oidsOf(nodes))).toEqual(sizes.map((size) => expected.slice(0, size)));
  });
});

describe('paths', () => {
  const git = TestRepository.create({ parent, name: 'paths' });
  const text = Array.from({ length: 30 }, (_, line) => `line ${line}\n`).join('');
  git.commit('Add', { 'old.txt': text, thing: 'a file\n', '[id].js': 'x', 'i.js': 'x' });
  git.commit('Edit', { 'old.txt': `${text}more\n`, 'i.js': 'y' });
  git.commit('Move and edit', { 'old.txt': null, 'src/[new].txt': `${text}other\n` });
  git.commit('Make a folder of a file', { thing: null, 'thing/inner': 'a file\n' });
  git.commit('Move again', { 'src/[new].txt': null, 'src/last.txt': `${text}other\n` });
  git.git('update-index --chmod=+x thing/inner');
  git.git('commit -q -m Mode');
  // The same files as before: one under an old spelling of its mode, and beside an empty folder.
  const entry = (mode, name, revision) =>
    Buffer.concat([Buffer.from(`${mode} ${name}\0`), Buffer.from(git.git(['rev-parse', revision]), 'hex')]);
  const empty = entry('40000', 'empty', git.writeObject('tree', ''));
  const folder = git.writeObject('tree', Buffer.concat([empty, entry('100664', 'last.txt', 'main:src/last.txt')]));
  const root = git.git('mktree', { input: git.git('ls-tree main').replace(git.git('rev-parse main:src'), folder) });
  git.git(['update-ref', 'refs/heads/main', git.git(['commit-tree', '-m', 'Nothing', '-p', 'main', root])]);

  test.each([
    'thing',
    'thing/',
    'thing/inner',
    'src',
    './src//last.txt',
    'src/empty',
    '[id].j?',
    ':(literal)[id].js',
    '.',
  ])("the history of %j is Git's", async (path) => {
    expect(oidsOf((await historyOf('paths', `path: "${path}"`)).nodes)).toEqual(
      git.lines(['rev-list', 'main', '--', path]),
    );
  });

  test('follow goes on through renames, also from a cursor that a new server gets', async () => {
    const readPage = async (page) =>
      historyOf('paths', `path: "src/last.txt", follow: true, ${page}`, { from: await startServer(parent) });
    const expected = git.lines('log --format=%H --follow main -- src/last.txt');
    expect(expected).toHaveLength(4);
    expect(oidsOf(await readAllPages(readPage, { size: 1 }))).toEqual(expected);
  });

  test('follow takes a literal path', async () => {
    const path = ':(literal)src/[new].txt';
    const { nodes } = await historyOf('paths', `path: "${path}", follow: true`, { revision: 'main~3' });
    expect(oidsOf(nodes)).toEqual(git.lines(['log', '--format=%H', '--follow', 'main~3', '--', path]));
    expect(nodes).toHaveLength(3);
  });

  test("each entry's last commit is Git's, with its name taken as it is", async () => {
    const entries = 'entries { path lastCommit { oid } }';
    const fields = `tree { ${entries} } files(recursive: true) { nodes { path lastCommit { oid } } }`;
    const { object, src } = await server.repository(
      `${onCommit(fields)} src: object(expression: "main:src") { ... on Tree { ${entries} } }`,
      { name: 'paths' },
    );
    for (const { path, lastCommit } of [...object.tree.entries, ...object.files.nodes, ...src.entries]) {
      expect(lastCommit?.oid ?? '', path).toBe(git.git(['--literal-pathspecs', 'rev-list', '-1', 'main', '--', path]));
    }
  });

  test('an entry that was not reached through a commit has no last commit', async () => {
    const fields = `object(oid: "${root}") { ... on Tree { entries { lastCommit { oid } } } }`;
    expect((await server.repository(fields, { name: 'paths' })).object.entries[0]).toEqual({ lastCommit: null });
  });

  test('the last commits of a listing read each commit and tree once, and none again for the next listing', async () => {
    straight('listed', 100);
    const list = (revision) => () =>
      server.repository(onCommit('tree { entries { lastCommit { oid } } }', revision), { name: 'listed' });
    expect(await readsOf(list('main'))).toBeLessThan(3 * 22);
    expect(await readsOf(list('main~1'))).toBeLessThan(5);
  });
});

describe('bad input is named', () => {
  test.each([
    ['exclude: "absent"', 'BAD_USER_INPUT', /exclude.*absent/],
    ['exclude: "main^{tree}"', 'BAD_USER_INPUT', /names no commit/],
    ['follow: true', 'BAD_USER_INPUT', /path/],
    ['follow: true, path: ":(icase)a"', 'BAD_USER_INPUT', /magic/],
    ['path: "../x"', 'BAD_USER_INPUT', /outside/],
    ['path: ":(odd)x"', 'BAD_USER_INPUT', /odd/],
    ['after: "nonsense"', 'INVALID_CURSOR', /nonsense/],
  ])('history(%s)', async (args, code, message) => {
    const failure = await server.failure(onCommit(`history(${args}) { totalCount }`), { name: 'tangled' });
    expect(failure).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('a cursor of another history, or one that was tampered with, is invalid', async () => {
    const { endCursor } = (await historyOf('tangled', 'first: 5')).pageInfo;
    const parts = JSON.parse(Buffer.from(endCursor, 'base64url'));
    const changed = (index, value) =>
      `after: "${Buffer.from(JSON.stringify(parts.with(index, value))).toString('base64url')}"`;
    for (const args of [
      `path: "dir", after: "${endCursor}"`,
      changed(2, -1),
      changed(2, 0.5),
      changed(3, 'f'.repeat(12)),
      changed(4, 'zz'),
      changed(6, 99),
    ]) {
      const failure = await server.failure(onCommit(`history(${args}) { nodes { oid } }`), { name: 'tangled' });
      expect(failure.code).toBe('INVALID_CURSOR');
    }
  });
});

describe('incomplete repositories', () => {
  tangled.git('config uploadpack.allowFilter true');
  const clone = (name, option) => {
    tangled.git(['clone', '-q', '--bare', option, `file://${tangled.path}`, `${parent}/${name}.git`]);
    return new TestRepository(`${parent}/${name}.git`);
  };
  const LAST_COMMITS = 'tree { entries { path lastCommit { oid } } }';

  test('a shallow clone ends at its boundary, and goes on once it is deepened', async () => {
    const git = clone('shallow', '--depth=3');
    for (const command of ['version', 'fetch -q --deepen=2 origin main']) {
      git.git(command);
      expect(oidsOf((await historyOf('shallow', 'first: 100')).nodes)).toEqual(git.lines('rev-list main'));
      for (const { path, lastCommit } of (await server.repository(onCommit(LAST_COMMITS), { name: 'shallow' })).object
        .tree.entries) {
        expect(lastCommit.oid).toBe(git.git(['rev-list', '-1', 'main', '--', path]));
      }
    }
  });

  test('a clone without blobs has every path history', async () => {
    clone('blobless', '--filter=blob:none');
    expect(oidsOf((await historyOf('blobless', 'path: "dir"')).nodes)).toEqual(tangled.lines('rev-list main -- dir'));
  });

  test('in a clone without trees, only what needs one is MISSING_OBJECT', async () => {
    clone('treeless', '--filter=tree:0');
    const fields = `all: ${onCommit('history { totalCount }')} some: ${onCommit('history(path: "dir") { totalCount }')}`;
    const { data, errors } = await server.execute(inRepository(fields, 'treeless'));
    expect(data.repository).toEqual({ all: { history: { totalCount: tangled.ancestors[59].size } }, some: null });
    expect(errors.map(({ extensions }) => extensions.code)).toEqual(['MISSING_OBJECT']);
  });

  test('a lost commit fails only the pages and the entries that need it, until it is back', async () => {
    const git = TestRepository.create({ parent, name: 'lost' });
    const oids = ['a', 'b', 'c', 'd', 'e'].map((name) => git.commit(name, { [name]: name }));
    const content = git.bytes(['cat-file', 'commit', oids[1]]);
    rmSync(git.gitPath(`objects/${oids[1].slice(0, 2)}/${oids[1].slice(2)}`));
    expect((await historyOf('lost', 'first: 1')).nodes).toEqual([{ oid: oids[4] }]);
    const { data, errors } = await server.execute(inRepository(onCommit(LAST_COMMITS), 'lost'));
    expect(data.repository.object.tree.entries.map(({ lastCommit }) => lastCommit?.oid)).toEqual([
      undefined,
      undefined,
      undefined,
      ...oids.slice(3),
    ]);
    expect(errors[0].extensions).toMatchObject({ code: 'MISSING_OBJECT' });
    expect(await server.failure(onCommit('history { nodes { oid } }'), { name: 'lost' })).toMatchObject({
      code: 'MISSING_OBJECT',
    });
    git.writeObject('commit', content);
    expect((await historyOf('lost', 'first: 9')).nodes).toHaveLength(5);
  });

  test('grafts that make a ring end every walk', async () => {
    const git = straight('ring', 4);
    writeFile(git.gitPath('info/grafts'), `${git.git('rev-parse main~3')} ${git.git('rev-parse main')}\n`);
    expect((await historyOf('ring', 'first: 9', { fields: 'totalCount' })).totalCount).toBe(4);
    for (const fields of [
      onCommit('oid', 'main~999999999'),
      'ref(qualifiedName: "main") { aheadBehind(base: "main~1") { ahead } }',
    ]) {
      expect(await server.failure(fields, { name: 'ring' })).toMatchObject({ code: 'CORRUPT_DATA' });
    }
  });
});
