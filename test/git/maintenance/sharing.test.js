import { spawnSync } from 'node:child_process';
import {
  chownSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { atWriteSteps, WRITES } from '../../support/write-steps.js';

const INDEX_LOCKS = ['pack/multi-pack-index.lock', 'pack/multi-pack-index.d/multi-pack-index-chain.lock'];
const GRAPH_LOCKS = ['info/commit-graph.lock', 'info/commit-graphs/commit-graph-chain.lock'];
const template = Store.scattered();

describe('locks', () => {
  test.each([
    ...['write an index', 'add a layer', 'repack', 'expire'].map((name) => [name, INDEX_LOCKS]),
    ['write a commit-graph', GRAPH_LOCKS],
  ])('of another writer make it LOCKED to %s, and stay', async (name, locks) => {
    for (const lock of locks) {
      const store = template.copy();
      writeFile(`${store.path}/objects/${lock}`, 'theirs');
      const before = store.files();
      await expect(WRITES[name](store.job())).rejects.toMatchObject({
        code: 'LOCKED',
        details: { file: `objects/${lock}` },
      });
      expect(store.files()).toEqual(before);
    }
  });

  test.each([
    ['write an index', 'multi-pack-index write'],
    ['write a commit-graph', 'commit-graph write --reachable'],
    ['write a commit-graph', 'commit-graph write --reachable --split'],
  ])('that are taken to %s keep out `git %s`', async (name, command) => {
    const store = template.copy();
    const refusals = [];
    await atWriteSteps(
      (_, call) =>
        /^rename \S*tmp_(midx|graph)/.test(call) && refusals.push(store.run(command.split(' ')).stderr.toString()),
      () => WRITES[name](store.job()),
    );
    expect(refusals).toEqual([expect.stringContaining(".lock': File exists")]);
    store.expectSound();
  });

  test('of the commit-graph are not held while it is computed', async () => {
    const store = template.copy();
    await atWriteSteps(
      (_, call) => /^fsync \S*tmp_graph/.test(call) && store.git('commit-graph write --reachable --split'),
      () => WRITES['write a commit-graph'](store.job()),
    );
    expect(store.files()).toHaveProperty(['info/commit-graph']);
    store.expectSound();
  });

  test.each([
    ['gc.pid', `${process.pid} ${hostname()}`],
    ['gc.pid', '99999999 elsewhere'],
    ['gc.pid.lock', ''],
    ['objects/maintenance.lock', ''],
  ])('in %s stop all that removes a file', async (file, content) => {
    const store = template.copy();
    writeFile(`${store.path}/${file}`, content);
    for (const [name, write] of Object.entries(WRITES)) {
      if (['write an object', 'store a fetched pack'].includes(name)) await write(store.job());
      else await expect(write(store.job()), name).rejects.toMatchObject({ code: 'LOCKED', details: { file } });
    }
    expect(store.files()).toMatchObject(template.files());
    expect(readFileSync(`${store.path}/${file}`, 'utf8')).toBe(content);
    expect(store.litter()).toHaveLength(1);
  });

  test.each([
    ['whose process has gone', () => `${spawnSync('true').pid} ${hostname()}`, 0],
    ['of 13 hours ago', () => `${process.pid} ${hostname()}`, 13],
    ['that is garbled', () => 'nonsense', 0],
  ])('in a gc.pid %s are taken over', async (_, content, hours) => {
    const store = template.copy();
    const time = new Date(Date.now() - hours * 3_600_000);
    writeFile(`${store.path}/gc.pid`, content());
    utimesSync(`${store.path}/gc.pid`, time, time);
    await WRITES['write an index'](store.job());
    expect(store.litter()).toEqual([]);
  });

  test('of the commit-graph leave the folder that Git has just made for its own', async () => {
    const store = template.copy();
    mkdirSync(`${store.path}/objects/info/commit-graphs`);
    await WRITES['write a commit-graph'](store.job());
    expect(store.files()).toHaveProperty(['info/commit-graphs']);
  });

  test('let one of two replicas in', async () => {
    const store = template.copy();
    const results = await Promise.allSettled([1, 2].map(() => WRITES['write an index'](store.job())));
    expect(results.map(({ reason }) => reason?.code).sort()).toEqual(['LOCKED', undefined]);
    expect(store.litter()).toEqual([]);
  });
});

test.each(['umask', 'true', 'group', 'all', '0640', '0666'])(
  'new files and folders have the modes that Git gives them with core.sharedRepository=%s',
  async (value) => {
    const [store, twin] = [template.copy(), template.copy()];
    for (const each of [store, twin]) each.git(['config', 'core.sharedRepository', value]);
    const oldFiles = store.files();
    const newModes = (each) =>
      Object.keys(each.files())
        .filter((name) => !(name in oldFiles) && name !== 'info/packgate-filters')
        .map((name) => `${name.replace(/pack-\w+/, '')} ${statSync(`${each.path}/objects/${name}`).mode.toString(8)}`)
        .sort();
    const umask = process.umask(0o077);
    try {
      twin.git('-c pack.writeReverseIndex=true pack-objects -q objects/pack/pack', {
        input: `${twin.writeObject('blob', 'Nothing refers to this.\n')}\n`,
      });
      twin.writeObject('blob', 'A new object.\n');
      twin.git('multi-pack-index write');
      twin.git('commit-graph write --reachable');
      for (const name of [
        'pack and prune loose objects',
        'write an object',
        'write an index',
        'write a commit-graph',
      ]) {
        await WRITES[name](store.job());
      }
    } finally {
      process.umask(umask);
    }
    expect(newModes(store)).toEqual(newModes(twin));
  },
);

describe.runIf(process.geteuid() === 0)('what root writes', () => {
  const OWNER = 12345;
  const ownersIn = (folder) =>
    new Set(
      readdirSync(folder, { recursive: true })
        .map((name) => lstatSync(`${folder}/${name}`))
        .map(({ uid, gid }) => `${uid}:${gid}`),
    );

  test('belongs to the owner of the repository at every step', async () => {
    const store = template.copy();
    store.git('update-server-info');
    spawnSync('chown', ['-R', `${OWNER}:${OWNER + 1}`, store.path]);
    const check = (_, call) => expect([...ownersIn(store.path)], call).toEqual([`${OWNER}:${OWNER + 1}`]);
    for (const name of ['add a layer', ...Object.keys(WRITES).filter((each) => each !== 'add a layer')]) {
      await atWriteSteps(check, () => WRITES[name](store.job()));
    }
    check();
  });

  test('is not given away where a link leads out of the repository', async () => {
    const [store, outside] = [template.copy(), temporaryFolder()];
    chownSync(store.path, OWNER, OWNER);
    rmSync(`${store.path}/objects/info`, { recursive: true });
    symlinkSync(outside, `${store.path}/objects/info`);
    await WRITES['write a commit-graph'](store.job());
    expect([...ownersIn(outside)]).toEqual([`0:${statSync(outside).gid}`]);
  });
});

test('objects/info/packs stays true where there is one, and is not made', async () => {
  const [store, plain] = [template.copy(), template.copy()];
  const listed = () => readFileSync(`${store.path}/objects/info/packs`, 'utf8').split('\n').sort();
  store.git('update-server-info');
  for (const name of ['pack and prune loose objects', 'write an index', 'repack', 'expire']) {
    for (const each of [store, plain]) await WRITES[name](each.job());
    const ours = listed();
    store.git('update-server-info --force');
    expect(ours, name).toEqual(listed());
  }
  expect(existsSync(`${plain.path}/objects/info/packs`)).toBe(false);
});

test('nothing is written to an alternate', async () => {
  const lender = template.copy();
  lender.git('multi-pack-index write');
  const store = Store.create();
  writeFile(`${store.path}/objects/info/alternates`, `${lender.path}/objects\n`);
  store.git(['update-ref', 'refs/heads/main', lender.git('rev-parse main')]);
  store.commitCount = lender.commitCount;
  store.addPack(1);
  const calls = await atWriteSteps(
    () => undefined,
    async () => {
      for (const [name, write] of Object.entries(WRITES))
        if (!['add a layer', 'store a fetched pack', 'write a bitmap'].includes(name)) await write(store.job());
    },
  );
  expect(calls.filter((call) => call.includes(lender.path))).toEqual([]);
  expect(store.packs().flatMap((name) => store.oidsIn(name))).not.toContain(lender.git('rev-parse main'));
  store.expectSound();
});
