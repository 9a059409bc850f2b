import { dirname } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { expireMultiPackIndex } from '../../../src/git/maintenance/midx/expire.js';
import { GitError } from '../../../src/git/runtime/errors.js';
import { Store } from '../../support/maintenance.js';
import { atWriteSteps, WRITES } from '../../support/write-steps.js';

const PUBLISHES = /^(rename|link) \S*\/tmp_/;

/** Every write has something to do here: one pack is unused, one is not indexed, and the graph is an old chain. */
let template;
beforeAll(() => {
  template = Store.scattered();
  template.packWithGit([...template.oidsIn(template.packs()[0]), template.writeObject('blob', 'Packed litter.\n')]);
  template.git('prune-packed');
  template.git('multi-pack-index write');
  template.git('commit-graph write --reachable --split');
  template.addPack(2);
});

describe.each(Object.keys(WRITES))('to %s', (name) => {
  let steps, oldFiles, newFiles, validContents;

  /** On a copy, with `before` called ahead of one step. */
  async function run(step, before, signal) {
    const store = template.copy();
    const job = store.job(signal);
    let failure;
    const calls = await atWriteSteps(
      (number) => number === step && before(store),
      () => WRITES[name](job).catch((error) => (failure = error)),
    );
    job.view.release();
    return { store, failure, calls };
  }

  const numbersOf = (pattern) => steps.flatMap((call, index) => (pattern.test(call) ? [index + 1] : []));

  /** Each of these needs a run of its own, so of a repack's many a quick test takes a few, evenly spread. */
  function someOf(pattern) {
    const numbers = numbersOf(pattern);
    const isSampled = !process.env.FUZZ_RUNS && ['repack geometrically', 'repack in full'].includes(name);
    const stride = isSampled ? Math.ceil(numbers.length / 4) : 1;
    return numbers.filter((_, index) => index % stride === 0);
  }

  beforeAll(async () => {
    const { store, failure, calls } = await run();
    expect(failure).toBeUndefined();
    [steps, oldFiles, newFiles] = [calls, template.files(), store.files()];
    validContents = [
      template.contents(),
      ...(['write an object', 'store a fetched pack'].includes(name) ? [store.contents()] : []),
    ];
    expect(newFiles).not.toEqual(oldFiles);
    expect(store.litter()).toEqual([]);
  });

  test('each file is flushed before it gets its name, and its folder after', () => {
    const publishing = numbersOf(PUBLISHES);
    expect(publishing.length).toBeGreaterThan(0);
    for (const number of publishing) {
      const [, from, to] = steps[number - 1].split(' ');
      expect(steps.slice(0, number)).toContain(`fsync ${from}`);
      expect(steps.slice(number)).toContain(`fsync ${dirname(to)}`);
    }
  });

  test('a kill at any step leaves every object intact', async () => {
    // A kill leaves the disk as it is at that moment. Only these steps change what Git reads.
    const store = template.copy();
    const afterChanges = numbersOf(/^(rename|link|unlink) (?!\S*(\.lock|gc\.pid))/).map((number) => number + 1);
    const check = (number, call) => {
      if (!afterChanges.includes(number)) return;
      expect(validContents, call).toContain(store.contents());
      store.expectSound(call);
    };
    expect(await atWriteSteps(check, () => WRITES[name](store.job()))).toHaveLength(steps.length);
  });

  test('a reader that stays open finds every object at every step', async () => {
    const store = template.copy();
    const oids = store.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname)']);
    const [job, { view: reader }] = [store.job(), store.job()];
    const readAll = () => {
      reader.refresh();
      for (const oid of oids) reader.odb.withCopy(oid, (copy) => reader.odb.readCopy(copy, true)) ?? expect.fail(oid);
    };
    expect(await atWriteSteps(readAll, () => WRITES[name](job))).toHaveLength(steps.length);
  });

  test('a full disk leaves the old state and no litter', async () => {
    const fillDisk = () => {
      throw Object.assign(new Error('No space left on device'), { code: 'ENOSPC' });
    };
    const [pointOfNoReturn] = numbersOf(PUBLISHES);
    for (const step of someOf(/^(mkdir|create|write|fsync \S*\/tmp_)/)) {
      const { store, failure } = await run(step, fillDisk);
      expect(failure, steps[step - 1]).toMatchObject({ code: 'LIMIT_EXCEEDED' });
      expect(failure.message).toMatch(/^Cannot write (objects\/\S+|gc\.pid\.lock): the disk is full/);
      // Pruning takes its locks once the pack stands.
      if (step < pointOfNoReturn) expect(store.files(), steps[step - 1]).toEqual(oldFiles);
      expect(store.litter(), steps[step - 1]).toEqual([]);
    }
  });

  test('a failure while files get their names leaves a valid state and no litter', async () => {
    const fail = () => {
      throw Object.assign(new Error('Input/output error'), { code: 'EIO' });
    };
    for (const step of someOf(/^(rename|link|fsync (?!\S*\/tmp_))/)) {
      const { store, failure } = await run(step, fail);
      expect(failure, steps[step - 1]).toBeInstanceOf(GitError);
      expect(validContents).toContain(store.contents());
      expect(store.litter(), steps[step - 1]).toEqual([]);
      store.expectSound(steps[step - 1]);
    }
  });

  test('a cancellation leaves the old state, or comes too late to matter', async () => {
    const [pointOfNoReturn] = numbersOf(PUBLISHES);
    for (const step of someOf(/^(write|rename|link) \S*\/(tmp_|pack-)/)) {
      const stop = new AbortController();
      const { store, failure } = await run(step, () => stop.abort(), stop.signal);
      if (step < pointOfNoReturn) {
        expect(failure, steps[step - 1]).toBe(stop.signal.reason);
        expect(store.files()).toEqual(oldFiles);
      } else {
        // Pruning is a piece of work of its own, which may stop after any file.
        expect(store.files(), steps[step - 1]).toMatchObject(newFiles);
        expect(store.litter()).toEqual([]);
      }
    }
  });

  test('`git repack -ad` at any step ends in a clean error or a valid result', async () => {
    for (const step of someOf(/^(create|rename|link) (?!\S*\.lock)/)) {
      const { store, failure } = await run(step, (racing) => racing.git('repack -adq'));
      if (failure) expect(failure, steps[step - 1]).toBeInstanceOf(GitError);
      store.expectSound(steps[step - 1]);
      expect(store.litter(), steps[step - 1]).toEqual([]);
    }
  });
});

test('a pack stays if `git repack -ad` writes it again under the same name, and removes its heir', async () => {
  const repack = (store) => store.git('repack -adfq --threads=1 --no-write-bitmap-index');
  const start = Store.scattered();
  repack(start);
  const doomed = start.touch(start.packs()[0]);
  start.packWithGit(['main'], ['--revs', '--no-reuse-delta', '--window=0']);
  start.git('multi-pack-index write');
  const contents = start.contents();
  const alone = start.copy();
  const calls = await atWriteSteps(
    () => undefined,
    async () => expect(await expireMultiPackIndex(alone.job())).toEqual([`${doomed}.pack`]),
  );
  for (const [index, call] of calls.entries()) {
    if (!/tmp_|pack-\w{40}/.test(call)) continue;
    const store = start.copy();
    const job = store.job();
    await atWriteSteps(
      (number) => number === index + 1 && repack(store),
      () => expireMultiPackIndex(job),
    );
    expect(store.packs(), call).toEqual([doomed]);
    expect(store.contents()).toBe(contents);
    store.expectSound(call);
  }
});
