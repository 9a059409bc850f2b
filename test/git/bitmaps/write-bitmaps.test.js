import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sortIndexesByKey } from '../../../src/git/lists/sort-indexes.js';
import { runNow } from '../../../src/git/runtime/pacer.js';
import { maintainRepository } from '../../../src/git/maintenance/maintain.js';
import { writeMultiPackIndex } from '../../../src/git/maintenance/midx/write-index.js';
import { repack } from '../../../src/git/maintenance/repack/repack.js';
import { applyEwah, encodeEwah } from '../../../src/git/odb/bitmap/ewah.js';
import { verifyRepository } from '../../../src/git/repository/verify-repository.js';
import { Bitset } from '../../../src/git/tables/bitset.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { gitIsAtLeast, writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { randomHistory, seededRandom } from '../../support/random-history.js';
import { addCommits, filesOf } from '../../support/storage.js';

/** Git compares the stored bitmap of `main` with a walk, and then serves a clone from the bitmaps. */
async function expectAccepted(store) {
  store.git('rev-list --test-bitmap main');
  for (const revision of ['--all', 'main~3']) {
    expect(store.reachable('--use-bitmap-index', revision)).toEqual(store.reachable(revision));
  }
  store.git(['-c', 'pack.allowPackReuse=true', 'clone', '-q', '--bare', '--no-local', '.', temporaryFolder()]);
  store.expectSound();
  const { view, pacer } = store.job();
  expect((await verifyRepository(view, pacer)).problems).toEqual([]);
}

test('any set of bits comes back from its compressed form', () => {
  const random = seededRandom(1);
  for (let run = 0; run < 200; run++) {
    const [bits, base] = [new Bitset(), new Bitset()];
    for (const set of [bits, base]) {
      for (let bit = 0, spans = random(6); spans > 0; spans--) {
        const [density, end] = [random(3), bit + random(400)];
        for (; bit < end; bit++) if (random(2) < density) set.add(bit);
      }
    }
    const decoded = new Bitset(2400).addAll(base);
    expect(applyEwah(encodeEwah(bits, base), decoded)).toBe(true);
    expect([...decoded.values()]).toEqual([...bits.values()]);
  }
});

test.each(['sha1', 'sha256'])('with %s, Git accepts the bitmaps of a repository as it grows', async (hash) => {
  const store = new Store(randomHistory(3, { size: 150, skew: 500, init: [`--object-format=${hash}`] }).path);
  await repack(store.job(), { strategy: 'full' });
  expect(filesOf(store, '.bitmap')).toEqual([store.packPath(`${store.packs()[0]}.bitmap`)]);
  await expectAccepted(store);
  for (const commits of [6, 1]) {
    addCommits(store, commits);
    await maintainRepository(store.job(), {}, () => undefined);
    expect(filesOf(store, '.bitmap').filter((path) => path.includes('multi-pack-index-'))).toHaveLength(1);
    await expectAccepted(store);
  }
});

test('a lone pack gets a bitmap where it is, and the reverse index that Git would give it', async () => {
  const store = Store.create();
  const name = store.addPack(80);
  store.git(['index-pack', '--rev-index', store.packPath(`${name}.pack`)]);
  const before = store.files();
  rmSync(store.packPath(`${name}.rev`));
  await maintainRepository(store.job(), { tasks: ['bitmap'] }, () => undefined);
  expect(store.files()).toEqual({ ...before, [`pack/${name}.bitmap`]: expect.any(String) });
  await expectAccepted(store);
});

test('offsets of any size are sorted', () => {
  const random = seededRandom(2);
  for (const bits of [0, 11, 12, 33, 53]) {
    const keys = Float64Array.from({ length: 20_000 }, () => (random(2 ** 26) * 2 ** 27 + random(2 ** 27)) % 2 ** bits);
    expect([...runNow(sortIndexesByKey(keys))]).toEqual([...keys.keys()].sort((a, b) => keys[a] - keys[b]));
  }
});

test("an index with a bitmap is Git's own, byte for byte", async () => {
  const ours = Store.scattered();
  ours.packWithGit(['main~5'], ['--revs']);
  const theirs = ours.copy();
  const preferredPack = `${ours.packs()[1]}.pack`;
  await writeMultiPackIndex(ours.job(), { bitmap: true, preferredPack });
  theirs.git(`multi-pack-index write --bitmap --preferred-pack=${preferredPack}`);
  await expectAccepted(ours);
  // Older Gits leave out the chunk that lets each pack be reused.
  if (gitIsAtLeast(2, 44)) expect(ours.files()['pack/multi-pack-index']).toBe(theirs.files()['pack/multi-pack-index']);
});

test.runIf(gitIsAtLeast(2, 50))('Git accepts a chain with a bitmap in each layer', async () => {
  const store = Store.scattered();
  for (let layer = 0; layer < 3; layer++) {
    await writeMultiPackIndex(store.job(), { bitmap: true, incremental: layer > 0 });
    await expectAccepted(store);
    store.addPack(3);
  }
  expect(filesOf(store, '.bitmap')).toHaveLength(3);
});

test('a pack without a commit gets a bitmap that Git reads', async () => {
  const store = Store.create();
  store.git(['tag', 'blob', store.writeObject('blob', 'No commit has this.\n')]);
  await repack(store.job(), { strategy: 'full' });
  expect(filesOf(store, '.bitmap')).toHaveLength(1);
  expect(store.run('rev-list --objects --all --use-bitmap-index'.split(' ')).stderr.toString()).toBe('');
  store.expectSound();
});

test.each([
  ['repack.writeBitmaps is off', (store) => store.git('config repack.writeBitmaps false')],
  ['it is shallow', (store) => writeFile(`${store.path}/shallow`, `${store.git('rev-parse main~2')}\n`)],
])('a bare repository gets none if %s', async (_, change) => {
  const store = Store.scattered();
  change(store);
  await maintainRepository(store.job(), {}, () => undefined);
  expect(filesOf(store, '.bitmap')).toEqual([]);
});

test('a fork that borrows its history is refused a bitmap, and stays as it was', async () => {
  const [lender, fork] = [Store.scattered(), Store.create()];
  writeFile(`${fork.path}/objects/info/alternates`, `${lender.path}/objects\n`);
  fork.git(['update-ref', 'refs/heads/main', lender.git('rev-parse main')]);
  Object.assign(fork, { commitCount: lender.commitCount }).addPack(1);
  const before = fork.files();
  await expect(repack(fork.job(), { strategy: 'full', bitmap: true })).rejects.toMatchObject({
    code: 'BAD_USER_INPUT',
    message: expect.stringContaining('alternate'),
  });
  expect(fork.files()).toEqual(before);
});
