import { chmodSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { files, manyFiles, Target, ZERO } from '../../support/writes.js';

const GUARDS = ['pre-receive', 'update', 'reference-transaction'];

let template;
beforeAll(() => void (template = Target.create()));

const edit = (target, options, additions = files({ secret: 'x' })) =>
  target.edit({ additions }, target.writer(options));

test.each(GUARDS)('a %s hook stops a write unless it is ignored, and when run has its say', async (name) => {
  const target = template.copy();
  target.hook(name, 'echo "not today" >&2; exit 3');
  await target.expectRefusal(() => edit(target), 'FORBIDDEN', `has a ${name} hook`);
  await target.expectRefusal(
    () => edit(target, { hooks: 'run' }),
    'FORBIDDEN',
    new RegExp(`${name} hook refused.*3: not today`),
  );
  expect(await edit(target, { hooks: 'ignore' })).toBe(target.git('rev-parse main'));
});

test('hooks are found as Git finds them', async () => {
  const target = template.copy();
  target.hook('update', 'exit 1');
  renameSync(target.gitPath('hooks'), target.gitPath('elsewhere'));
  target.git('config core.hooksPath elsewhere');
  await target.expectRefusal(() => edit(target), 'FORBIDDEN', /update hook/);
  chmodSync(target.gitPath('elsewhere/update'), 0o644);
  await edit(target);
  target.git('config hook.check.event pre-receive');
  await target.expectRefusal(() => edit(target, { hooks: 'run' }), 'FORBIDDEN', /"check" in its config/);
});

test('they get the arguments and the input of a push', async () => {
  const transcripts = [];
  for (const isGit of [true, false]) {
    const target = template.copy();
    const log = join(temporaryFolder(), 'log');
    for (const name of ['pre-receive', 'update', 'post-receive', 'post-update']) {
      target.hook(name, `{ echo "${name} $* $GIT_DIR"; test -f HEAD && cat; } >>${log}`);
    }
    const updates = [
      { name: 'refs/heads/topic', afterOid: ZERO },
      { name: 'refs/tags/é', afterOid: target.main },
    ];
    if (isGit) template.git(['push', '-q', '--atomic', target.path, ':refs/heads/topic', 'main:refs/tags/é']);
    else await target.writer({ hooks: 'run' }).updateRefs(updates);
    transcripts.push(readFileSync(log, 'utf8'));
  }
  expect(transcripts[1]).toBe(transcripts[0]);
  expect(transcripts[1]).toContain('post-update refs/heads/topic refs/tags/é');
});

test.each([1, 100])(
  '%i new files can be read by a hook and by nobody else, until the last has agreed',
  async (count) => {
    const target = template.copy({ name: 'with:colon.git' });
    const log = join(temporaryFolder(), 'log');
    const outside = 'env -u GIT_OBJECT_DIRECTORY -u GIT_QUARANTINE_PATH git';
    const look = (git) => `$(${git} cat-file -t $new:many/0 2>/dev/null || echo none)`;
    target.hook(
      'reference-transaction',
      `read old new ref; echo $1 $old $ref ${look('git')} ${look(outside)} $(git cat-file -t $old) $PACKGATE_JWT_SECRET >>${log}`,
    );
    vi.stubEnv('PACKGATE_JWT_SECRET', 'not for hooks');
    await edit(target, { hooks: 'run' }, manyFiles(count)).finally(() => vi.unstubAllEnvs());
    expect(readFileSync(log, 'utf8').trimEnd().split('\n')).toEqual(
      [
        ['preparing', 'none'],
        ['prepared', 'none'],
        ['committed', 'blob'],
      ].map(([state, seen]) => `${state} ${target.main} refs/heads/main blob ${seen} commit`),
    );
  },
);

test('a refusal with the refs locked leaves nothing', async () => {
  const target = template.copy();
  target.hook('reference-transaction', 'test $1 != prepared || { ls refs/heads/*.lock; exit 1; }');
  await target.expectRefusal(() => edit(target, { hooks: 'run' }), 'FORBIDDEN', /refs\/heads\/main.lock/);
});

test('a hook that takes too long is killed, and one that cannot start refuses', async () => {
  const target = template.copy();
  target.hook('pre-receive', 'sleep 600');
  await target.expectRefusal(
    () => edit(target, { hooks: 'run', hookTimeout: 0.05 }),
    'FORBIDDEN',
    /stopped after 0.05 s/,
  );
  rmSync(target.gitPath('hooks/pre-receive'));
  writeFileSync(target.gitPath('hooks/update'), '#!/no/such/program\n', { mode: 0o755 });
  await target.expectRefusal(() => edit(target, { hooks: 'run' }), 'FORBIDDEN', /could not be started: ENOENT/);
});

test('a hook that fails afterwards is reported, and the write stands', async () => {
  const target = template.copy();
  target.hook('post-receive', 'touch ran; echo "no mail sent"; exit 1');
  await edit(target);
  expect(existsSync(target.gitPath('ran'))).toBe(false);
  const warn = vi.fn();
  expect(await edit(target, { hooks: 'run', warn })).toBe(target.git('rev-parse main'));
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/post-receive.*no mail sent/));
});
