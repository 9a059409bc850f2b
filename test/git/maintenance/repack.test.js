import { statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { repack } from '../../../src/git/maintenance/repack/repack.js';
import { writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { filesOf } from '../../support/storage.js';
import { atWriteSteps } from '../../support/write-steps.js';

const FULL = { strategy: 'full' };
const template = Store.scattered();
const loosePath = (store, oid) => `${store.path}/objects/${oid.slice(0, 2)}/${oid.slice(2)}`;
const looseCount = (store) => Number.parseInt(store.git('count-objects'));

function writeAged(store, text, time) {
  const oid = store.writeObject('blob', text);
  utimesSync(loosePath(store, oid), time, time);
  return oid;
}

/** Repacks, and checks that Git still reads every object. */
async function repacked(store, options) {
  const contents = store.contents();
  const result = await repack(store.job(), options);
  expect(store.contents()).toBe(contents);
  store.expectSound();
  expect(store.litter()).toEqual([]);
  return result;
}

describe('a geometric repack', () => {
  test('leaves the large packs untouched, and has nothing to do a second time', async () => {
    const store = Store.create();
    const [largest, large, ...small] = [40, 12, 1, 1, 1].map((commits) => store.addPack(commits));
    store.writeObject('blob', 'Loose.\n');
    const inodes = () => [largest, large].map((name) => statSync(store.packPath(`${name}.pack`)).ino);
    const before = inodes();
    const { written, removed } = await repacked(store);
    expect(removed.toSorted()).toEqual(small.toSorted());
    expect(store.packs()).toEqual([largest, large, ...written]);
    expect([inodes(), looseCount(store)]).toEqual([before, 0]);
    store.git('rev-list --test-bitmap main');
    const files = store.files();
    expect(await repack(store.job())).toMatchObject({ written: [], removed: [] });
    expect(store.files()).toEqual(files);
  });

  test.each([2, 3, 5])('ends with each pack %i times the next', async (factor) => {
    const store = Store.create();
    for (const commits of [50, 17, 9, 4, 2, 1]) store.addPack(commits);
    await repacked(store, { factor });
    const counts = store.packs().map((name) => store.oidsIn(name).length);
    counts.sort((a, b) => b - a);
    for (const [place, count] of counts.entries())
      expect(count).toBeGreaterThanOrEqual(factor * (counts[place + 1] ?? 0));
  });

  test('refuses a factor under 2', async () => {
    await expect(repack(template.job(), { factor: 1 })).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
  });
});

describe('a full repack', () => {
  test.each([{}, { freshDeltas: true }, { pathWalk: true, freshDeltas: true }])(
    'with %j writes what is reachable, newest commit first, and a cruft pack',
    async (options) => {
      const store = template.copy();
      const { written, sizeBefore, sizeAfter } = await repacked(store, { ...FULL, ...options });
      const [main, cruft] = written;
      expect(store.packs().toSorted()).toEqual(written.toSorted());
      expect(store.oidsIn(main)).toEqual(store.reachable('--all'));
      const entries = store.entriesOf(main).sort((a, b) => a.offset - b.offset);
      expect(entries.slice(0, 12).map(({ oid }) => oid)).toEqual(store.lines('rev-list main'));
      expect(filesOf(store, '.mtimes')).toEqual([store.packPath(`${cruft}.mtimes`)]);
      expect(sizeAfter).toBeLessThan(sizeBefore);
    },
  );

  test('keeps the age of each unreachable object, through a second repack too', async () => {
    const store = template.copy();
    const [old, recent, packed] = [1e9, 1.5e9, 1e9].map((time, index) => writeAged(store, `Litter ${index}`, time));
    store.touch(store.packWithGit([packed]), 1.6e9);
    await repacked(store, FULL);
    store.addPack(1);
    await repacked(store, FULL);
    store.git(['repack', '-dq', '--cruft', `--cruft-expiration=@${1.2e9} +0000`]);
    expect([old, recent, packed].map((oid) => store.run(['cat-file', '-e', oid]).status)).toEqual([1, 0, 0]);
  });

  test('an object that Git freshens meanwhile does not keep its old age', async () => {
    const start = template.copy();
    const [loose, packed] = ['Loose litter', 'Packed litter'].map((text) => writeAged(start, text, 1e9));
    start.touch(start.packWithGit([packed]), 1e9);
    start.git('prune-packed');
    let isDone = false;
    const freshen = (_, call) => {
      if (isDone || !/^rename \S*tmp_/.test(call)) return;
      isDone = true;
      for (const text of ['Loose litter', 'Packed litter']) start.writeObject('blob', text);
    };
    await atWriteSteps(freshen, () => repack(start.job(), FULL));
    start.git('gc -q --cruft --prune=1.day.ago');
    for (const oid of [loose, packed]) start.git(['cat-file', '-e', oid]);
    expect(isDone).toBe(true);
  });

  test('takes an object that has become reachable out of the cruft pack', async () => {
    const store = template.copy();
    await repacked(store, FULL);
    store.git([
      'tag',
      'found',
      store.oidsIn(
        filesOf(store, '.mtimes')[0]
          .match(/pack-\w+/g)
          .at(-1),
      )[0],
    ]);
    await repacked(store, FULL);
    expect(filesOf(store, '.mtimes')).toEqual([]);
  });
});

describe.each(['geometric', 'full'])('a %s repack', (strategy) => {
  test('leaves a kept pack, and does not copy its objects', async () => {
    const store = template.copy();
    const kept = store.packs()[0];
    writeFile(store.packPath(`${kept}.keep`), '');
    const { written } = await repacked(store, { strategy });
    const keptOids = store.oidsIn(kept);
    expect(store.oidsIn(written[0]).filter((oid) => keptOids.includes(oid))).toEqual([]);
    store.git('rev-list --test-bitmap main');
  });

  test('combines promisor packs only with each other', async () => {
    const store = template.copy();
    const promisors = store.packs().slice(0, 2);
    const promised = promisors.flatMap((name) => store.oidsIn(name)).sort();
    for (const name of promisors) writeFile(store.packPath(`${name}.promisor`), '');
    await repacked(store, { strategy });
    const marked = filesOf(store, '.promisor').map((path) => path.match(/pack-\w+/g).at(-1));
    expect(marked.map((name) => store.oidsIn(name))).toEqual([promised]);
  });

  test('copies nothing from an alternate, and leaves it alone', async () => {
    const [lender, fork] = [template.copy(), Store.create()];
    writeFile(`${fork.path}/objects/info/alternates`, `${lender.path}/objects\n`);
    fork.git(['update-ref', 'refs/heads/main', lender.git('rev-parse main')]);
    fork.commitCount = lender.commitCount;
    const own = [1, 1].flatMap((commits) => fork.oidsIn(fork.addPack(commits))).sort();
    const { written } = await repacked(fork, { strategy });
    expect(written.map((name) => fork.oidsIn(name))).toEqual([own]);
    expect(lender.files()).toEqual(template.files());
  });

  test('is FORBIDDEN under preciousObjects', async () => {
    const store = template.copy();
    store.git('config extensions.preciousObjects true');
    await expect(repack(store.job(), { strategy })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    expect(store.files()).toEqual(template.files());
  });

  test('removes nothing if an object is damaged', async () => {
    const store = template.copy();
    const [name] = store.packs();
    const { offset } = store.entriesOf(name).find(({ type }) => type === 'blob');
    store.damage(store.packPath(`${name}.pack`), offset + 30);
    const before = store.files();
    await expect(repack(store.job(), { strategy })).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
    expect(store.files()).toEqual(before);
  });
});
