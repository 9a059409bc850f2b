import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { maintainRepository } from '../../src/git/maintenance/maintain.js';
import { writeMultiPackIndex } from '../../src/git/maintenance/midx/write-index.js';
import { temporaryFolder } from '../support/cleanup.js';
import { COMMAND, runCommand } from '../support/command.js';
import { writeFile } from '../support/git.js';
import { Store } from '../support/maintenance.js';
import { filesOf } from '../support/storage.js';
import { atWriteSteps, withFailingCalls } from '../support/write-steps.js';

const FIRST_TASKS = ['full-repack', 'commit-graph'];
const IN_BATCHES = ['loose-objects', 'multi-pack-index', 'repack', 'expire', 'commit-graph'];
const template = Store.scattered();

async function tasksRun(store, options = {}) {
  const names = [];
  await maintainRepository(store.job(), options, ({ task }) => names.push(task));
  return names;
}

test('runs what a repository needs, and shows its state before and after', () => {
  const store = template.copy();
  const { status, stdout, stderr } = runCommand(['maintain', store.path]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.replace(/[\d.]+ KB */g, 'SIZE ')).toBe(`repo
  full-repack: wrote 2 packs and removed 3 packs
  commit-graph: recorded 12 commits
                    before        after
  loose objects     1             0
  packs             3             2
  size              SIZE SIZE${' '}
  multi-pack-index  none          none
  bitmap            none          current
  commit-graph      none          current
`);
  expect(store.contents()).toBe(template.contents());
  store.expectSound();
});

test('a dry run names the same tasks, and changes nothing', () => {
  const store = template.copy();
  const [report] = JSON.parse(runCommand(['maintain', '--dry-run', '--json', store.path]).stdout);
  expect(report.tasks.map(({ task }) => task)).toEqual(FIRST_TASKS);
  expect(report.after).toEqual(report.before);
  expect(store.files()).toEqual(template.files());
});

test('a failure in one repository gives status 1, and the others are still maintained', () => {
  const parent = temporaryFolder();
  const [locked, free] = ['a.git', 'b.git'].map((name) => template.copy({ parent, name }));
  writeFile(locked.packPath('multi-pack-index.lock'), '');
  const { status, stderr } = runCommand([
    'maintain',
    '--task',
    'repack,multi-pack-index',
    '--batch-size',
    '1g',
    parent,
  ]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/^packgate: a: LOCKED objects\/pack\/multi-pack-index\.lock exists/);
  expect([locked, free].map((store) => store.packs().length)).toEqual([3, 4]);
});

test.each([
  [['--task', 'gc'], /The tasks are .*tidy, .*loose-objects, /],
  [['--batch-size', 'large'], /Give a size/],
  [['--expire', 'now'], /needs --task prune/],
  [['--task', 'prune', '--expire', 'soon'], /Give a date/],
])('%j is refused', (args, cause) => {
  expect(runCommand(['maintain', ...args, template.path])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(cause),
  });
});

test.each(['SIGTERM', 'SIGHUP'])('%s leaves the old state, with no lock and no temporary file', (STOP_SIGNAL) => {
  const store = template.copy();
  store.git('multi-pack-index write');
  const before = store.files();
  const NODE_OPTIONS = `--import=${new URL('../support/write-steps-signal.js', import.meta.url)}`;
  const result = runCommand(['maintain', '--task', 'repack', store.path], {
    env: { NODE_OPTIONS, STOP_SIGNAL },
  });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('Stopped by a signal') });
  expect(store.files()).toEqual(before);
});

test('a system that refuses a large file leaves the old state', () => {
  const store = template.copy();
  store.git('multi-pack-index write');
  const before = store.files();
  const command = [process.execPath, COMMAND, 'maintain', '--task', 'repack', store.path];
  const { stderr } = spawnSync('/bin/sh', ['-c', 'ulimit -f 4; exec "$0" "$@"', ...command], { encoding: 'utf8' });
  expect(stderr).toMatch(/LIMIT_EXCEEDED Cannot write objects\/pack\/tmp_pack/);
  expect(store.files()).toEqual(before);
});

test.each([
  ['nothing new', () => undefined, []],
  ['a new pack', (store) => store.addPack(1), ['multi-pack-index', 'commit-graph']],
  ['two new packs', (store) => (store.addPack(1), store.addPack(1)), ['geometric-repack', 'commit-graph']],
  ['as many objects again', (store) => store.addPack(12), FIRST_TASKS],
  ['a loose object', (store) => store.writeObject('blob', 'new'), ['geometric-repack']],
  [
    'a damaged index',
    (store) => (store.git('multi-pack-index write'), store.damage(store.packPath('multi-pack-index'), -25)),
    ['multi-pack-index'],
  ],
  ['a damaged bitmap', (store) => store.damage(filesOf(store, '.bitmap')[0], -25), ['bitmap']],
  ['a damaged graph', (store) => store.damage(`${store.path}/objects/info/commit-graph`, -25), ['commit-graph']],
  [
    'a chain',
    (store) => (
      store.packWithGit(['main~3'], ['--revs']),
      store.addPack(1),
      writeMultiPackIndex(store.job(), { incremental: true })
    ),
    FIRST_TASKS,
  ],
  [
    'precious objects',
    (store) => (
      store.addPack(1),
      store.writeObject('blob', 'new'),
      store.git('config extensions.preciousObjects true')
    ),
    ['multi-pack-index', 'commit-graph'],
  ],
  [
    'a shallow history',
    (store) => (store.addPack(1), writeFile(`${store.path}/shallow`, `${store.git('rev-parse main~2')}\n`)),
    ['multi-pack-index'],
  ],
])('a tidy repository with %s needs the right tasks, once', async (_, change, expected) => {
  const store = template.copy();
  await tasksRun(store);
  await change(store);
  expect(await tasksRun(store, { dryRun: true })).toEqual(expected);
  expect(await tasksRun(store)).toEqual(expected);
  expect(await tasksRun(store)).toEqual([]);
});

