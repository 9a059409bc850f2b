import { dirname } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { removeAbandoned } from '../../../src/git/maintenance/stale-locks.js';
import { ORDINARY_REFS } from '../../../src/git/refs/refs.js';
import { withRepository } from '../../support/open.js';
import { age, daysAgo, jobFor, logsOf, REF_FORMATS } from '../../support/ref-maintenance.js';
import { atWriteSteps, REF_WRITES } from '../../support/write-steps.js';
import { Target } from '../../support/writes.js';

const NO_WAITING = ['core.packedRefsTimeout', 'core.filesRefLockTimeout', 'reftable.lockTimeout'].flatMap((key) => [
  '-c',
  `${key}=0`,
]);
const CASES = REF_FORMATS.flatMap(([format, init]) => Object.keys(REF_WRITES).map((name) => [name, format, init]));
const LOGGED = 'refs/heads/deep/er';

describe.each(CASES)('to %s with %s', (name, _, init) => {
  let template, steps, refs, logs;
  const logOf = (target) => logsOf(target, [LOGGED])[LOGGED];
  const stepsLike = (pattern) => steps.flatMap((call, index) => (pattern.test(call) ? [[index + 1, call]] : []));

  async function run(before, signal) {
    const target = template.copy();
    const job = jobFor(target, {}, signal);
    let failure;
    const calls = await atWriteSteps(
      (number, call) => before(number, call, target),
      () => REF_WRITES[name](job).catch((error) => (failure = error)),
    );
    job.view.release();
    return { target, failure, calls };
  }

  /** By our own reader, which is quicker than Git. */
  const stateOf = ({ path }) =>
    withRepository(path, (view) => ({
      refs: Object.fromEntries(Array.from(view.refs.scan(ORDINARY_REFS), (ref) => [ref.name, ref.oid])),
      entries: [...view.refs.reflog(LOGGED)].length,
    }));

  beforeAll(async () => {
    template = Target.create({ init });
    template.git('pack-refs --all');
    template.git('config core.logAllRefUpdates always');
    const move = (days, oid) => {
      const { env } = daysAgo(days);
      template.git(['update-ref', LOGGED, oid], { env: { ...env, GIT_TEST_REFTABLE_AUTOCOMPACTION: '0' } });
    };
    template.git(['update-ref', 'refs/heads/topic', template.base], daysAgo(1));
    move(100, template.base);
    move(1, template.main);
    const { target, failure, calls } = await run(() => undefined);
    [steps, refs, logs] = [calls, template.refs(), [logOf(template), logOf(target)]];
    expect([failure, target.refs(), target.litter()]).toEqual([undefined, refs, []]);
    expect(target.snapshot()).not.toEqual(template.snapshot());
  });

  test('each file is flushed before it gets its name, and its folder before anything is removed', () => {
    const publishing = stepsLike(/^rename (?!\S*gc\.pid)/);
    expect(publishing.length).toBeGreaterThan(0);
    for (const [number, call] of publishing) {
      const [, from, to] = call.split(' ');
      expect(steps.slice(0, number)).toContain(`fsync ${from}`);
      const next = steps
        .slice(number)
        .find((later) => later === `fsync ${dirname(to)}` || /^unlink (?!\S*\.lock)/.test(later));
      expect(next, call).toBe(`fsync ${dirname(to)}`);
    }
  });

  test('a kill at any step loses nothing, and after `stale-locks` the work can be done', async () => {
    const killed = [];
    await run((number, call, target) => {
      if (/^(create|rename|unlink|rmdir)/.test(steps[number - 2] ?? '')) killed.push([call, target.copy()]);
    });
    for (const [call, target] of killed) {
      expect(target.refs(), call).toEqual(refs);
      expect(logs, call).toContainEqual(logOf(target));
      age(target, 61);
      const job = jobFor(target);
      await removeAbandoned(job);
      await REF_WRITES[name](job);
      expect(await stateOf(target), call).toEqual({ refs, entries: logs[1].length });
      expect(
        target.litter().filter((file) => file.endsWith('.lock')),
        call,
      ).toEqual([]);
    }
  });

  test('a reader that stays open finds every ref at every step', async () => {
    let reader;
    const { failure } = await run((_, call, target) => {
      reader ??= jobFor(target).view;
      expect(
        Array.from(reader.refs.scan(ORDINARY_REFS), ({ oid }) => oid),
        call,
      ).toEqual(Object.values(refs));
    });
    expect(failure).toBeUndefined();
  });

  test('a full disk, a failing one or a cancellation loses nothing and leaves no litter', async () => {
    for (const [step, call] of stepsLike(/^(create|write|fsync|rename)/)) {
      const stop = new AbortController();
      const code = call.startsWith('rename') ? 'EIO' : 'ENOSPC';
      const fail = () => {
        throw Object.assign(new Error(code), { code });
      };
      for (const interrupt of [fail, () => stop.abort()]) {
        const { target, failure } = await run((number) => number === step && interrupt(), stop.signal);
        if (failure && failure !== stop.signal.reason) expect(failure.message, call).toMatch(/^Cannot write /);
        const { refs: found, entries } = await stateOf(target);
        expect([found, target.litter()], call).toEqual([refs, []]);
        expect(
          logs.map(({ length }) => length),
          call,
        ).toContain(entries);
      }
    }
  });

  test.each(['moves', 'deletes'])('nothing is undone that Git %s, and packs, at any step', async (verb) => {
    let accepted = 0;
    for (const [step, call] of stepsLike(/^(create|rename|unlink|rmdir) (?!\S*(gc\.pid|maintenance))/)) {
      const expected = { ...refs };
      let isMoved = false;
      const { target, failure } = await run((number, _, racing) => {
        if (number !== step) return;
        const change = verb === 'moves' ? ['-m', 'raced', LOGGED, template.topic] : ['-d', LOGGED];
        if (racing.run([...NO_WAITING, 'update-ref', ...change], daysAgo(0)).status !== 0) return;
        accepted++;
        isMoved = verb === 'moves';
        if (isMoved) expected[LOGGED] = template.topic;
        else delete expected[LOGGED];
        if (step % 2) racing.run([...NO_WAITING, 'pack-refs', '--all']);
      });
      expect([failure, (await stateOf(target)).refs, target.litter()], call).toEqual([undefined, expected, []]);
      if (isMoved) expect(logOf(target)[0], call).toMatch(/raced$/);
    }
    expect(accepted).toBeGreaterThan(0);
  });

  test('nothing is lost beside our own writers', async () => {
    const target = template.copy();
    const [writer, job, expected] = [target.writer(), jobFor(target), { ...refs }];
    let isWriting = true;
    const maintaining = (async () => {
      while (isWriting) await REF_WRITES[name](job).then(() => new Promise(setImmediate));
    })();
    const churn = async (ref) => {
      for (const afterOid of [target.base, target.topic, '0'.repeat(40), target.main, target.base]) {
        await writer.updateRefs([{ name: ref, afterOid, force: true }]);
        expect(job.view.refs.resolve(ref)?.oid ?? '0'.repeat(40)).toBe(afterOid);
        expected[ref] = afterOid;
      }
    };
    await Promise.all([LOGGED, 'refs/heads/deep/a/b', 'refs/heads/deep/a/c'].map(churn)).finally(
      () => (isWriting = false),
    );
    await maintaining;
    expect([target.refs(), target.litter()]).toEqual([expected, []]);
    target.expectSound();
  });
});
