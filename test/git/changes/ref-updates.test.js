import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { GIT, TestRepository, writeFile } from '../../support/git.js';
import { atWriteSteps } from '../../support/write-steps.js';
import { FORMATS, Target, writerFor, ZERO } from '../../support/writes.js';

const OUTSIDE_QUARANTINE = `unset GIT_QUARANTINE_PATH GIT_OBJECT_DIRECTORY; git() { command '${GIT}' "$@"; }`;

const reflogOf = (target, name) => target.run(['log', '-g', '--format=%H %gn', name, '--']).stdout.toString();

describe.each(FORMATS)('with %s', (_, init) => {
  let template;
  beforeAll(() => void (template = Target.create({ init })));

  test('random transactions end as those of git update-ref do', async () => {
    const [ours, gits] = [template.copy(), template.copy()];
    const tag = [ours, gits].map((target) => (target.git('tag -am Tag v1 main'), target.git('rev-parse v1')))[0];
    for (const target of [ours, gits]) target.git('config core.logAllRefUpdates always');
    const writer = ours.writer();
    const none = template.main.replace(/./g, '0');
    const names = ['a', 'a/b', 'a/b/c', 'a-', 'é', 'z/y'].map((name) => `refs/x/${name}`);
    const value = fc.constantFrom(none, none, template.main, template.topic, tag);
    const update = fc.record({
      name: fc.constantFrom(...names),
      afterOid: value,
      beforeOid: fc.option(value, { nil: undefined, freq: 2 }),
    });
    const transactions = fc.sample(
      fc.uniqueArray(update, { selector: ({ name }) => name, minLength: 1, maxLength: 2 }),
      50,
    );
    for (const [index, all] of transactions.entries()) {
      // Whether a name that stays absent clashes with another differs between versions of Git.
      const present = ours.refs();
      const updates = all.filter(({ name, afterOid }) => afterOid !== none || name in present);
      const input = updates.map(
        ({ name, afterOid, beforeOid = '' }) => `update ${name} ${afterOid} ${beforeOid}`.trim() + '\n',
      );
      const { status } = gits.run(['update-ref', '--stdin'], {
        input: input.join(''),
        env: { GIT_COMMITTER_NAME: 'Test Writer' },
      });
      const error = await writer
        .updateRefs(updates.map((each) => ({ ...each, force: true })))
        .catch((failure) => failure);
      expect(error?.code ?? 'accepted', input.join('')).toMatch(
        status === 0 ? 'accepted' : /STALE_DATA|BAD_USER_INPUT/,
      );
      if (index % 8 === 7) for (const target of [ours, gits]) target.git('pack-refs --all');
    }
    expect(ours.git('show-ref -d')).toBe(gits.git('show-ref -d'));
    expect(names.map((name) => reflogOf(ours, name))).toEqual(names.map((name) => reflogOf(gits, name)));
    expect(ours.litter()).toEqual([]);
    ours.expectSound();
  });

  test('a symbolic ref is followed by an update, and goes itself in a deletion', async () => {
    const target = template.copy();
    target.git('symbolic-ref refs/heads/alias refs/heads/topic');
    const writer = target.writer();
    const move = (name) => ({ name, afterOid: target.main, force: true });
    await target.expectRefusal(
      () => writer.updateRefs([move('refs/heads/alias'), move('refs/heads/topic')]),
      'BAD_USER_INPUT',
      /twice/,
    );
    await writer.updateRefs([move('refs/heads/alias')]);
    expect(target.git('symbolic-ref refs/heads/alias')).toBe('refs/heads/topic');
    await writer.deleteRef('refs/heads/alias');
    expect(target.refs()).toEqual({ 'refs/heads/main': target.main, 'refs/heads/topic': target.main });
  });

  test('reflogs follow core.logAllRefUpdates, for HEAD too, and go with their ref', async () => {
    const target = template.copy();
    const writer = target.writer();
    const hasLog = (name) => target.run(['reflog', 'exists', name]).status === 0;
    await writer.createRef('refs/heads/quiet', target.main);
    target.git('config core.logAllRefUpdates true');
    for (const name of ['refs/heads/loud', 'refs/tags/quiet']) await writer.createRef(name, target.main);
    expect(['refs/heads/quiet', 'refs/heads/loud', 'refs/tags/quiet'].map(hasLog)).toEqual([false, true, false]);
    const oid = await target.edit({ message: { headline: 'Two\nlines\tand a tab' } });
    for (const name of ['HEAD', 'main']) {
      expect(target.git(['log', '-g', '--format=%H %ge %gs', name])).toBe(
        `${oid} writer@example.com commit: Two lines and a tab`,
      );
    }
    target.git('config core.logAllRefUpdates false');
    await writer.updateRefs([{ name: 'refs/heads/loud', afterOid: oid }]);
    expect(target.git('rev-parse loud@{1}')).toBe(target.main);
    await writer.deleteRef('refs/heads/loud');
    expect(hasLog('refs/heads/loud')).toBe(false);
  });

  test('the default branch is set, and then protected', async () => {
    const target = template.copy();
    const writer = target.writer();
    await target.expectRefusal(() => writer.setDefaultBranch('absent'), 'NOT_FOUND', /absent/);
    await writer.setDefaultBranch('topic');
    expect(target.git('symbolic-ref HEAD')).toBe('refs/heads/topic');
    await target.expectRefusal(() => writer.deleteRef('refs/heads/topic'), 'FORBIDDEN', /denyDeleteCurrent/);
    await writer.deleteRef('refs/heads/main');
  });

  test("a link to another repository's refs is not written through", async () => {
    const [target, other] = [template.copy(), template.copy()];
    const folder = existsSync(target.gitPath('reftable')) ? 'reftable' : 'refs';
    rmSync(target.gitPath(folder), { recursive: true });
    symlinkSync(other.gitPath(folder), target.gitPath(folder));
    await other.expectRefusal(
      () => target.writer().deleteRef('refs/heads/topic'),
      'UNSUPPORTED_FORMAT',
      /symbolic link/,
    );
  });

  test('writers of one process wait for each other, and one of those who expect the same value wins', async () => {
    const target = template.copy();
    target.git('config core.filesRefLockTimeout 0');
    target.git('config reftable.lockTimeout 0');
    const writer = target.writer();
    const expectedHeadOid = target.main;
    const rivals = [1, 2, 3, 4].map((number) =>
      writer.createCommit({ branch: 'main', expectedHeadOid, message: { headline: `${number}` } }),
    );
    const others = [1, 2, 3, 4].map((number) => writer.createRef(`refs/tags/${number}`, target.main));
    const [results] = await Promise.all([Promise.allSettled(rivals), ...others]);
    expect(results.map(({ value, reason }) => value ?? reason.code).sort()).toEqual(
      [target.git('rev-parse main'), 'STALE_DATA', 'STALE_DATA', 'STALE_DATA'].sort(),
    );
    expect(target.git('fsck --no-progress')).toBe('');
  });
});

