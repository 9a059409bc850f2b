import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { maintainRepository } from '../../../src/git/maintenance/maintain.js';
import { removeAbandoned } from '../../../src/git/maintenance/stale-locks.js';
import { withMaintenanceLocks } from '../../../src/git/write/maintenance-locks.js';
import { runCommand } from '../../support/command.js';
import { GIT, GIT_ENV, writeFile } from '../../support/git.js';
import { age, jobFor } from '../../support/ref-maintenance.js';
import { atWriteSteps } from '../../support/write-steps.js';
import { manyFiles, Target } from '../../support/writes.js';

const template = Target.create();
const STALE = {
  'HEAD.lock': '',
  'packed-refs.lock': '',
  'packed-refs.new': '',
  'gc.pid': '1 elsewhere packgate',
  'gc.pid.lock': '',
  'refs/heads/deep/er.lock': '',
  'logs/refs/heads/main.lock': '',
  'reftable/tables.list.lock': '',
  'worktrees/linked/HEAD.lock': '',
  'worktrees/linked/refs/bisect/bad.lock': '',
  'objects/maintenance.lock': '',
  'objects/info/commit-graph.lock': '',
  'objects/info/commit-graphs/commit-graph-chain.lock': '',
  'objects/pack/multi-pack-index.lock': '',
  'objects/pack/multi-pack-index.d/multi-pack-index-chain.lock': '',
  'objects/tmp_objdir-incoming-AbCdEf/pack/tmp_pack_AbCdEf': '',
  'objects/pack/pack-1.keep': 'receive-pack 1 on elsewhere\n',
  'objects/pack/pack-2.keep': '',
};
const OTHERS = {
  'index.lock': '',
  'config.lock': '',
  'worktrees/linked/index.lock': '',
  'objects/pack/pack-3.keep': '',
  'objects/pack/pack-3.pack': '',
  'objects/pack/pack-4.keep': 'The release.\n',
};

function littered(files, minutes) {
  const target = template.copy();
  for (const [name, text] of Object.entries(files)) writeFile(join(target.path, name), text);
  age(target, minutes);
  return target;
}

const leftOf = (target, files) => Object.keys(files).filter((name) => existsSync(join(target.path, name)));
const removeFrom = async (target) => (await removeAbandoned(jobFor(target))).map(({ path }) => path.label);

afterEach(() => vi.useRealTimers());

test('what a killed writer left goes after an hour, and nothing else', async () => {
  const target = littered({ ...STALE, ...OTHERS }, 59);
  expect(await removeFrom(target)).toEqual([]);
  age(target, 61);
  const reports = [];
  await maintainRepository(jobFor(target), { tasks: ['pack-refs', 'stale-locks'] }, ({ result }) =>
    reports.push(result),
  );
  expect(reports).toEqual(['removed 15 locks, 1 quarantine, 2 .keep files', 'packed 2 refs']);
  expect(leftOf(target, { ...STALE, ...OTHERS })).toEqual(Object.keys(OTHERS));
});

test('the locks of another repository stay, though links lead to them', async () => {
  const [owner, sharer] = [littered(STALE, 61), template.copy()];
  for (const name of ['refs', 'logs', 'reftable', 'worktrees']) {
    rmSync(join(sharer.path, name), { recursive: true, force: true });
    symlinkSync(join(owner.path, name), join(sharer.path, name));
  }
  expect(await removeAbandoned(jobFor(sharer))).toEqual([]);
});

test('a default run removes none, and names the task', async () => {
  const target = littered({ 'refs/heads/main.lock': '' }, 61);
  expect(runCommand(['maintain', target.path]).stdout).toContain('a killed writer left 1 lock: run --task stale-locks');
  await expect(target.edit({ additions: manyFiles(1) })).rejects.toThrow(/main\.lock .* --task stale-locks/);
});

test('a quarantine stays while a push arrives in it, and the locks of git gc on another host', async () => {
  const arriving = 'objects/tmp_objdir-incoming-AbCdEf/pack/tmp_pack_AbCdEf';
  const target = littered({ [arriving]: '', 'gc.pid': '1 elsewhere', 'objects/maintenance.lock': '' }, 600);
  utimesSync(join(target.path, arriving), new Date(), new Date());
  expect(await removeFrom(target)).toEqual([]);
});

test('two runs keep each other out, unless one was killed an hour ago', async () => {
  const target = littered({ 'objects/stale-locks.lock': '' }, 59);
  await expect(removeFrom(target)).rejects.toMatchObject({ code: 'LOCKED' });
  age(target, 61);
  expect([await removeFrom(target), target.litter()]).toEqual([[], []]);
});

test.runIf(process.platform === 'linux')('a lock stays while it is open, or its Git command runs', async () => {
  const target = littered({ 'HEAD.lock': '' }, 61);
  const fd = openSync(join(target.path, 'HEAD.lock'));
  expect(await removeFrom(target)).toEqual([]);
  closeSync(fd);
  expect(await removeFrom(target)).toEqual(['HEAD.lock']);

  const git = spawn(GIT, ['update-ref', '--stdin'], { cwd: target.path, env: GIT_ENV });
  git.stdin.write(`update refs/heads/topic ${target.base}\nprepare\n`);
  await once(git.stdout, 'data');
  age(target, 61);
  const removed = await removeFrom(target).finally(() => git.stdin.end('commit\n'));
  expect([removed, await once(git, 'exit')]).toEqual([[], [0, null]]);
});

test('our own long work keeps its locks, quarantine and .keep file fresh, and they go once it is killed', async () => {
  const target = template.copy();
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  let killed;
  const beforeRefMoves = (_, call) => {
    if (!/^rename \S*main\.lock/.test(call)) return;
    age(target, 61);
    killed = target.copy();
    vi.advanceTimersByTime(10 * 60_000);
    const held = ['gc.pid', ...target.litter().filter((name) => !/tmp_objdir.*\//.test(name))];
    expect(held.filter((name) => Date.now() - statSync(join(target.path, name)).mtimeMs > 60_000)).toEqual([]);
  };
  await withMaintenanceLocks(jobFor(target), () =>
    atWriteSteps(beforeRefMoves, () => target.edit({ additions: manyFiles(100) })),
  );

  const keep = killed.litter().find((name) => name.endsWith('.keep'));
  expect(readFileSync(join(killed.path, keep), 'utf8')).toMatch(/^packgate \d+ on /);
  age(killed, 61);
  await removeFrom(killed);
  expect([killed.litter(), leftOf(killed, { 'gc.pid': '' })]).toEqual([[], []]);
  await killed.edit({ additions: manyFiles(1) });
  killed.expectSound();
});
