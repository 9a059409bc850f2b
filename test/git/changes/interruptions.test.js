import { dirname } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { atWriteSteps } from '../../support/write-steps.js';
import { files, GIT_HAS_REFTABLE, manyFiles, Target, ZERO } from '../../support/writes.js';

const onMain =
  (additions) =>
  (writer, { main }) =>
    writer.createCommit({ branch: 'main', expectedHeadOid: main, message: { headline: 'Edit' }, additions });

const WRITES = {
  'a commit': onMain(files({ 'new.txt': 'new' })),
  'a commit in a pack': onMain(manyFiles(5)),
  'a transaction': (writer, { base, main }) =>
    writer.updateRefs([
      { name: 'refs/heads/a/new', afterOid: main },
      { name: 'refs/heads/both', afterOid: ZERO },
      { name: 'refs/heads/packed', afterOid: ZERO },
      { name: 'refs/heads/topic', afterOid: base, force: true },
    ]),
};

const CASES = (GIT_HAS_REFTABLE ? ['files', 'reftable'] : ['files']).flatMap((format) =>
  Object.keys(WRITES).map((name) => [format, name]),
);

describe.each(CASES)('with %s, %s', (format, name) => {
  let template, steps, oldRefs, newRefs;

  /** On a copy, with `before` called ahead of each step. */
  async function run(before) {
    const target = template.copy();
    const writer = target.writer();
    let failure;
    const calls = await atWriteSteps(
      (number, call) => before?.(number, call, target),
      () => WRITES[name](writer, target).catch((error) => (failure = error)),
    );
    return { target, failure, calls };
  }

  /** By tree, since a commit's oid depends on the clock. */
  const refsOf = (target) => target.lines(['for-each-ref', '--format=%(refname) %(tree)']);

  beforeAll(async () => {
    template = Target.create({ init: format === 'files' ? [] : ['--ref-format=reftable'] });
    template.git('config core.logAllRefUpdates true');
    template.git('config receive.unpackLimit 5');
    for (const branch of ['both', 'packed']) template.git(`branch ${branch} ${template.base}`);
    template.git('pack-refs --all');
    template.git('branch -f both topic');
    for (const oid of [template.main, template.topic]) template.git(`branch -f topic ${oid}`);
    const { target, failure, calls } = await run();
    expect(failure).toBeUndefined();
    [steps, oldRefs, newRefs] = [calls, refsOf(template), refsOf(target)];
    expect(newRefs).not.toEqual(oldRefs);
    expect(target.litter()).toEqual([]);
  });

  test('flushes each file before it gets its name, and all objects before a ref moves', () => {
    const renames = steps.flatMap((call, index) =>
      call.startsWith('rename') ? [[index, ...call.split(' ').slice(1)]] : [],
    );
    const [refMoves] = renames.find(([, from]) => from.endsWith('.lock'));
    for (const [index, from, to] of renames) {
      const isFlushed = (path) => steps.slice(0, index).includes(`fsync ${path}`);
      expect(isFlushed(from) || renames.some(([, earlier, name]) => name === from && isFlushed(earlier)), from).toBe(
        true,
      );
      if (to.includes('tmp_objdir')) continue;
      expect(steps.slice(index, to.includes('/objects/') ? refMoves : undefined)).toContain(`fsync ${dirname(to)}`);
    }
  });

  test('killed at any step, leaves each ref old or new and the repository sound', async () => {
    // A kill leaves the disk as it is at that moment. Only these steps change what Git reads.
    let [previous, checks] = ['', 0];
    const { failure } = await run((_, call, target) => {
      const hasChanged =
        /^(rename|unlink) .*\S+\/(?!tmp_)/.test(previous) || /^(create|write) \S*\/logs\//.test(previous);
      previous = call;
      if (!hasChanged) return;
      const refs = refsOf(target);
      checks++;
      target.expectSound(call);
      if (format === 'reftable') expect([oldRefs, newRefs], call).toContainEqual(refs);
      expect(
        refs.filter((ref) => !oldRefs.includes(ref) && !newRefs.includes(ref)),
        call,
      ).toEqual([]);
      expect(
        refs.map((ref) => ref.split(' ')[0]),
        call,
      ).toEqual(expect.arrayContaining(['refs/heads/main', 'refs/heads/topic']));
    });
    expect(failure).toBeUndefined();
    expect(checks).toBeGreaterThan(1);
  });

  test('on a disk that fails at any step, makes all of the change or none, and says which', async () => {
    for (let step = 1; step <= steps.length; step++) {
      let call = 'none';
      const { target, failure } = await run((number, current) => {
        // A failure to tidy up is no failure of the write.
        if (number !== step || /^rmdir|^unlink \S*(\.lock|\.keep|tmp_\S*|logs\/\S*)$/.test(current)) return;
        call = current;
        throw Object.assign(new Error('Full.'), { code: 'ENOSPC' });
      });
      const isMade = !failure || failure.message.includes('The change was made');
      expect(failure?.code ?? 'LIMIT_EXCEEDED', call).toBe('LIMIT_EXCEEDED');
      expect(refsOf(target), call).toEqual(isMade ? newRefs : oldRefs);
      expect(
        target.litter().filter((file) => /tmp_objdir|refs\/.*\.lock/.test(file)),
        call,
      ).toEqual([]);
      if (name === 'a transaction') expect(target.git('rev-parse topic@{0}'), call).toBe(target.git('rev-parse topic'));
    }
  });

  test('loses nothing to git repack -ad or git pack-refs at any step', async () => {
    const seen = new Set();
    const { target, failure } = await run((_, call, held) => {
      if (seen.size === seen.add(call).size || !call.startsWith('rename') || call.split(' ')[2].includes('tmp_objdir'))
        return;
      held.git('repack -adq');
      held.run(['-c', 'core.packedRefsTimeout=0', '-c', 'reftable.lockTimeout=0', 'pack-refs', '--all']);
    });
    expect([failure, refsOf(target)]).toEqual([undefined, newRefs]);
    target.expectSound();
  });
});
