import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { maintainRepository } from '../../../src/git/maintenance/maintain.js';
import { prune } from '../../../src/git/maintenance/prune/prune.js';
import { GitError } from '../../../src/git/runtime/errors.js';
import { Store } from '../../support/maintenance.js';
import { age, allObjects, orphan } from '../../support/pruning.js';
import { atWriteSteps } from '../../support/write-steps.js';
import { writerFor } from '../../support/writes.js';

const IS_FULL = Boolean(process.env.FUZZ_RUNS);
const CLI = join(import.meta.dirname, '../../../dist/cli/main.js');
const LONG = 3_600_000;

/** One old commit is loose, and another shares a pack with the history. */
const template = Store.create();
template.addPack(2);
const packed = orphan(template, 'packed');
template.packWithGit(allObjects(template));
template.git('prune-packed');
const loose = orphan(template, 'loose');
template.git('multi-pack-index write');
age(template);

async function run(store) {
  const job = store.job();
  try {
    return await prune(job, { borrowers: [] });
  } catch (error) {
    expect(error).toBeInstanceOf(GitError);
  } finally {
    job.view.release();
  }
}

let steps, firstAside;
beforeAll(async () => {
  const store = template.copy();
  steps = await atWriteSteps(
    () => undefined,
    async () => expect(await run(store)).toMatchObject({ objectCount: 6 }),
  );
  firstAside = steps.findIndex((call) => call.includes('tmp_expired')) + 1;
});

/** A quick run takes every third of those that touch what is set aside. */
const chosenSteps = (offset = 0) =>
  steps
    .flatMap((call, index) => (IS_FULL || call.includes('tmp_expired') ? [index + 1] : []))
    .filter((_, index) => IS_FULL || index % 3 === offset);

const takeUp = (store) =>
  Object.entries({ loose, packed }).map(([name, { commit }]) =>
    store.run(['update-ref', `refs/heads/${name}`, commit]),
  );

test.each([
  ['alone', () => undefined],
  ['just after a writer took up the objects', takeUp],
])(
  'after a kill %s, git prune and then maintenance lose nothing',
  async (_, write) => {
    const store = template.copy();
    const killed = new Map();
    await atWriteSteps(
      (number, call) => {
        if (number === firstAside) write(store);
        // A kill leaves the disk as it is at that moment.
        if (IS_FULL || (call.includes('tmp_expired') && number % 2)) killed.set(`${number} ${call}`, store.copy());
      },
      () => run(store),
    );
    for (const [call, copy] of killed) {
      if (write !== takeUp) copy.expectSound(call);
      for (const name of readdirSync(copy.path, { recursive: true })) {
        if (/\.lock$|^gc\.pid$/.test(name)) rmSync(join(copy.path, name));
      }
      copy.run(IS_FULL ? ['gc'] : ['prune']);
      const job = copy.job();
      await maintainRepository(job, {}, () => undefined);
      job.view.release();
      copy.expectSound(call);
      expect(
        copy.litter().filter((name) => name.includes('expired')),
        call,
      ).toEqual([]);
    }
  },
  LONG,
);

test.each(['EIO', 'ENOSPC'])(
  '%s from any step on loses nothing that a writer took up',
  async (code) => {
    for (const step of chosenSteps(code === 'EIO' ? 1 : 2)) {
      const store = template.copy();
      const fail = (number, call) => {
        if (number === firstAside) takeUp(store);
        const mayFail = code === 'EIO' ? !/\.lock$|gc\.pid$/.test(call) : /^(create|write|link|mkdir)/.test(call);
        if (number >= step && mayFail) throw Object.assign(new Error(code), { code });
      };
      await atWriteSteps(fail, () => run(store));
      expect(await run(store), steps[step - 1]).toBeDefined();
      store.expectSound(steps[step - 1]);
    }
  },
  LONG,
);

describe('Git at a step of ours', () => {
  const recent = (store, args, input) => store.run(args, { input }).stdout.toString().trim();
  test.each(
    Object.entries({
      'update-ref': (store) => void takeUp(store),
      'commit-tree': (store) => recent(store, ['commit-tree', '-m', 'New', '-p', loose.commit, packed.tree]),
      'hash-object': (store) => recent(store, ['hash-object', '-w', '--stdin'], 'packed\n'),
      push: (store) => void store.run(['-C', template.path, 'push', store.path, `${loose.commit}:refs/heads/pushed`]),
      ...(IS_FULL && {
        fetch: (store) => void store.run(['fetch', template.path, `${packed.commit}:refs/heads/fetched`]),
        'worktree add': (store) => void store.run(['worktree', 'add', '--detach', '../tree', packed.commit]),
        'repack -ad': (store) => void store.run(['repack', '-ad']),
        'gc --force': (store) => void store.run(['gc', '--force']),
      }),
    }),
  )(
    '%s loses nothing',
    async (_, write) => {
      for (const step of chosenSteps()) {
        const store = template.copy();
        let written;
        await atWriteSteps(
          (number) => number === step && (written = write(store)),
          () => run(store),
        );
        if (written) store.git(['tag', 'written', written]);
        store.expectSound(steps[step - 1]);
      }
    },
    LONG,
  );
});

test.each(Object.entries({ loose, packed }))(
  'a prune at any step of our own ref to an old %s commit loses nothing',
  async (_, { commit }) => {
    const write = (store) => writerFor(store.path).updateRefs([{ name: 'refs/heads/new', afterOid: commit }]);
    const unhindered = template.copy();
    const calls = await atWriteSteps(
      () => undefined,
      () => write(unhindered),
    );
    // From the second step on there is a lock, for which each prune waits three seconds.
    for (const step of IS_FULL ? calls.keys() : [0]) {
      const store = template.copy();
      await atWriteSteps(
        (number) => number === step + 1 && spawnSync(process.execPath, [CLI, 'maintain', store.path, '--task=prune']),
        () => write(store).catch((error) => expect(error.code).toBe('MISSING_OBJECT')),
      );
      if (step === 0) expect(allObjects(store)).not.toContain(commit);
      store.expectSound(calls[step]);
    }
  },
  LONG,
);