test('a batch size picks the tasks that go by it', async () => {
  const store = template.copy();
  expect(await tasksRun(store, { batchSize: 0, dryRun: true })).toEqual(IN_BATCHES);
  expect(await tasksRun(store, { batchSize: 0 })).toEqual(IN_BATCHES);
  expect(await tasksRun(store, { batchSize: 0 })).toEqual([]);
  expect([store.packs().length, store.contents()]).toEqual([1, template.contents()]);
});

test('a chain gives way to a whole index where batches need one, and otherwise stays', async () => {
  const store = Store.create();
  for (const commits of [20, 5, 1]) {
    store.addPack(commits);
    await writeMultiPackIndex(store.job(), { incremental: true, bitmap: true });
  }
  expect(await tasksRun(store)).toEqual(['commit-graph']);
  const expected = ['multi-pack-index', 'repack', 'expire'];
  expect(await tasksRun(store, { batchSize: 0, dryRun: true })).toEqual(expected);
  expect(await tasksRun(store, { batchSize: 0 })).toEqual(expected);
  expect(await tasksRun(store, { batchSize: 0 })).toEqual([]);
});

test.each(['repack -adbnq', 'multi-pack-index write --bitmap'])(
  'the bitmap of `git %s` is kept current, also where the repository is not bare',
  async (command) => {
    const start = template.copy();
    start.git(command);
    start.git('config core.bare false');
    start.addPack(1);
    start.addPack(1);
    for (const options of [{}, { batchSize: 0 }]) {
      const store = start.copy();
      await tasksRun(store, options);
      expect(await tasksRun(store, options)).toEqual([]);
      store.git('rev-list --test-bitmap main');
    }
  },
);

test('an index that cannot be read is not taken for a damaged one, and keeps its bitmap', async () => {
  const store = template.copy();
  store.git('multi-pack-index write --bitmap');
  const before = store.files();
  const refuse = (path) => String(path).endsWith('/multi-pack-index') && 'EACCES';
  await expect(withFailingCalls(['openSync'], refuse, () => tasksRun(store))).rejects.toMatchObject({
    code: 'UNREADABLE',
    details: { file: 'objects/pack/multi-pack-index' },
  });
  expect(store.files()).toEqual(before);
});

test('the index is mended if `git multi-pack-index expire` removes packs, and then finds it locked', async () => {
  const store = template.copy();
  store.git('config repack.writeBitmaps false');
  const expire = (_, call) =>
    /^unlink \S*multi-pack-index\.lock/.test(call) && store.run(['multi-pack-index', 'expire']);
  await atWriteSteps(expire, async () =>
    expect(await tasksRun(store, { batchSize: 0 })).toEqual([
      'loose-objects',
      'multi-pack-index',
      'repack',
      'commit-graph',
      'multi-pack-index',
    ]),
  );
  store.expectSound();
});

test('our own old temporary files go, and a wrong list of packs is corrected', async () => {
  const store = template.copy();
  await tasksRun(store);
  const pathOf = (name) => `${store.path}/objects/${name}`;
  const ours = [
    'info/tmp_graph_0123456789ab',
    'pack/multi-pack-index.d/tmp_midx_0123456789ab',
    '../tmp_refs_0123456789ab',
    '../reftable/tmp_table_0123456789ab',
  ];
  const others = ['info/tmp_graph_Ab12Cd', 'pack/tmp_expired_pack-1_pack_0123456789ab'];
  const recent = 'info/tmp_graph_ba9876543210';
  for (const name of [...ours, ...others, recent]) writeFile(pathOf(name), '');
  for (const name of [...ours, ...others]) utimesSync(pathOf(name), 1e9, 1e9);
  writeFile(pathOf('info/packs'), 'P pack-gone.pack\n\n');
  expect(await tasksRun(store)).toEqual(['tidy']);
  expect([...ours, ...others, recent].filter((name) => existsSync(pathOf(name)))).toEqual([...others, recent]);
  expect(
    readFileSync(pathOf('info/packs'), 'utf8')
      .match(/pack-\w+/g)
      .sort(),
  ).toEqual(store.packs().sort());
  expect(await tasksRun(store)).toEqual([]);
});

test('while git gc runs, nothing is begun', async () => {
  const store = template.copy();
  writeFile(`${store.path}/gc.pid`, '1 elsewhere');
  await expect(tasksRun(store)).rejects.toMatchObject({ code: 'LOCKED', details: { file: 'gc.pid' } });
  expect(await tasksRun(store, { dryRun: true })).toEqual(FIRST_TASKS);
  expect(store.files()).toEqual(template.files());
});

test('a large pack is left alone until the small ones outweigh it', async () => {
  const store = template.copy();
  store.git('config core.compression 0');
  const large = store.packWithGit([store.writeObject('blob', Buffer.alloc(33 * 2 ** 20))]);
  store.git('prune-packed');
  await tasksRun(store, { tasks: IN_BATCHES });
  expect(store.packs()).toEqual([large, expect.any(String)]);
  const packs = store.packs();
  await tasksRun(store, { tasks: IN_BATCHES });
  expect(store.packs()).toEqual(packs);
});
