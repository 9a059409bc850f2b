import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { GIT, GIT_ENV } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { withFailingCalls, WRITES } from '../../support/write-steps.js';

describe.runIf(process.platform === 'linux')('a Git that has no file to show', () => {
  const [store, other, sharer] = [Store.scattered(), Store.create(), Store.create()];
  const elsewhere = temporaryFolder();
  const [worktree, pipe] = [`${elsewhere}/worktree`, `${elsewhere}/trace`];
  store.git(['worktree', 'add', '-q', '--detach', worktree, 'main']);
  rmSync(`${sharer.path}/objects`, { recursive: true });
  symlinkSync(`${store.path}/objects`, `${sharer.path}/objects`);
  execFileSync('mkfifo', [pipe]);

  /** It waits for a reader of its trace, before it has done anything. */
  async function hold(args, cwd, env = {}) {
    const child = spawn(GIT, args, { cwd, env: { ...GIT_ENV, ...env, GIT_TRACE: pipe }, stdio: 'ignore' });
    const exit = once(child, 'exit');
    onTestFinished(() => (child.kill('SIGKILL'), exit));
    // The `spawn` event comes while the system is still replacing the program.
    const commandLine = () => readFileSync(`/proc/${child.pid}/cmdline`, 'utf8');
    await expect.poll(commandLine, { interval: 2, timeout: 60_000 }).toContain(args.join('\0'));
  }

  test.each([
    ['in the repository', ['repack'], store.path],
    ['in a folder of it', ['repack'], `${store.path}/refs/heads`],
    ['in a linked worktree', ['repack'], `${worktree}/src`],
    ['in a repository with the same object folder', ['repack'], sharer.path],
    ['with --git-dir', ['--git-dir', store.path, 'repack'], other.path],
    ['with GIT_DIR', ['repack'], elsewhere, { GIT_DIR: store.path }],
    ['with GIT_OBJECT_DIRECTORY', ['repack'], other.path, { GIT_OBJECT_DIRECTORY: `${store.path}/objects` }],
    ['with --namespace', ['--namespace', 'a', 'repack'], store.path],
    ['as it expires packs', ['multi-pack-index', 'expire'], store.path],
    ['as it writes the index', ['multi-pack-index', 'write', `--object-dir=${store.path}/objects`], other.path],
  ])('is seen %s', async (_, ...start) => {
    await hold(...start);
    await expect(WRITES.expire(store.job())).rejects.toMatchObject({
      code: 'LOCKED',
      details: { file: 'objects/pack' },
    });
  });

  test.each([
    ['in another repository', ['repack'], other.path],
    ['that is sent to another', ['repack'], store.path, { GIT_DIR: other.path }],
    ['that only reads', ['multi-pack-index', 'verify'], store.path],
  ])('%s stops nothing', async (_, ...start) => {
    await hold(...start);
    expect(await WRITES.expire(store.job())).toEqual([]);
  });

  test.each([
    ['commit-graph write --split', false],
    ['fetch --write-commit-graph', false],
    ['-c fetch.writeCommitGraph=true fetch', false],
    ['fetch', true],
  ])('keeps the graph that it may build on from being replaced: git %s', async (command, isConfigured) => {
    const copy = other.copy();
    copy.addPack(1);
    copy.git('commit-graph write --reachable');
    copy.git(`config fetch.writeCommitGraph ${isConfigured}`);
    await hold(command.split(' '), copy.path);
    const refusal = { code: 'LOCKED', details: { file: 'objects/info/commit-graph' } };
    await expect(WRITES['write a commit-graph'](copy.job())).rejects.toMatchObject(refusal);
  });

  test('that fetches and writes no graph does not stop ours', async () => {
    store.git('commit-graph write --reachable');
    await hold(['fetch'], store.path);
    expect(await WRITES['write a commit-graph'](store.job())).toBe(store.commitCount);
  });

  test('is not taken to be absent when the processes cannot be read', async () => {
    const refuse = (path) => String(path).startsWith('/proc/') && 'EMFILE';
    const expiry = withFailingCalls(['readFileSync'], refuse, () => WRITES.expire(store.job()));
    await expect(expiry).rejects.toMatchObject({ code: 'UNREADABLE' });
  });
});
