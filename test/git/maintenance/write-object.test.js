import { statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { writeObject } from '../../../src/git/maintenance/loose/write-object.js';
import { gitIsAtLeast, writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';

const loosePath = (store, oid) => `${store.path}/objects/${oid.slice(0, 2)}/${oid.slice(2)}`;
const write = (store, type, text) => writeObject(store.job(), type, Buffer.from(text, 'latin1'));
const isFresh = (path) => statSync(path).mtimeMs > Date.now() - 600_000;

test.each(['sha1', 'sha256'])('Git reads each type back under its name, in %s', async (hash) => {
  const origin = Store.create({ init: [`--object-format=${hash}`] });
  origin.addPack(1);
  origin.git('tag -m Release v1 main');
  const store = Store.create({ init: [`--object-format=${hash}`] });
  for (const oid of origin.reachable('v1')) {
    const type = origin.git(['cat-file', '-t', oid]);
    expect(await writeObject(store.job(), type, origin.bytes(['cat-file', type, oid]))).toBe(oid);
  }
  expect(store.contents()).toBe(origin.contents());
  expect(store.litter()).toEqual([]);
  store.expectSound();
});

describe('an object that is there already', () => {
  test('is freshened, loose or packed', async () => {
    const store = Store.scattered();
    const loose = loosePath(store, store.writeObject('blob', 'old'));
    utimesSync(loose, 1, 1);
    const [before, newest] = [store.files(), store.packs().at(-1)];
    await write(store, 'blob', 'old');
    await write(store, 'commit', store.bytes(['cat-file', 'commit', 'main']).toString('latin1'));
    expect(store.files()).toEqual(before);
    expect([loose, store.packPath(`${newest}.pack`)].map(isFresh)).toEqual([true, true]);
  });

  test('in a cruft pack or an alternate gets a loose copy, and those stay untouched', async () => {
    const [store, lender] = [Store.create(), Store.create()];
    store.writeObject('blob', 'cruft');
    const cruft = store.packWithGit([], ['--cruft']);
    store.git('prune-packed');
    const lent = loosePath(lender, lender.writeObject('blob', 'lent'));
    utimesSync(lent, 1, 1);
    writeFile(`${store.path}/objects/info/alternates`, `${lender.path}/objects\n`);
    for (const text of ['cruft', 'lent'])
      expect(isFresh(loosePath(store, await write(store, 'blob', text)))).toBe(true);
    expect([lent, store.packPath(`${cruft}.pack`)].map(isFresh)).toEqual([false, false]);
  });

  test('but damaged is written again', async () => {
    const store = Store.create();
    const oid = store.writeObject('blob', 'some content');
    store.damage(loosePath(store, oid), -8);
    await write(store, 'blob', 'some content');
    expect(store.git(['cat-file', 'blob', oid])).toBe('some content');
  });
});

describe('the check of the content', () => {
  const store = Store.create();
  const OID = 'a'.repeat(40);
  const WHO = 'Test Author <author@example.com> 1700000000 +0100';
  const commit = (author = WHO, rest = '\nText\n') => `tree ${OID}\nauthor ${author}\ncommitter ${WHO}\n${rest}`;
  const tag = (rest, name = 'v1') => `object ${OID}\ntype commit\ntag ${name}\n${rest}`;
  const entry = (mode, name, oid = OID) => `${mode} ${name}\0${Buffer.from(oid, 'hex').toString('latin1')}`;
  const modules = (text) => entry(100644, '.gitmodules', store.writeObject('blob', `[submodule "a"]\n${text}\n`));

  test.each([
    ['commit', 'no message', commit(WHO, ''), undefined],
    ['commit', 'more headers', commit(WHO, 'encoding latin1\ngpgsig a\n b\n\nText'), undefined],
    ['commit', 'an empty name and address', commit(' <> 0 +0000'), undefined],
    ['commit', 'no content', '', /header does not end/],
    ['commit', 'no tree', commit().slice(46), /"tree" line is expected/],
    ['commit', 'a short parent', commit().replace('author', 'parent abc\nauthor'), /"parent" line has no sha1/],
    ['commit', 'two authors', commit(`${WHO}\nauthor ${WHO}`), /"committer" line is expected/],
    ['commit', 'no address', commit('Test Author 1 +0000'), /no address/],
    ['commit', 'a long zone', commit(`${WHO}00`), /zone/],
    ['commit', 'a padded time', commit(WHO.replace(' 17', ' 017')), /leading zero/],
    ['commit', 'a huge time', commit(WHO.replace(' 17', ' 999999999917')), /too large/],
    ['commit', 'a NUL', commit(WHO, '\nA\0B'), /NUL/],
    ['tag', 'a message', tag(`tagger ${WHO}\n\nText\n`), undefined],
    ['tag', 'more headers', tag(`tagger ${WHO}\nextra header\n\nText\n`), undefined],
    ['tag', 'no tagger', tag('\nText\n'), /"tagger" line is expected/],
    ['tag', 'a bad name', tag(`tagger ${WHO}\n\n`, 'a..b'), /invalid name/],
    ['tag', 'an unknown type', tag(`tagger ${WHO}\n\n`).replace('commit', 'thing'), /unknown type/],
    ['tree', 'no entry', '', undefined],
    ['tree', 'a folder after a longer name', entry(100644, 'a.c') + entry(40000, 'a'), undefined],
    ['tree', 'plain submodules', modules('url = ../a.git'), undefined],
    ['tree', 'a cut entry', entry(100644, 'a').slice(0, -1), /entry at byte 0/],
    ['tree', 'the wrong order', entry(100644, 'b') + entry(100644, 'a'), /out of order/],
    ['tree', 'a name twice', entry(100644, 'a') + entry(100644, 'a.c') + entry(40000, 'a'), /twice/],
    ['tree', 'a padded mode', entry('040000', 'a'), /invalid mode/],
    ['tree', 'a slash', entry(100644, 'a/b'), /not a plain name/],
    ['tree', 'the null oid', entry(100644, 'a', '0'.repeat(40)), /null/],
    ['tree', '.git in disguise', entry(40000, '.GIT. '), /as \.git/],
    ['tree', 'a linked .gitmodules', entry(120000, '.gitmodules'), /symbolic link/],
  ])('of a %s with %s agrees with Git', async (type, _, text, fault) => {
    const input = Buffer.from(text, 'latin1');
    // Older versions check little more than that they can parse it.
    if (gitIsAtLeast(2, 40)) {
      expect(store.run(['hash-object', '-t', type, '--stdin'], { input }).status === 0).toBe(fault === undefined);
    }
    const writing = write(store, type, text);
    if (fault)
      await expect(writing).rejects.toMatchObject({ code: 'BAD_USER_INPUT', message: expect.stringMatching(fault) });
    else expect(store.bytes(['cat-file', type, await writing])).toEqual(input);
  });

  test.each(['url = -x', 'path = -x', 'update = !run', 'url = https://example.com/%0a'])(
    'refuses a tree whose .gitmodules has "%s", which `git fsck` reports',
    async (setting) => {
      const tree = modules(setting);
      await expect(write(store, 'tree', tree)).rejects.toThrow(/forbidden setting/);
      const twin = Store.create();
      twin.writeObject('blob', `[submodule "a"]\n${setting}\n`);
      twin.writeObject('tree', Buffer.from(tree, 'latin1'));
      expect(twin.run(['fsck']).stderr.toString()).toContain('gitmodules');
    },
  );
});
