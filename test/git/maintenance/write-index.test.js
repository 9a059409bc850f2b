import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, truncateSync, appendFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { writeMultiPackIndex } from '../../../src/git/maintenance/midx/write-index.js';
import { gitIsAtLeast, writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';

const indexOf = (store) => readFileSync(store.packPath('multi-pack-index'));
const indexFiles = (store) => Object.keys(store.files()).filter((name) => name.includes('multi-pack-index'));

/** Three packs, and two newer ones that repeat parts of them. */
function overlapping(options) {
  const store = Store.scattered(options);
  store.packWithGit(['main~2'], ['--revs']);
  store.packWithGit(['main', '^main~6'], ['--revs']);
  return store;
}

/** Git writes in the same folder, since the order of its listing decides between packs of the same second. */
async function expectSameAsGit(store, options = {}) {
  const path = store.packPath('multi-pack-index');
  const previous = existsSync(path) && indexOf(store);
  store.git([
    'multi-pack-index',
    'write',
    ...(options.preferredPack ? [`--preferred-pack=${options.preferredPack}`] : []),
  ]);
  const expected = indexOf(store);
  if (previous) writeFile(path, previous);
  else rmSync(path);
  await writeMultiPackIndex(store.job(), options);
  expect(indexOf(store).toString('hex')).toBe(expected.toString('hex'));
}

describe('the index is the one that Git writes', () => {
  test.each(['sha1', 'sha256'])('with duplicates, in %s', (hash) =>
    expectSameAsGit(overlapping({ init: [`--object-format=${hash}`] })),
  );

  test('with a preferred pack, even the oldest', async () => {
    const store = overlapping();
    await expectSameAsGit(store, { preferredPack: `${store.packs()[0]}.pack` });
    expect(store.job().view.odb.locate(store.git('rev-parse main~11')).pack.baseName).toBe(store.packs()[0]);
  });

  test('with packs of the same second', async () => {
    const store = overlapping();
    for (const pack of store.packs()) store.touch(pack, 1e9);
    await expectSameAsGit(store);
  });

  test('over an earlier index', async () => {
    const store = overlapping();
    store.git('multi-pack-index write');
    store.touch(store.packs()[0]);
    store.packWithGit(['main~9'], ['--revs']);
    await expectSameAsGit(store);
  });

  test('with an empty pack, a version 1 index and 64-bit offsets that need not be', async () => {
    const store = Store.scattered();
    store.packWithGit([]);
    store.packWithGit(['main~3'], ['--revs', '--index-version=1']);
    store.packWithGit(['main~7'], ['--revs', '--index-version=2,64']);
    await expectSameAsGit(store);
  });

  test.each([2 ** 31 + 5, 2 ** 32 + 5])('with an entry at offset %d', async (offset) => {
    const store = Store.scattered();
    addSparsePack(store, [12, 2 ** 31 + 1, offset]);
    await expectSameAsGit(store);
    expect(indexOf(store).includes('LOFF')).toBe(offset > 2 ** 32);
  });
});

/** A pack that is all holes, with an index that claims entries at these offsets. */
function addSparsePack(store, offsets) {
  const words = (...values) => Buffer.from(values.map((value) => value.toString(16).padStart(8, '0')).join(''), 'hex');
  const checksum = Buffer.alloc(20, 0xaa);
  const large = offsets.filter((offset) => offset >= 2 ** 31);
  const body = Buffer.concat([
    words(0xff744f63, 2, ...Array.from({ length: 256 }, (_, byte) => Math.min(byte, offsets.length))),
    ...offsets.map((_, index) => Buffer.alloc(20, index + 1)),
    words(...offsets.map(() => 0)),
    words(...offsets.map((offset) => (offset < 2 ** 31 ? offset : 2 ** 31 + large.indexOf(offset)))),
    words(...large.flatMap((offset) => [Math.floor(offset / 2 ** 32), offset % 2 ** 32])),
    checksum,
  ]);
  const path = store.packPath(`pack-${checksum.toString('hex')}`);
  writeFile(`${path}.idx`, Buffer.concat([body, createHash('sha1').update(body).digest()]));
  writeFile(`${path}.pack`, words(0x5041434b, 2, offsets.length));
  truncateSync(`${path}.pack`, offsets.at(-1) + 100);
  appendFileSync(`${path}.pack`, checksum);
}

test('without a pack there is no file, and a stale one goes', async () => {
  const store = Store.scattered();
  store.git('multi-pack-index write');
  for (const name of Object.keys(store.files()))
    if (name.startsWith('pack/pack-')) rmSync(store.packPath(`../${name}`));
  for (const incremental of [false, true]) {
    await writeMultiPackIndex(store.job(), { incremental });
    expect(indexFiles(store)).toEqual([]);
  }
});

test('an empty, unknown or borrowed preferred pack is refused', async () => {
  const lender = Store.scattered();
  const store = Store.create();
  store.addPack(1);
  writeFile(store.packPath('../info/alternates'), `${lender.path}/objects\n`);
  const empty = store.packWithGit([]);
  const before = store.files();
  for (const [preferredPack, cause] of [
    [empty, /is empty/],
    ['', /not one of/],
    ['../../HEAD', /not one of/],
    [lender.packs()[0], /not one of/],
  ]) {
    await expect(writeMultiPackIndex(store.job(), { preferredPack })).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringMatching(cause),
    });
  }
  expect(store.files()).toEqual(before);
});

