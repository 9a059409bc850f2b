import { readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { gitIsAtLeast } from '../../support/git.js';
import { files, FORMATS, manyFiles, Target, ZERO } from '../../support/writes.js';

let template;
beforeAll(() => void (template = Target.create()));

const listing = (target, revision = 'main') =>
  target.lines(['ls-tree', '-r', '--format=%(objectmode) %(path)', revision]);

test.each(FORMATS)('with %s, random changes give the tree and the commit that Git makes', async (_, init) => {
  const target = Target.create({ init });
  const writer = target.writer();
  const path = fc
    .array(fc.constantFrom('a', 'a.b', 'a0', 'src'), { minLength: 1, maxLength: 3 })
    .map((names) => names.join('/'));
  const isInside = (one, folder) => one.startsWith(`${folder}/`);
  for (const [round, [added, deleted]] of fc
    .sample(fc.tuple(fc.uniqueArray(path, { maxLength: 3 }), fc.uniqueArray(path)), 12)
    .entries()) {
    const parent = target.git('rev-parse main');
    const present = target.lines('ls-tree -r --name-only main');
    const additions = added.filter((one) => !added.some((other) => isInside(one, other)));
    const isInTheWay = (one) => additions.some((other) => isInside(one, other) || isInside(other, one));
    const deletions = present.filter((one) => !additions.includes(one) && (deleted.includes(one) || isInTheWay(one)));
    const contents = Object.fromEntries(additions.map((one) => [one, `${round} ${one}`]));
    const oid = await target.edit(
      { additions: files(contents), deletions: deletions.map((one) => ({ path: one })) },
      writer,
    );
    target.commitOn(
      'expected',
      { ...Object.fromEntries(deletions.map((one) => [one, null])), ...contents },
      { from: parent },
    );
    const date = target.git(['log', '-1', '--format=%cd', '--date=raw', oid]);
    const env = Object.fromEntries(
      ['AUTHOR', 'COMMITTER'].flatMap((role) =>
        Object.entries({ NAME: 'Test Writer', EMAIL: 'writer@example.com', DATE: date }).map(([key, value]) => [
          `GIT_${role}_${key}`,
          value,
        ]),
      ),
    );
    expect(oid).toBe(target.git(['commit-tree', '-m', 'Edit', '-p', parent, 'expected^{tree}'], { env }));
  }
  target.expectSound();
});

test('modes are kept or set, and folders move whole', async () => {
  const target = template.copy();
  target.commitOn('main', { run: ['100755', 'old'], link: ['120000', 'a.txt'] }, { from: target.main });
  await target.edit({
    additions: [
      ...files({ run: 'new', link: 'a file now', 'code/new.js': 'n' }),
      { path: 'pointer', contents: 'run', mode: 0o120000 },
      { path: 'module', contents: `${'a'.repeat(40)}\n`, mode: 0o160000 },
    ],
    deletions: [{ path: 'src/b.js' }],
    moves: [
      { from: 'src', to: 'code' },
      { from: 'a.txt', to: 'a.txt/inside' },
    ],
  });
  expect(listing(target)).toEqual([
    '100644 a.txt/inside',
    '100644 code/lib/c.js',
    '100644 code/new.js',
    '100644 link',
    '160000 module',
    '120000 pointer',
    '100755 run',
  ]);
  await target.edit({ deletions: target.lines('ls-tree --name-only main').map((path) => ({ path })) });
  expect(listing(target)).toEqual([]);
  target.expectSound();
});

test('a name that is not UTF-8 is edited under the name that it is shown with', async () => {
  const target = template.copy();
  target.commitOn('main', { '"caf\\351"': 'old' }, { from: target.main });
  await target.edit({ additions: files({ 'caf\ufffd': 'new' }) });
  expect(target.git('diff --name-status main^ main')).toBe('M\t"caf\\351"');
});

test.each([
  ...['', '/a', 'a/', 'a//b'].map((path) => [{ additions: files({ [path]: '' }) }, /slash/]),
  ...['..', 'a/./b'].map((path) => [{ additions: files({ [path]: '' }) }, /plain name/]),
  ...['.git', 'x/.GiT/y', 'GIT~1/y', '.git. ', 'x\\.git', '.g\u200cit'].map((path) => [
    { additions: files({ [path]: '' }) },
    /as \.git/,
  ]),
  [{ additions: files({ 'a\0b': '' }) }, /NUL/],
  [{ additions: files({ 'a.txt/below': '' }) }, /below the file "a.txt"/],
  [{ additions: files({ new: '', 'new/below': '' }) }, /below the file "new"/],
  [{ additions: files({ src: '' }) }, /is a folder/],
  ...['https://a*b/x', 'https://a:0/x', 'https://a/%x', 'https://a/x/../..'].map((url) => [
    { additions: files({ '.gitmodules': `[submodule "x"]\nurl = ${url}\n` }) },
    /forbidden setting/,
  ]),
  [{ additions: files({ '.gitmodules': '[submodule "x.url\0"]\nx = -x\n' }) }, /valid config/],
  [{ additions: files({ '.gitmodules': '[submodule "x"]\nurl = --upload-pack=x\n' }) }, /forbidden setting/],
  ...['.gitmodules', 'GI7EB~10', '~1000000'].map((path) => [
    { additions: [{ path, contents: 'x', mode: 0o120000 }] },
    /symbolic link/,
  ]),
  [{ additions: [{ path: 'x', contents: 'x', mode: 644 }] }, /mode 644/],
  [{ additions: [{ path: 'x', contents: 'x', mode: 0o160000 }] }, /submodule/],
  [{ additions: files({ 'a.txt': '' }), deletions: [{ path: 'a.txt' }] }, /more than once/],
  [{ deletions: [{ path: 'a.txt/below' }] }, /does not exist/],
  [{ moves: [{ from: 'absent', to: 'x' }] }, /does not exist/],
  [{ moves: [{ from: 'a.txt', to: 'src/b.js' }] }, /already exists/],
  [{ moves: [{ from: 'src', to: '.git' }] }, /as \.git/],
  [{ message: { headline: ' \n' } }, /empty/],
  [{ message: { headline: 'x', body: '\0' } }, /NUL/],
  [{ author: { name: 'x\nparent 1', email: 'x@example.com' } }, /author has .* control/],
  [{ author: { name: 'x', email: 'x> 1 +0000' } }, /author has an angle/],
  [{ author: { name: 'x', email: 'x', date: new Date(-1000) } }, /before 1970/],
])('%j is refused', (changes, message) =>
  template.expectRefusal(() => template.edit(changes), 'BAD_USER_INPUT', message),
);

test('only the trees on the way to a change are read', async () => {
  const target = template.copy();
  const oid = target.git('rev-parse main:src/lib');
  rmSync(target.gitPath(`objects/${oid.slice(0, 2)}/${oid.slice(2)}`));
  await target.edit({ additions: files({ 'src/b.js': 'changed' }) });
  expect(target.git('rev-parse main:src/lib')).toBe(oid);
});

test('many objects go in as one pack, which the list of packs names', async () => {
  const target = template.copy();
  target.git('update-server-info');
  const loose = target.git('count-objects');
  await target.edit({ additions: manyFiles(100) });
  const [index] = readdirSync(target.gitPath('objects/pack')).filter((name) => name.endsWith('.idx'));
  expect(
    target.lines(['show-index'], { input: Buffer.from(target.snapshot()[`objects/pack/${index}`], 'latin1') }),
  ).toHaveLength(103);
  expect(target.snapshot()['objects/info/packs']).toContain(index.replace('idx', 'pack'));
  expect([target.git('count-objects'), target.litter()]).toEqual([loose, []]);
  target.expectSound();
});

test('an old unreachable object that a write comes to use is new again', async () => {
  const target = template.copy();
  target.git('update-ref -d refs/heads/topic');
  const paths = [target.writeObject('blob', 'Again.'), target.topic].map((oid) =>
    target.gitPath(`objects/${oid.replace(/^../, '$&/')}`),
  );
  for (const path of paths) utimesSync(path, 1000, 1000);
  await target.edit({ additions: files({ again: 'Again.' }) });
  await target.writer().createRef('refs/heads/back', target.topic);
  for (const path of paths) expect(statSync(path).mtimeMs).toBeGreaterThan(1e12);
});

test('a tag is the object that git mktag makes, for any type', async () => {
  const target = template.copy();
  const writer = target.writer();
  for (const [name, revision, type] of [
    ['a', 'main', 'commit'],
    ['b/é', 'main:src', 'tree'],
    ['c', 'a', 'tag'],
  ]) {
    const object = target.git(`rev-parse ${revision}`);
    const oid = await writer.createTag({ name, oid: object, message: 'Say\n\nmore' });
    const date = target.git(['for-each-ref', '--format=%(taggerdate:raw)', `refs/tags/${name}`]);
    const input = `object ${object}\ntype ${type}\ntag ${name}\ntagger Test Writer <writer@example.com> ${date}\n\nSay\n\nmore\n`;
    expect(oid).toBe(target.git('mktag', { input }));
  }
  await target.expectRefusal(
    () => writer.createTag({ name: 'a', oid: target.main, message: 'x' }),
    'BAD_USER_INPUT',
    /already exists/,
  );
});

describe('mergeBranch', () => {
  const merge = (target, options) => target.writer().mergeBranch({ base: 'main', head: 'topic', ...options });

  test.each([
    ['MERGE', "Merge branch 'topic'"],
    ['SQUASH', "Squash branch 'topic'"],
  ])('by %s, and then again', async (method, subject) => {
    const target = template.copy();
    const oid = await merge(target, { method, authorEmail: 'other@example.com' });
    const parents = method === 'MERGE' ? `${target.main} ${target.topic}` : target.main;
    const tree = target.git(`merge-tree --write-tree ${target.main} topic`);
    expect(target.git(['log', '-1', '--format=%H|%T|%P|%ae|%s', 'main'])).toBe(
      `${oid}|${tree}|${parents}|other@example.com|${subject}`,
    );
    expect(await merge(target, { method })).toBeUndefined();
    expect(target.git('rev-parse main')).toBe(oid);
  });

  test('fast-forwards only when asked, and only if it can', async () => {
    const target = template.copy();
    await target.expectRefusal(() => merge(target, { method: 'FAST_FORWARD' }), 'BAD_USER_INPUT', /not a fast-forward/);
    for (const name of ['one', 'two']) target.git(`branch ${name} ${target.base}`);
    expect(await merge(target, { base: 'one', method: 'FAST_FORWARD' })).toBe(target.topic);
    await merge(target, { base: 'two' });
    expect(target.git(['log', '-1', '--format=%P %s', 'two'])).toBe(
      `${target.base} ${target.topic} Merge branch 'topic' into two`,
    );
  });

  test('refuses conflicts, unrelated histories, absent names and a stale base', async () => {
    const target = template.copy();
    target.commitOn('clash', { 'a.txt': 'other', fine: 'x' }, { from: target.base });
    target.commitOn('unrelated', { x: 'x' });
    const { details } = await target.expectRefusal(() => merge(target, { head: 'clash' }), 'MERGE_CONFLICT', /"a.txt"/);
    expect(details.paths).toEqual(['a.txt']);
    await target.expectRefusal(() => merge(target, { head: 'unrelated' }), 'BAD_USER_INPUT', /no history in common/);
    for (const side of ['base', 'head'])
      await target.expectRefusal(() => merge(target, { [side]: 'absent' }), 'NOT_FOUND', /absent/);
    await target.expectRefusal(() => merge(target, { expectedBaseOid: target.base }), 'STALE_DATA', target.main);
  });

  test('refuses a clean merge that git fsck would refuse', async () => {
    const target = template.copy();
    const modules = (url) => `[submodule "x"]\nurl = ${url}\n${'# the same\n'.repeat(10)}`;
    const from = target.commitOn('main', { draft: modules('../x') }, { from: target.main });
    target.commitOn('edit', { draft: modules('--upload-pack=x') }, { from });
    target.commitOn('main', { draft: null, '.gitmodules': modules('../x') }, { from });
    const attempt = () => target.writer().mergeBranch({ base: 'main', head: 'edit' });
    await target.expectRefusal(attempt, 'BAD_USER_INPUT', /forbidden setting/);
  });

  test('merges that race are made one on top of the other', async () => {
    const target = template.copy();
    target.commitOn('other', { other: 'x' }, { from: target.base });
    await Promise.all([merge(target), merge(target, { head: 'other' })]);
    expect(target.lines('branch --no-merged main')).toEqual([]);
  });
});

describe('cherryPick and revertCommit', () => {
  const apply = (target, method, commitOid, options) =>
    target.writer()[method]({ branch: 'main', expectedHeadOid: target.git('rev-parse main'), commitOid, ...options });

  test('give the tree, the author and the message that Git gives', async () => {
    const target = template.copy();
    const header = 'author Zoë <zoe@example.com> 1600000000 -0330\n';
    const change = target.commitOn(
      'topic',
      { new: 'x', 'src/b.js': null },
      { from: target.topic, header, message: 'Two\nlines\n\nBody' },
    );
    const side = target.commitOn('side', { side: 'x' }, { from: target.base });
    const merge = target.commitOn('topic', { side: 'x' }, { from: change, merge: side });
    const tree = new Target(`${target.path}-tree`);
    target.git(['worktree', 'add', '-q', '--detach', tree.path, 'main']);
    for (const [method, verb, oid, mainline] of [
      ['cherryPick', 'cherry-pick', change],
      ['cherryPick', 'cherry-pick', merge, 1],
      ['revertCommit', 'revert', merge, 1],
      ['revertCommit', 'revert', change],
      ...(gitIsAtLeast(2, 43) ? [['revertCommit', 'revert', undefined]] : []),
    ]) {
      const commitOid = oid ?? target.git('rev-parse main');
      await apply(target, method, commitOid, { mainline });
      tree.git([verb, '--no-edit', ...(mainline ? ['-m', '1'] : []), commitOid]);
      const format = `--format=%T %B${verb === 'revert' ? '' : ' %an %ae %ai'}`;
      expect(target.git(['log', '-1', format, 'main'])).toBe(tree.git(['log', '-1', format]));
    }
  });

  test('refuse what changes nothing, conflicts, or has no clear parent', async () => {
    const target = template.copy();
    const merge = target.commitOn('merged', {}, { from: target.main, merge: target.topic });
    await target.expectRefusal(() => apply(target, 'cherryPick', target.main), 'BAD_USER_INPUT', /change nothing/);
    await target.expectRefusal(() => apply(target, 'revertCommit', target.base), 'MERGE_CONFLICT', /a.txt/);
    await target.expectRefusal(() => apply(target, 'cherryPick', merge), 'BAD_USER_INPUT', /give mainline/);
    await target.expectRefusal(
      () => apply(target, 'cherryPick', merge, { mainline: 3 }),
      'BAD_USER_INPUT',
      /no parent number 3/,
    );
    await target.expectRefusal(
      () => apply(target, 'cherryPick', target.topic, { expectedHeadOid: ZERO }),
      'STALE_DATA',
      /already exists/,
    );
  });
});