describe('refusals', () => {
  let template;
  beforeAll(() => void (template = Target.create()));

  test.each([
    ['main', /not a full name/],
    ['HEAD', /not a full name/],
    ['refs/stash', /not a full name/],
    ['refs/heads/../../config', /check-ref-format/],
    ['refs/heads/a.lock', /check-ref-format/],
    ['refs/heads/a\nb', /check-ref-format/],
    ['refs/bisect/bad', /single worktree/],
    [`refs/heads/${'x'.repeat(251)}`, /part of more than/],
    ['refs/heads/main', /already exists/],
    ['refs/heads/main/below', /"refs\/heads\/main" exists/],
  ])('the name %j', (name, message) =>
    template.expectRefusal(() => template.writer().createRef(name, template.main), 'BAD_USER_INPUT', message),
  );

  test('a target that is absent, of the other hash, or no commit for a branch', async () => {
    const writer = template.writer();
    for (const [oid, message] of [
      ['f'.repeat(40), /no such object/],
      ['f'.repeat(64), /no sha1 object name/],
      [ZERO, /zeros/],
      [template.git('rev-parse main:src'), /needs a commit/],
    ]) {
      await template.expectRefusal(() => writer.createRef('refs/heads/new', oid), 'BAD_USER_INPUT', message);
    }
  });

  test.each([
    [undefined, { name: 'refs/heads/topic', to: 'main' }, 'BAD_USER_INPUT', /not a fast-forward/],
    [
      'receive.denyNonFastForwards true',
      { name: 'refs/heads/topic', to: 'main', force: true },
      'FORBIDDEN',
      /denyNonFast/,
    ],
    ['receive.denyDeletes true', { name: 'refs/heads/topic' }, 'FORBIDDEN', /denyDeletes/],
    ['transfer.hideRefs refs/pull', { name: 'refs/pull/1/head', to: 'main' }, 'FORBIDDEN', /hidden/],
    ['receive.hideRefs refs/heads/topic', { name: 'refs/heads/topic' }, 'FORBIDDEN', /hidden/],
    ['receive.procReceiveRefs a:refs/for', { name: 'refs/for/main', to: 'main' }, 'FORBIDDEN', /procReceiveRefs/],
    ['receive.procReceiveRefs !:refs/heads/', { name: 'refs/tags/v1', to: 'main' }, 'FORBIDDEN', /procReceiveRefs/],
    ['core.hooksPath ~no-such-user/hooks', { name: 'refs/tags/v1', to: 'main' }, 'FORBIDDEN', /hooksPath/],
    ['core.hooksPath %(prefix)/hooks', { name: 'refs/tags/v1', to: 'main' }, 'FORBIDDEN', /hooksPath/],
    ['core.ignoreCase true', { name: 'refs/heads/MAIN', to: 'topic' }, 'BAD_USER_INPUT', /spelled another way/],
    ['core.ignoreCase true', { name: 'refs/Heads/new', to: 'topic' }, 'BAD_USER_INPUT', /spelled another way/],
    ['packgate.archived true', { name: 'refs/tags/v1', to: 'main' }, 'FORBIDDEN', /archived/],
  ])('with the config %s', async (setting, { to, ...update }, code, message) => {
    const target = template.copy();
    if (setting) target.git(`config ${setting}`);
    await target.expectRefusal(
      () => target.writer().updateRefs([{ afterOid: target[to] ?? ZERO, ...update }]),
      code,
      message,
    );
  });

  test('the policy on branches leaves tags alone, and denyDeleteCurrent can be lifted', async () => {
    const target = template.copy();
    target.git('tag v1 topic');
    target.git('config receive.denyDeleteCurrent warn');
    const writer = target.writer();
    await writer.deleteRef('refs/heads/main');
    for (const key of ['denyDeletes', 'denyNonFastForwards']) target.git(`config receive.${key} true`);
    await writer.updateRefs([{ name: 'refs/tags/v1', afterOid: target.main, force: true }]);
    await writer.deleteRef('refs/tags/v1');
    expect(target.refs()).toEqual({ 'refs/heads/topic': target.topic });
  });

  test('core.ignoreCase and a negated receive.procReceiveRefs leave other names alone', async () => {
    const target = template.copy();
    target.git('config core.ignoreCase true');
    target.git('config receive.procReceiveRefs !:refs/heads');
    await target.writer().createRef('refs/heads/New', await target.edit({}));
    expect(target.git('rev-parse New^')).toBe(target.main);
  });

  test('a symbolic branch needs a commit, wherever it leads', async () => {
    const target = template.copy();
    target.git('symbolic-ref refs/heads/alias refs/tags/v1');
    const attempt = () => target.writer().createRef('refs/heads/alias', target.git('rev-parse main:a.txt'));
    await target.expectRefusal(attempt, 'BAD_USER_INPUT', /needs a commit/);
  });

  test('a name that becomes a folder of packed refs while it is locked', async () => {
    const target = template.copy();
    const intrude =
      'git -c core.hooksPath=/dev/null branch new/below main && git -c core.hooksPath=/dev/null pack-refs --all';
    target.hook('reference-transaction', `[ $1 != prepared ] || { ${OUTSIDE_QUARANTINE}; ${intrude}; }`);
    await expect(target.writer({ hooks: 'run' }).createRef('refs/heads/new', target.main)).rejects.toThrow(/folder of/);
    expect(Object.keys(target.refs())).toEqual(['refs/heads/main', 'refs/heads/new/below', 'refs/heads/topic']);
  });

  test('a hidden ref is neither reached through an alias nor named in a clash', async () => {
    const target = template.copy();
    target.git('update-ref refs/heads/team/secret main');
    target.git('symbolic-ref refs/heads/alias refs/heads/team/secret');
    target.git('config transfer.hideRefs refs/heads/team/secret');
    for (const [name, code] of [
      ['refs/heads/alias', 'FORBIDDEN'],
      ['refs/heads/team', 'BAD_USER_INPUT'],
    ]) {
      await target.expectRefusal(
        () => target.writer().updateRefs([{ name, afterOid: target.topic, force: true }]),
        code,
        /^(?!.*secret)/,
      );
    }
  });

  test('a replace ref does not make a rewrite a fast-forward', async () => {
    const target = template.copy();
    target.git('replace --graft topic main');
    const writer = target.writer({}, { replaceRefs: true });
    await target.expectRefusal(
      () => writer.updateRefs([{ name: 'refs/heads/main', afterOid: target.topic }]),
      'BAD_USER_INPUT',
      /fast-forward/,
    );
  });

  test('a branch that a worktree has checked out, rebases or bisects', async () => {
    const target = template.copy();
    const tree = new TestRepository(join(temporaryFolder(), 'tree'));
    target.git(['worktree', 'add', '-q', tree.path, 'topic']);
    const move = (path) =>
      writerFor(path).updateRefs([{ name: 'refs/heads/topic', afterOid: target.base, force: true }]);
    const expectInUse = async () => {
      for (const { path } of [target, tree]) await target.expectRefusal(() => move(path), 'FORBIDDEN', /checked out/);
    };
    await expectInUse();
    await target.expectRefusal(() => writerFor(tree.path).setDefaultBranch('main'), 'FORBIDDEN', /bare/);
    tree.run(['rebase', '--exec', 'false', 'main']);
    await expectInUse();
    tree.git('rebase --abort');
    tree.git('bisect start');
    tree.git('checkout -q --detach');
    await expectInUse();
    tree.git('bisect reset HEAD');
    await move(tree.path);
    expect(target.git('rev-parse topic')).toBe(target.base);
  });

  test('a branch that is checked out while the objects are flushed', async () => {
    const target = template.copy();
    const path = join(temporaryFolder(), 'tree');
    const checkOut = (_, call) => {
      if (/^fsync \S*\/objects$/.test(call)) target.git(['worktree', 'add', '-q', '--no-checkout', path, 'main']);
    };
    await atWriteSteps(checkOut, () => expect(target.edit({})).rejects.toThrow(/checked out/));
    expect(target.git('rev-parse main')).toBe(target.main);
  });

  test.each(['refs/heads/topic.lock', 'packed-refs.lock'])("another's %s is named and left", async (file) => {
    const target = template.copy();
    for (const key of ['filesRefLockTimeout', 'packedRefsTimeout']) target.git(`config core.${key} 5`);
    writeFile(target.gitPath(file), '');
    const updates = [
      { name: 'refs/heads/a/new', afterOid: target.main },
      { name: 'refs/heads/topic', afterOid: ZERO },
    ];
    const error = await target.expectRefusal(() => target.writer().updateRefs(updates), 'LOCKED', /another writer/);
    expect(error.details.file).toBe(file);
    expect(existsSync(target.gitPath('refs/heads/a'))).toBe(false);
  });

  test('a broken ref is not overwritten, and no link leads a write out of the repository', async () => {
    const target = template.copy();
    writeFile(target.gitPath('refs/heads/broken'), 'half of an o');
    await target.expectRefusal(
      () => target.writer().createRef('refs/heads/broken', target.main),
      'CORRUPT_DATA',
      /no object name/,
    );
    const outside = temporaryFolder();
    symlinkSync(outside, target.gitPath('refs/out'));
    await expect(target.writer().createRef('refs/out/x', target.main)).rejects.toThrow(/symbolic link/);
    expect(existsSync(join(outside, 'x'))).toBe(false);
  });
});