test('an index with a bitmap gets a new one, unless it is told not to', async () => {
  const store = Store.scattered();
  store.git('multi-pack-index write --bitmap');
  for (const change of [() => store.addPack(1), () => store.damage(store.packPath('multi-pack-index'), -30)]) {
    change();
    await writeMultiPackIndex(store.job());
    expect(indexFiles(store)).toEqual(['pack/multi-pack-index', expect.stringMatching(/\.bitmap$/)]);
    store.git('rev-list --test-bitmap main');
  }
  await writeMultiPackIndex(store.job(), { bitmap: false });
  expect(indexFiles(store)).toEqual(['pack/multi-pack-index']);
  store.expectSound();
});

test('a damaged index is replaced, and a damaged pack index is refused', async () => {
  const store = Store.scattered();
  store.git('multi-pack-index write');
  const sound = indexOf(store);
  store.damage(store.packPath('multi-pack-index'), -30);
  await writeMultiPackIndex(store.job());
  expect(indexOf(store)).toEqual(sound);

  const file = `objects/pack/${store.packs()[1]}.idx`;
  store.damage(`${store.path}/${file}`, -45);
  await expect(writeMultiPackIndex(store.job())).rejects.toMatchObject({ code: 'CORRUPT_DATA', details: { file } });
  expect(indexOf(store)).toEqual(sound);
});

describe('an incremental write', () => {
  const layersOf = (store) =>
    store
      .job()
      .view.odb.local.packSet.storedMidx.midx.layers.map((layer) => [layer.packNames.length, layer.oids.count]);

  test('keeps a single file as the first layer, and adds only what is new', async () => {
    const store = Store.scattered();
    store.git('multi-pack-index write');
    const count = store.reachable('main').length;
    store.addPack(2);
    store.packWithGit(['main~1'], ['--revs']);
    await writeMultiPackIndex(store.job(), { incremental: true });
    expect(layersOf(store)).toEqual([
      [3, count],
      [2, store.reachable('main').length - count],
    ]);
    const files = store.files();
    expect(files['pack/multi-pack-index']).toBeUndefined();
    await writeMultiPackIndex(store.job(), { incremental: true });
    expect(store.files()).toEqual(files);
    store.expectSound();

    await writeMultiPackIndex(store.job());
    expect(indexFiles(store)).toEqual(['pack/multi-pack-index']);
  });

  test('starts anew on a chain that names a missing pack', async () => {
    const store = Store.scattered();
    await writeMultiPackIndex(store.job(), { incremental: true });
    const [oldest] = store.packs();
    store.packWithGit(['main'], ['--revs']);
    for (const extension of ['idx', 'pack']) rmSync(store.packPath(`${oldest}.${extension}`));
    await writeMultiPackIndex(store.job(), { incremental: true });
    expect(layersOf(store)).toEqual([[3, store.reachable('main').length]]);
    expect(indexFiles(store)).toHaveLength(3);
  });

  test.runIf(gitIsAtLeast(2, 47))('gives the files that Git gives', async () => {
    const store = Store.scattered();
    store.git('multi-pack-index write --bitmap');
    for (let layer = 0; layer < 2; layer++) {
      store.addPack(2);
      const twin = store.copy();
      twin.git('multi-pack-index write --incremental');
      await writeMultiPackIndex(store.job(), { incremental: true });
      expect(store.files()).toEqual(twin.files());
    }
  });
});
