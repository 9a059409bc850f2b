import { readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { prune } from '../../../src/git/maintenance/prune/prune.js';
import { writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { age, allObjects, orphan } from '../../support/pruning.js';
import { atWriteSteps, withFailingCalls } from '../../support/write-steps.js';
import { FORMATS, GIT_HAS_REFTABLE } from '../../support/writes.js';

const run = (store, options) => prune(store.job(), { borrowers: [], ...options });
const loosePath = (store, oid) => join(store.path, 'objects', oid.slice(0, 2), oid.slice(2));

describe.each(FORMATS)('with %s', (_, init) => {
  test('it keeps what git prune keeps, from loose files and from a pack', async () => {
    const store = Store.create({ init });
    store.addPack(2);
    store.git('config core.logAllRefUpdates always');
    store.git('config transfer.hideRefs refs/hidden');
    store.git(['update-ref', 'refs/hidden/a', orphan(store, 'hidden').commit]);
    store.git(['update-ref', 'refs/heads/moved', orphan(store, 'logged').commit]);
    store.git('update-ref refs/heads/moved main');
    store.git(['tag', '-am', 'A tree', 'tree', orphan(store, 'tagged').tree]);
    store.git(['replace', 'main', orphan(store, 'replacement').commit]);
    store.git('config core.logAllRefUpdates false');
    store.git(['update-ref', 'OTHER_HEAD', orphan(store, 'behind a symbolic ref').commit]);
    store.git('symbolic-ref refs/symbolic OTHER_HEAD');
    for (const form of ['--index-version=2', '--index-version=4', '--split-index', 'sparse']) {
      const folder = join(store.path, '..', `tree${form}`);
      const inTree = (args, input) => store.git(['-C', folder, ...args.split(' ')], { input });
      store.git(['worktree', 'add', '-q', '--detach', folder, orphan(store, `head ${form}`).commit]);
      const entry = (stage, path) => `100644 ${store.writeObject('blob', form + stage + path)} ${stage}\t${path}\n`;
      inTree('update-index --index-info', entry(1, 'conflict') + entry(2, 'conflict'));
      inTree('update-index --index-info', entry(0, 'conflict') + entry(0, 'deep/er/staged'));
      inTree('write-tree');
      inTree(form === 'sparse' ? 'sparse-checkout set --cone --sparse-index other' : `update-index ${form}`);
    }
    const [gone, parent] = [orphan(store, 'gone'), orphan(store, 'parent')];
    const packed = store.copy();
    packed.packWithGit(allObjects(packed));
    packed.git('prune-packed');
    for (const each of [store, packed]) {
      age(each);
      each.time = store.time = 1_800_000_000;
      each.git(['commit-tree', '-m', 'Recent', '-p', parent.commit, parent.tree]);
    }
    const judge = store.copy();
    judge.git('--no-replace-objects prune --expire=2.weeks.ago');
    expect(allObjects(judge)).not.toContain(gone.blob);
    for (const each of [store, packed]) {
      const [before, preview] = [each.files(), await run(each, { dryRun: true })];
      expect(each.files()).toEqual(before);
      expect(await run(each)).toEqual(preview);
      expect(allObjects(each)).toEqual(allObjects(judge));
      expect(await run(each)).toEqual({ objectCount: 0, size: 0 });
      expect(each.litter()).toEqual([]);
    }
  }, 60_000);
});

const template = Store.create();
template.addPack(2);
const old = orphan(template, 'old');
age(template);
const child = (store) => store.git(['commit-tree', '-m', 'Child', '-p', old.commit, old.tree]);

/** A pack whose only object leads to `old`. */
function packChild(store) {
  const name = store.packWithGit([child(store)]);
  store.git('prune-packed');
  return name;
}

test.each(['keep', 'promisor'])('it keeps what an old pack with a .%s file reaches', async (extension) => {
  const store = template.copy();
  writeFile(store.packPath(`${packChild(store)}.${extension}`), '');
  expect(await run(store)).toMatchObject({ objectCount: 0 });
});

test('it goes by the age of each object in a cruft pack', async () => {
  const store = template.copy();
  const recent = store.writeObject('blob', 'Recent.\n');
  store.git('repack -d --cruft');
  expect(await run(store)).toMatchObject({ objectCount: 3 });
  expect(allObjects(store)).toContain(recent);
  expect(await run(store, { expire: Infinity })).toMatchObject({ objectCount: 1 });
  store.expectSound();
});

test('it keeps what a borrower reaches, and prunes the rest', async () => {
  const [store, fork] = [template.copy(), Store.create()];
  writeFile(join(fork.path, 'objects/info/alternates'), `${store.path}/objects\n`);
  fork.git(['tag', 'borrowed', old.tree]);
  expect(await run(store, { borrowers: [{ view: fork.job().view, name: 'fork' }] })).toMatchObject({ objectCount: 1 });
  fork.expectSound();
});

test('a shallow borrower keeps a commit, and does not stop the prune', async () => {
  const [store, fork] = [template.copy(), Store.create()];
  const tip = child(store);
  store.writeObject('blob', 'Litter.\n');
  age(store);
  writeFile(join(fork.path, 'objects/info/alternates'), `${store.path}/objects\n`);
  writeFile(join(fork.path, 'shallow'), `${tip}\n`);
  fork.git(['tag', 'borrowed', tip]);
  expect((await run(store, { borrowers: [{ view: fork.job().view, name: 'fork' }] })).objectCount).toBeGreaterThan(0);
  fork.expectSound();
});

test('a tree that arrives after its commit keeps its old files', async () => {
  const store = template.copy();
  const input = `100644 blob ${old.blob}\tlate\n`;
  const tree = store.git('mktree', { input });
  store.git(['commit-tree', '-m', 'Early', tree]);
  rmSync(loosePath(store, tree));
  let hasArrived = false;
  await atWriteSteps(
    (_, call) => (hasArrived ||= call.includes('tmp_expired') && Boolean(store.git('mktree --missing', { input }))),
    () => run(store),
  );
  expect(allObjects(store)).toEqual(expect.arrayContaining([tree, old.blob]));
});

const put = (name, text) => (store) => writeFile(join(store.path, name), text);

test.each(
  Object.entries({
    'an empty ref': put('refs/heads/bad', ''),
    'a ref with a bad name': put('refs/heads/a..b', `${old.commit}\n`),
    'a ref to a missing object': put('refs/heads/bad', `${'1'.repeat(40)}\n`),
    'a packed ref that is cut short': put('packed-refs', `${old.commit.slice(1)} refs/heads/bad\n`),
    'a packed ref without a name': put('packed-refs', `${old.commit}\n`),
    'a damaged HEAD of a worktree': put('worktrees/a/HEAD', 'nonsense\n'),
    'a damaged index': put('index', 'DIRC'),
    'a hook that names more objects': (store) => store.git('config gc.recentObjectsHook true'),
    'precious objects': (store) => store.git('config extensions.preciousObjects true'),
    'a damaged recent commit': (store) => store.damage(loosePath(store, child(store)), 30),
    'an empty file for a logged commit': (store) => {
      const oid = child(store);
      put('logs/HEAD', `${oid} ${oid} A <a> 1 +0000\n`)(store);
      writeFile(loosePath(store, oid), '');
      age(store);
    },
    'a recent pack with a damaged index': (store) => {
      const name = store.touch(packChild(store), Date.now() / 1000);
      writeFile(store.packPath(`${name}.idx`), 'nonsense');
    },
    'a recent pack that is cut short': (store) => writeFile(store.packPath(`${packChild(store)}.pack`), 'PACK'),
    'a wrong name in the index of a recent pack': (store) => {
      store.damage(store.packPath(`${store.touch(packChild(store), Date.now() / 1000)}.idx`), 8 + 1024 + 10);
    },
  }),
)('it refuses, and changes nothing, with %s', async (_, spoil) => {
  const store = template.copy();
  spoil(store);
  const before = store.files();
  await expect(run(store)).rejects.toMatchObject({ code: expect.any(String) });
  expect(store.files()).toEqual(before);
});

test.runIf(GIT_HAS_REFTABLE)('it refuses where the list of reftables has gone', async () => {
  const store = Store.create({ init: ['--ref-format=reftable'] });
  store.addPack(1);
  rmSync(join(store.path, 'reftable/tables.list'));
  await expect(async () => run(store)).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
});

test('no read that fails makes it drop what is needed', async () => {
  const base = template.copy();
  const logged = child(base);
  put('logs/HEAD', `${logged} ${logged} A <a> 1 +0000\n`)(base);
  const [tagged, packed, recent] = ['tagged', 'packed', 'recent'].map((text) => orphan(base, text));
  base.git(['tag', 'packed', packed.commit]);
  base.git('pack-refs');
  base.git(['update-ref', 'refs/a/b', tagged.commit]);
  age(base);
  utimesSync(loosePath(base, recent.commit), new Date(), new Date());
  base.touch(base.packWithGit([orphan(base, 'in a pack').commit]), Date.now() / 1000);
  base.git('prune-packed');
  const names = readdirSync(base.path, { recursive: true });
  const calls = ['openSync', 'readFileSync', 'readdirSync', 'opendirSync', 'statSync', 'lstatSync'];
  for (const name of names) {
    const codeFor = (path) => String(path).replace(/\/$/, '') === join(base.path, name) && 'EIO';
    const job = base.job();
    const attempt = () => prune(job, { borrowers: [], dryRun: true }).catch(() => ({ objectCount: 0 }));
    expect.soft(await withFailingCalls(calls, codeFor, attempt), name).toMatchObject({ objectCount: 0 });
    job.view.release();
  }
});

test('a commit-graph that grafts keep from being written again loses no commit', async () => {
  const store = Store.scattered();
  const { commit } = orphan(store, 'in the graph');
  store.git('commit-graph write --stdin-commits', { input: `${commit}\n` });
  writeFile(`${store.path}/info/grafts`, `${store.git('rev-parse main~2')}\n`);
  age(store);
  expect(await run(store)).toMatchObject({ objectCount: 1 });
  expect(allObjects(store)).toContain(commit);
});