test('a deletion takes only its own lines from packed-refs, also from one that is not sorted', async () => {
  const target = Target.create();
  for (const name of ['a', 'b', 'c']) target.git(`tag -am Tag ${name} main`);
  target.git('pack-refs --all');
  const path = target.gitPath('packed-refs');
  const [, ...records] = readFileSync(path, 'utf8').split(/^(?!\^)/m);
  writeFile(path, records.toReversed().join(''));
  mkdirSync(target.gitPath('refs/tags/b/empty'), { recursive: true });
  await target.writer().deleteRef('refs/tags/b');
  expect(readFileSync(path, 'utf8')).toBe(
    records
      .toReversed()
      .filter((record) => !record.includes('tags/b'))
      .join(''),
  );
  await target.writer().createRef('refs/tags/b', target.main);
  expect(target.git('rev-parse b')).toBe(target.main);

  writeFile(path, `${target.main} refs/tags/last\n`);
  await target.writer().deleteRef('refs/tags/last');
  expect(readFileSync(path, 'utf8')).toMatch(/^# pack-refs with: .*\n$/);
  target.expectSound();
});

describe('a target must have all that it reaches', () => {
  const remove = (target, name) =>
    rmSync(target.gitPath(`objects/${target.git(`rev-parse ${name}`).replace(/^../, '$&/')}`));

  test.each(['~1:deep/er/file', '~1:deep/er', '~1^{tree}', '~1'])('without %s', async (suffix) => {
    const target = Target.create();
    const first = target.commitOn('loose', { 'deep/er/file': 'only here\n' }, { from: target.main });
    const tip = target.commitOn('loose', { 'deep/er/file': null, other: 'x' }, { from: first });
    target.git('update-ref -d refs/heads/loose');
    remove(target, tip + suffix);
    const writer = target.writer();
    await target.expectRefusal(() => writer.createRef('refs/heads/new', tip), 'MISSING_OBJECT', /is missing/);
    await target.expectRefusal(
      () => writer.createTag({ name: 'v1', oid: tip, message: 'Tag' }),
      'MISSING_OBJECT',
      /is missing/,
    );
  });

  test.each(['loose', 'packed'])(
    'also when Git removes what was %s and unreachable during the write',
    async (state) => {
      const template = Target.create();
      const oid = template.commitOn('gone', { 'new/file': 'only here\n' }, { from: template.main });
      if (state === 'packed') template.git('repack -adq');
      template.git('update-ref -d refs/heads/gone');
      template.hook('pre-receive', `${OUTSIDE_QUARANTINE}; git repack -adq && git prune --expire=2.weeks.ago`);
      for (const write of [
        (writer) => writer.createRef('refs/heads/new', oid),
        (writer) => writer.createTag({ name: 'v1', oid, message: 'Tag' }),
        (writer) => writer.mergeBranch({ base: 'main', head: oid }),
        (writer) => writer.cherryPick({ branch: 'main', expectedHeadOid: template.main, commitOid: oid }),
      ]) {
        const target = template.copy();
        for (const name of readdirSync(target.path, { recursive: true })) utimesSync(target.gitPath(name), 0, 1e9);
        await expect(write(target.writer({ hooks: 'run' }))).rejects.toMatchObject({ code: 'MISSING_OBJECT' });
        expect(target.refs()).toEqual(template.refs());
      }
    },
  );

  test('so the empty tree is stored for a tag of it', async () => {
    const target = Target.create();
    await target.writer().createTag({ name: 'v1', oid: target.git('hash-object -t tree /dev/null'), message: 'Tag' });
    target.expectSound();
  });

  test('but what a ref reaches already is trusted, and a ref to nothing can be mended', async () => {
    const target = Target.create();
    const child = target.commitOn('child', { more: 'x' }, { from: target.topic });
    target.git('update-ref -d refs/heads/child');
    remove(target, 'topic:a.txt');
    writeFile(target.gitPath('refs/heads/lost'), `${'e'.repeat(40)}\n`);
    await target.writer().updateRefs([{ name: 'refs/heads/lost', afterOid: child, force: true }]);
    expect(target.git('rev-parse lost')).toBe(child);
  });

  test.each([['--filter=blob:none'], ['--depth=1']])('a clone made with %s takes a commit', async (option) => {
    const origin = Target.create();
    origin.git('config uploadpack.allowFilter true');
    const clone = new Target(join(temporaryFolder(), 'clone.git'));
    origin.git(['clone', '-q', '--bare', option, `file://${origin.path}`, clone.path]);
    await clone.writer().createRef('refs/heads/old', await clone.edit({ moves: [{ from: 'src', to: 'moved' }] }));
    clone.expectSound();
    expect(clone.git('show old:moved/lib/c.js')).toBe('c');
  });
});
