import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { atWriteSteps, WRITES } from '../../support/write-steps.js';

const load = (module) => import(/* @vite-ignore */ `../../../src/git/maintenance/${module}.js`);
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
      await expect(WRITES[name](store.job(), load)).rejects.toMatchObject({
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
      (_, call) => call.startsWith('rename') && refusals.push(store.run(command.split(' ')).stderr.toString()),
      () => WRITES[name](store.job(), load),
    );
    expect(refusals).toEqual([expect.stringContaining(".lock': File exists")]);
    store.expectSound();
  });

  test('let one of two replicas in', async () => {
    const store = template.copy();
    const results = await Promise.allSettled([1, 2].map(() => WRITES['write an index'](store.job(), load)));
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
        .filter((name) => !(name in oldFiles))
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
        await WRITES[name](store.job(), load);
      }
    } finally {
      process.umask(umask);
    }
    expect(newModes(store)).toEqual(newModes(twin));
  },
);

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
      for (const [name, write] of Object.entries(WRITES)) if (name !== 'add a layer') await write(store.job(), load);
    },
  );
  expect(calls.filter((call) => call.includes(lender.path))).toEqual([]);
  expect(store.packs()).toHaveLength(1);
  store.expectSound();
});
