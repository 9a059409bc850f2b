import { existsSync, rmSync, statSync } from 'node:fs';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { GitError } from '../../../src/git/runtime/errors.js';
import { expireMultiPackIndex } from '../../../src/git/maintenance/midx/expire.js';
import { repackMultiPackIndex } from '../../../src/git/maintenance/midx/repack.js';
import { HeldGit } from '../../support/held-git.js';
import { Store } from '../../support/maintenance.js';
import { atWriteSteps, WRITES } from '../../support/write-steps.js';

const IS_FULL = Boolean(process.env.FUZZ_RUNS);
const git = new HeldGit();

/**
 * The index takes nothing from `spare`, whose objects are in `largest` and in one of two small packs. `--geometric`
 * keeps `spare` and `largest`, and rolls up the rest.
 */
const template = Store.create();
const largest = template.addPack(40);
template.addPack(1);
template.addPack(1);
const spare = template.touch(template.packWithGit(['main~1', '^main~16'], ['--revs']), 1e9);
template.git(['tag', 'loose', template.writeObject('blob', 'Only a tag leads to this.\n')]);
template.git('config repack.writeBitmaps false');
template.git('update-server-info');
const allButLargest = statSync(template.packPath(`${largest}.pack`)).size - 1;

/** As mutations do it: between two of these no lock is held. */
const inBatches = (batchSize) => [
  WRITES['pack and prune loose objects'],
  WRITES['write an index'],
  (job) => repackMultiPackIndex(job, batchSize),
  WRITES.expire,
  WRITES['write a commit-graph'],
];
const REPACKS = ['write an object', 'write a bitmap', 'repack geometrically', 'repack in full'].map(
  (name) => WRITES[name],
);

/** With the size of our batches, and the work of ours that a quick run puts beside it. */
const COMMANDS = [
  ['gc', 0, 'repacks'],
  ['gc --keep-largest-pack', 0, 'batches'],
  ['maintenance run', 0, 'batches'],
  ['repack -ad', 0, 'repacks'],
  ['repack -d --geometric=2', allButLargest, 'batches'],
  ['repack -d --geometric=2 --write-midx', allButLargest, 'repacks'],
  ['repack -ad --keep-pack=SPARE', 0, 'batches'],
];

describe.each(
  COMMANDS.flatMap(([command, batchSize, quick]) =>
    (IS_FULL ? ['batches', 'repacks'] : [quick]).map((kind) => [kind, command, batchSize]),
  ),
)('%s beside git %s', (kind, command, batchSize) => {
  const ourWork = kind === 'batches' ? inBatches(batchSize) : REPACKS;
  const args = command.replace('SPARE', `${spare}.pack`).split(' ');
  let ourSteps, theirSteps;

  /** `atStep` is called ahead of each of our changes to the disk, `atWork` ahead of each piece of our work. */
  async function race(context, { atStep = () => undefined, atWork = () => undefined }) {
    const store = template.copy();
    const job = store.job();
    const failures = [];
    let calls;
    try {
      calls = await atWriteSteps(
        (number) => atStep(number, store),
        async () => {
          for (const [number, work] of ourWork.entries()) {
            atWork(number, store);
            await work(job).catch((error) => failures.push(error));
          }
        },
      );
    } finally {
      git.finish();
      job.view.release();
    }
    for (const failure of failures) expect(failure, context).toBeInstanceOf(GitError);
    store.expectSound(context);
    expect(store.litter(), context).toEqual([]);
    rmSync(store.path, { recursive: true });
    return { calls, failures };
  }

  beforeAll(async () => {
    const { calls, failures } = await race('alone', {});
    expect(failures).toEqual([]);
    expect(calls.join('\n')).toContain(`${spare}.pack `);
    ourSteps = calls;
    git.start(template.copy(), args);
    git.finish();
    expect(git, git.errors).toMatchObject({ status: 0, steps: expect.arrayContaining(['within pack-objects']) });
    theirSteps = git.steps;
  });

  test('nothing is lost when Git starts at a step of ours, and is held at one of its own until we end', async () => {
    const firstRemoval = ourSteps.findIndex((call) => call.includes('tmp_expired'));
    const changes = ourSteps.flatMap((call, index) => (/^(create|rename|link|unlink)/.test(call) ? [index] : []));
    const holds = [...theirSteps, 'its end'];
    for (const [held, name] of holds.entries()) {
      // A quick run takes another step for each hold and, where no lock stops Git, the last moment before a pack goes.
      const spread = changes[Math.floor(((held + 0.5) / holds.length) * changes.length)];
      const quick = command.startsWith('repack') ? [firstRemoval, spread] : [spread];
      for (const step of IS_FULL ? changes : quick) {
        await race(`Git starts before "${ourSteps[step]}", and is held ${name}`, {
          atStep: (number, store) => number === step + 1 && (git.start(store, args), git.runTo(held + 1)),
        });
      }
    }
  }, 3_600_000);

  test('nothing is lost when Git moves on between the pieces of our work', async () => {
    const [REPACK, EXPIRE] = [2, 3];
    const chosen = theirSteps.indexOf('within pack-objects');
    for (let first = 0; first <= (IS_FULL ? chosen : 1); first++) {
      for (const second of IS_FULL ? [...theirSteps.keys()].slice(first) : [chosen]) {
        await race(`Git is held ${theirSteps[first]} while we repack, ${theirSteps[second]} while we expire`, {
          atWork(number, store) {
            if (number === REPACK) (git.start(store, args), git.runTo(first + 1));
            if (number === EXPIRE) git.runTo(second + 1);
          },
        });
      }
    }
  }, 3_600_000);
});

