import { readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { expireMultiPackIndex } from '../../../src/git/maintenance/midx/expire.js';
import { repackMultiPackIndex } from '../../../src/git/maintenance/midx/repack.js';
import { writeMultiPackIndex } from '../../../src/git/maintenance/midx/write-index.js';
import { writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { atWriteSteps, withFailingCalls } from '../../support/write-steps.js';

function indexed(prepare = () => undefined, options = undefined) {
  const store = Store.scattered(options);
  prepare(store, store.packs());
  store.git('multi-pack-index write');
  return store;
}

const mark = (store, pack, extension) => writeFile(store.packPath(`${pack}.${extension}`), '');
const packAll = (store) => store.packWithGit(['main'], ['--revs']);
const named = (packs) => packs.map((pack) => `${pack}.pack`).sort();

describe('a repack', () => {
  test.each(['sha1', 'sha256'])('and an expiry leave one pack with every object, in %s', async (hash) => {
    const store = indexed((made) => made.packWithGit([made.writeObject('blob', 'Unreachable.\n')]), {
      init: [`--object-format=${hash}`],
    });
    store.git('prune-packed');
    const [contents, packs] = [store.contents(), store.packs()];
    const combined = await repackMultiPackIndex(store.job());
    store.expectSound();
    expect((await expireMultiPackIndex(store.job())).sort()).toEqual(named(packs));
    expect(store.packs()).toEqual([combined]);
    expect(store.contents()).toBe(contents);
    expect(store.litter()).toEqual([]);
    store.expectSound();
    expect(await repackMultiPackIndex(store.job())).toBeUndefined();
  });

  test('takes the batch that Git takes', async () => {
    const start = indexed((store) => {
      store.addPack(1);
      store.addPack(1);
      store.packWithGit(['main~4', '^main~6'], ['--revs']);
    });
    const sizes = start.packs().map((pack) => statSync(start.packPath(`${pack}.pack`)).size);
    const outcomes = new Set();
    for (const size of [1, Math.min(...sizes) + 500, sizes[0] + 200, sizes[0] + sizes[1] + 200, 2 ** 30]) {
      const [store, twin] = [start.copy(), start.copy()];
      twin.git(['multi-pack-index', 'repack', `--batch-size=${size}`]);
      const expected = twin.packs().find((pack) => !start.packs().includes(pack));
      const combined = await repackMultiPackIndex(store.job(), size);
      expect(combined && store.oidsIn(combined), `at ${size}`).toEqual(expected && twin.oidsIn(expected));
      outcomes.add(expected);
    }
    expect(outcomes.size).toBeGreaterThan(3);
  });

  test('copies stored entries without inflating them', async () => {
    const store = indexed((made) => made.git('config pack.window 0'));
    const depths = (packs) => packs.flatMap((pack) => store.entriesOf(pack)).filter(({ depth }) => depth > 0).length;
    const deltas = depths(store.packs());
    const job = store.job();
    const combined = await repackMultiPackIndex(job);
    expect(deltas).toBeGreaterThan(0);
    expect(depths([combined])).toBe(deltas);
    expect(job.view.resources.counters.contentReads).toBe(0);
  });

  test('takes an entry with a wrong CRC from another copy, and fails if there is none', async () => {
    const store = indexed((made) => made.git('config pack.window 0'));
    const [pack] = store.packs();
    const { oid, offset } = store.entriesOf(pack).find(({ type }) => type === 'commit');
    const spare = Store.create();
    spare.writeObject('commit', store.bytes(['cat-file', 'commit', oid]));
    store.damage(store.packPath(`${pack}.pack`), offset + 20);
    const before = store.files();
    await expect(repackMultiPackIndex(store.job())).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
    expect(store.files()).toEqual(before);

    writeFile(store.packPath('../info/alternates'), `${spare.path}/objects\n`);
    expect(store.oidsIn(await repackMultiPackIndex(store.job()))).toContain(oid);
    await expireMultiPackIndex(store.job());
    store.expectSound();
  });

  test('leaves kept and cruft packs alone', async () => {
    const store = indexed((made, [kept]) => {
      mark(made, kept, 'keep');
      made.packWithGit(named(made.packs()), ['--cruft']);
    });
    const [kept, second, third, cruft] = store.packs();
    const combined = await repackMultiPackIndex(store.job());
    expect(store.oidsIn(combined)).toEqual([...store.oidsIn(second), ...store.oidsIn(third)].sort());
    await expireMultiPackIndex(store.job());
    expect(store.packs()).toEqual([kept, cruft, combined]);
  });

  test('keeps promisor objects in promisor packs, and others out of them', async () => {
    const store = indexed((made, packs) => {
      for (const pack of packs.slice(0, 2)) mark(made, pack, 'promisor');
      made.addPack(1);
    });
    const oidsOf = (packs) => packs.flatMap((pack) => store.oidsIn(pack)).sort();
    const [promised, own] = [oidsOf(store.packs().slice(0, 2)), oidsOf(store.packs().slice(2))];
    const combined = [await repackMultiPackIndex(store.job()), await repackMultiPackIndex(store.job())];
    await expireMultiPackIndex(store.job());
    expect(store.packs().sort()).toEqual(combined.toSorted());
    expect(combined.map((pack) => [store.oidsIn(pack), `pack/${pack}.promisor` in store.files()])).toEqual([
      [own, false],
      [promised, true],
    ]);
  });
});

describe('an expiry', () => {
  test('names in a dry run what Git removes, and changes nothing, even under a lock', async () => {
    const store = indexed((made) => made.packWithGit(['main~4'], ['--revs']));
    const twin = store.copy();
    twin.git('multi-pack-index expire');
    const gone = named(store.packs().filter((pack) => !twin.packs().includes(pack)));
    writeFile(store.packPath('multi-pack-index.lock'), '');
    const before = store.files();
    expect(gone).toHaveLength(2);
    expect((await expireMultiPackIndex(store.job(), { dryRun: true })).sort()).toEqual(gone);
    expect(store.files()).toEqual(before);
    rmSync(store.packPath('multi-pack-index.lock'));
    expect((await expireMultiPackIndex(store.job())).sort()).toEqual(gone);
    expect(store.files()).toEqual(twin.files());
  });

  test('spares kept, cruft and unindexed packs, and promisor packs without a promisor heir', async () => {
    const store = indexed((made, [kept, promisor]) => {
      mark(made, kept, 'keep');
      mark(made, promisor, 'promisor');
      made.packWithGit(named(made.packs()), ['--cruft']);
      made.packWithGit(made.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname)']));
    });
    store.packWithGit(['main~9'], ['--revs']);
    const packs = store.packs();
    expect(await expireMultiPackIndex(store.job())).toEqual([`${packs[2]}.pack`]);
    expect(store.packs()).toEqual(packs.toSpliced(2, 1));
    store.expectSound();
  });

  test('offers other requests a turn after each object, even one that is confirmed already', async () => {
    const store = indexed((made) => (made.packWithGit(['main~1'], ['--revs']), packAll(made)));
    const job = store.job();
    const offers = [];
    let count = 0;
    job.pacer.isDue = () => (count++, false);
    job.progress = () => () => offers.push(count);
    await expireMultiPackIndex(job, { dryRun: true });
    expect(offers.length).toBeGreaterThan(store.reachable('main').length);
    expect(new Set(offers).size).toBe(offers.length);
  });

  test('passes on the time of a pack that Git has freshened', async () => {
    const store = indexed(packAll);
    const [oldest, , , heir] = store.packs();
    store.touch(oldest, 1_800_000_000);
    await expireMultiPackIndex(store.job());
    expect(statSync(store.packPath(`${heir}.pack`)).mtimeMs).toBe(1_800_000_000_000);
  });

  test('keeps a pack whose time it may not pass on', async () => {
    const store = indexed(packAll);
    const [oldest, , , heir] = store.packs();
    store.touch(oldest, 1_800_000_000);
    await withFailingCalls(
      ['lutimesSync'],
      () => 'EPERM',
      () => expireMultiPackIndex(store.job()),
    );
    expect(store.packs()).toEqual([heir, oldest]);
    store.expectSound();
  });

  test('leaves no recent object to a cruft pack, in which it is old', async () => {
    const store = Store.scattered();
    const oid = store.writeObject('blob', 'Dropped long ago, and now pushed again.\n');
    utimesSync(`${store.path}/objects/${oid.slice(0, 2)}/${oid.slice(2)}`, 1e9, 1e9);
    store.git('repack -dq --cruft --no-write-bitmap-index');
    const cruft = store.packs().find((pack) => store.oidsIn(pack).includes(oid));
    const recent = store.touch(store.packWithGit([oid]), new Date());
    store.git(`multi-pack-index write --preferred-pack=${cruft}.pack`);
    expect(await expireMultiPackIndex(store.job())).toEqual([]);
    await repackMultiPackIndex(store.job());
    expect(await expireMultiPackIndex(store.job())).toContain(`${recent}.pack`);
    store.git('gc -q --cruft');
    expect(store.git(['cat-file', '-t', oid])).toBe('blob');
  });

  test('lists the heir in objects/info/packs before a pack goes', async () => {
    const store = indexed((made) => (made.git('update-server-info'), packAll(made)));
    const heir = store.packs().at(-1);
    const lists = [];
    await atWriteSteps(
      (_, call) => call.includes('tmp_expired') && lists.push(readFileSync(`${store.path}/objects/info/packs`, 'utf8')),
      () => expireMultiPackIndex(store.job()),
    );
    expect(lists[0]).toContain(heir);
  });

  test.each(['tmp_pack_Ab12Cd', '.tmp-1-pack-0.pack'])(
    'waits for %s, unless a crash left it long ago',
    async (name) => {
      const store = indexed(packAll);
      writeFile(store.packPath(name), '');
      const before = store.files();
      const refusal = { code: 'LOCKED', details: { file: `objects/pack/${name}` } };
      await expect(expireMultiPackIndex(store.job())).rejects.toMatchObject(refusal);
      expect(store.files()).toEqual(before);
      utimesSync(store.packPath(name), 1e9, 1e9);
      expect(await expireMultiPackIndex(store.job())).toHaveLength(3);
    },
  );

  test('does not rely on a pack that a repack never named', async () => {
    const store = Store.scattered();
    const whole = packAll(store);
    for (const end of ['pack', 'idx']) {
      utimesSync(store.packPath(`${whole}.${end}`), 1_750_000_000, 1_750_000_000);
      renameSync(store.packPath(`${whole}.${end}`), store.packPath(`.tmp-1-${whole}.${end}`));
    }
    await writeMultiPackIndex(store.job());
    expect(await expireMultiPackIndex(store.job())).toEqual([]);
  });

  test('removes nothing under preciousObjects', async () => {
    const store = indexed(packAll);
    store.git('config core.repositoryFormatVersion 1');
    store.git('config extensions.preciousObjects true');
    const before = store.files();
    expect(await expireMultiPackIndex(store.job())).toEqual([]);
    expect(store.files()).toEqual(before);
  });

  test('removes nothing if a copy that would be the last is damaged', async () => {
    const store = indexed(packAll);
    const heir = store.packs().at(-1);
    store.damage(store.packPath(`${heir}.pack`), -25);
    const before = store.files();
    await expect(expireMultiPackIndex(store.job())).rejects.toMatchObject({
      code: 'CORRUPT_DATA',
      message: expect.stringContaining('No pack was removed'),
    });
    expect(store.files()).toEqual(before);
  });

  test('does not take the index at its word that a pack is unused', async () => {
    const store = indexed(packAll);
    const [oldest] = store.packs();
    const other = store.packWithGit([store.writeObject('blob', 'Only here.\n')]);
    store.git('prune-packed');
    rmSync(store.packPath(`${oldest}.rev`), { force: true });
    for (const end of ['pack', 'idx'])
      renameSync(store.packPath(`${other}.${end}`), store.packPath(`${oldest}.${end}`));
    const before = store.files();
    await expect(expireMultiPackIndex(store.job())).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
    expect(store.files()).toEqual(before);
  });
});

describe.each([
  ['repack', repackMultiPackIndex, undefined],
  ['expire', expireMultiPackIndex, []],
])('%s', (_, run, nothing) => {
  test('does nothing without an index', async () => {
    expect(await run(Store.scattered().job())).toEqual(nothing);
  });

  test.each([
    [
      'a chain',
      'BAD_USER_INPUT',
      (store) => (store.addPack(1), writeMultiPackIndex(store.job(), { incremental: true })),
    ],
    ['a stale index', 'BAD_USER_INPUT', (store) => rmSync(store.packPath(`${store.packs()[0]}.pack`))],
    ['a damaged index', 'CORRUPT_DATA', (store) => store.damage(store.packPath('multi-pack-index'), -30)],
  ])('is refused on %s, with advice', async (_, code, spoil) => {
    const store = indexed(packAll);
    await spoil(store);
    const before = store.files();
    const message = expect.stringContaining('Write a whole multi-pack-index first.');
    await expect(run(store.job())).rejects.toMatchObject({ code, message });
    expect(store.files()).toEqual(before);
  });
});