test.each([
  ['gc', 'gc.pid'],
  ['maintenance run', 'objects/maintenance.lock'],
  ['repack -ad', 'objects/pack'],
])('at each step of git %s, all that removes a file is LOCKED by %s', async (command, file) => {
  const store = template.copy();
  const job = store.job();
  git.start(store, command.split(' '));
  onTestFinished(() => git.finish());
  for (; git.status === undefined; git.runTo(git.steps.length + 1)) {
    const before = store.files();
    for (const name of ['write an index', 'repack', 'expire']) {
      const refusal = { code: 'LOCKED', message: expect.stringContaining(file) };
      await expect(WRITES[name](job), git.steps.at(-1)).rejects.toMatchObject(refusal);
    }
    expect(store.files()).toEqual(before);
  }
  expect(git.status, git.errors).toBe(0);
});

test('Git backs off while we hold its locks', async () => {
  const store = template.copy();
  store.git('multi-pack-index write');
  const answers = [];
  await atWriteSteps(
    (_, call) => {
      if (answers.length > 0 || !call.includes('tmp_expired')) return;
      const before = store.files();
      answers.push(store.run(['gc']).stderr.toString());
      answers.push(
        store.run(['-c', 'gc.auto=1', '-c', 'gc.autoPackLimit=1', '-c', 'gc.autoDetach=false', 'gc', '--auto']).status,
      );
      answers.push(store.run(['maintenance', 'run', '--no-quiet']).stderr.toString());
      expect(store.files()).toEqual(before);
    },
    () => expireMultiPackIndex(store.job()),
  );
  expect(answers).toEqual([
    expect.stringContaining(`pid ${process.pid}`),
    0,
    expect.stringContaining('skipping maintenance'),
  ]);
  expect(existsSync(`${store.path}/gc.pid`)).toBe(false);
});

test('a repack that shows no process is known by its files, and the packs come back', async () => {
  const platform = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: 'darwin' });
  onTestFinished(() => (git.finish(), void Object.defineProperty(process, 'platform', platform)));
  const store = template.copy();
  store.git('multi-pack-index write');
  const startGit = () => (git.start(store, ['repack', '-ad', `--keep-pack=${spare}.pack`]), git.runTo(3));
  await expect(
    atWriteSteps(
      (_, call) => git.status !== undefined && call.includes('tmp_expired') && startGit(),
      () => expireMultiPackIndex(store.job()),
    ),
  ).rejects.toMatchObject({ code: 'LOCKED', details: { file: expect.stringMatching(/^objects\/pack\/\.tmp-/) } });
  git.finish();
  expect(store.packs()).toContain(spare);
  store.expectSound();
});
