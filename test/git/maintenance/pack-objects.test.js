import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inTransaction } from '../../../src/git/write/files/transaction.js';
import { pruneLoose } from '../../../src/git/maintenance/loose/prune-loose.js';
import { Content, DeltaBase } from '../../../src/git/write/pack/search/create-delta.js';
import { packObjects } from '../../../src/git/maintenance/pack/pack-objects.js';
import { PackingList } from '../../../src/git/write/pack/packing-list.js';
import { addPack } from '../../../src/git/maintenance/pack/select-objects.js';
import { SourcePacks } from '../../../src/git/write/pack/source-pack.js';
import { stagePack, writeIndex } from '../../../src/git/write/pack/stage-pack.js';
import { OidList } from '../../../src/git/tables/oid-list.js';
import { applyDelta } from '../../../src/git/odb/pack/delta.js';
import { runNow } from '../../../src/git/runtime/pacer.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { writeFile } from '../../support/git.js';
import { Store } from '../../support/maintenance.js';
import { randomHistory } from '../../support/random-history.js';

const packed = async (store, selection, options) =>
  store.oidsIn(await packObjects(store.job(undefined, options), selection));

/** Bytes that do not compress. */
const noise = (length, seed) => createHash('shake128', { outputLength: length }).update(seed).digest();

describe('a selection', () => {
  test('of revisions holds what Git packs for them', async () => {
    const store = new Store(randomHistory(7).path);
    const tags = store.lines('tag --list v*');
    for (const revisions of [
      ['main'],
      ['c50', 'c31', '^c20'],
      ['c40..main'],
      tags,
      [tags[1], `^${tags[0]}`],
      ['c30^{tree}'],
    ]) {
      const expected = store.oidsIn(store.packWithGit(revisions, ['--revs', '--no-sparse']));
      expect(await packed(store, { revisions }), revisions.join(' ')).toEqual(expected);
    }
  });

  test('is a union, less the excluded packs', async () => {
    const store = Store.scattered();
    const [first, second, third] = store.packs();
    const loose = store.writeObject('blob', 'Nothing refers to this.\n');
    const tip = store.git('rev-parse main');
    expect(await packed(store, { packs: [`${first}.pack`], oids: [tip, tip], loose: true })).toEqual(
      [...store.oidsIn(first), tip, loose].sort(),
    );
    expect(await packed(store, { revisions: ['main'], packs: [`^${first}.pack`, `^${second}.idx`] })).toEqual(
      store.oidsIn(third),
    );
  });

  test('with no object writes nothing', async () => {
    const store = Store.scattered();
    const before = store.files();
    expect(await packObjects(store.job(), { revisions: ['main..main~1'] })).toBeUndefined();
    expect(store.files()).toEqual(before);
  });

  test.each([
    [{}, 'BAD_USER_INPUT', /selection is empty/],
    [{ revisions: ['absent'] }, 'BAD_USER_INPUT', /"absent" names no object/],
    [{ revisions: ['refs/secret/work'] }, 'BAD_USER_INPUT', /names no object/],
    [{ packs: ['../pack'] }, 'BAD_USER_INPUT', /no pack named/],
    [{ oids: ['a'.repeat(64)] }, 'BAD_USER_INPUT', /no sha1 object name/],
    [{ oids: ['a'.repeat(40)] }, 'MISSING_OBJECT', /is missing/],
  ])('%j is refused', async (selection, code, cause) => {
    const store = Store.create();
    store.addPack(1);
    store.git('update-ref refs/secret/work main');
    const job = store.job(undefined, { hiddenRefs: ['refs/secret'] });
    await expect(packObjects(job, selection)).rejects.toMatchObject({ code, message: expect.stringMatching(cause) });
    expect(store.litter()).toEqual([]);
  });

  test('is read as stored, whatever replaces or grafts it', async () => {
    const store = Store.scattered();
    const expected = store.reachable('main');
    writeFile(`${store.path}/info/grafts`, `${store.git('rev-parse main~5')}\n`);
    store.git('replace main~1 main~3');
    expect(await packed(store, { revisions: ['main'] }, { replaceRefs: true })).toEqual(expected);
  });

  test.each([['--depth=2'], ['--filter=blob:none'], ['--filter=tree:0']])(
    'ends where a clone with %s does',
    async (flag) => {
      const origin = Store.scattered();
      origin.git('config uploadpack.allowFilter true');
      const store = new Store(`${temporaryFolder()}/clone.git`);
      origin.git(['clone', '-q', '--bare', flag, `file://${origin.path}`, store.path]);
      const present = store.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname)']);
      const pack = await packObjects(store.job(), { revisions: ['main'] });
      expect(store.oidsIn(pack)).toEqual(present);
      expect(`pack/${pack}.promisor` in store.files()).toBe(flag.includes('filter'));
      store.expectSound();
    },
  );
});

describe('a new pack', () => {
  /** One history, all loose. */
  function looseHistory(options) {
    const origin = Store.create(options);
    const pack = origin.addPack(90);
    const store = Store.create(options);
    store.git('unpack-objects -q', { input: readFileSync(origin.packPath(`${pack}.pack`)) });
    store.git(['update-ref', 'refs/heads/main', origin.git('rev-parse main')]);
    return store;
  }

  test.each(['sha1', 'sha256'])('is about as small as Git makes it, with the same index files, in %s', async (hash) => {
    const store = looseHistory({ init: [`--object-format=${hash}`] });
    const gitSize = store.bytes(['pack-objects', '--revs', '--delta-base-offset', '--stdout'], {
      input: 'main\n',
    }).length;
    const [byWalk, byListing] = [store, store.copy()];
    for (const [each, selection] of [
      [byWalk, { revisions: ['main'] }],
      [byListing, { loose: true }],
    ]) {
      const path = each.packPath(await packObjects(each.job(), selection));
      expect(statSync(`${path}.pack`).size).toBeLessThan(gitSize * 1.2);
      each.git(['index-pack', '--strict', '--rev-index', '-o', 'rebuilt.idx', `${path}.pack`]);
      for (const end of ['idx', 'rev'])
        expect(readFileSync(`${path}.${end}`)).toEqual(readFileSync(`${each.path}/rebuilt.${end}`));
    }
  });

  test('has no chain deeper than pack.depth, reused or new', async () => {
    const store = looseHistory();
    const deepest = async () =>
      Math.max(...store.entriesOf(await packObjects(store.job(), { revisions: ['main'] })).map(({ depth }) => depth));
    expect(await deepest()).toBeGreaterThan(3);
    store.git('config pack.depth 3');
    expect(await deepest()).toBe(3);
  });

  test('breaks the ring when two packs each hold the other’s base as a delta', async () => {
    const store = Store.create();
    const oids = ['one', 'two'].map((end) => store.writeObject('blob', `${noise(999, '').toString('hex')}${end}`));
    const packs = [oids, oids.toReversed()].map((order) => store.packWithGit(order, ['--no-reuse-delta']));
    const deltas = packs.map((pack) => store.entriesOf(pack).find(({ depth }) => depth > 0).oid);
    expect(deltas.toSorted()).toEqual(oids.toSorted());
    const job = store.job();
    const list = new PackingList(job.view.hash);
    const pack = await SourcePacks.during(job.pacer, async (sources) => {
      for (const [index, name] of packs.entries()) {
        const source = await sources.open(job.view.odb.local.packSet.byBaseName.get(name));
        await addPack(job, list, source, (oid) => oid === deltas[index]);
      }
      return inTransaction(job, async (transaction) => {
        const staged = await stagePack(job, transaction, list, { sources, isPromisor: false });
        await staged.publish();
        return staged.baseName;
      });
    });
    expect(store.oidsIn(pack)).toEqual(oids.toSorted());
  });

  test('has an index in which Git finds offsets past 2 and 4 GiB', async () => {
    const store = Store.create();
    const job = store.job();
    const offsets = [2 ** 32 + 7, 12, 2 ** 31, 2 ** 31 - 1];
    const oids = new OidList(20);
    for (const row of offsets.keys()) oids.append(Buffer.alloc(20, 9 - row), 0);
    const input = await inTransaction(job, async (transaction) => {
      const file = transaction.stage(job.view.odb.local.packFolder, 'idx');
      runNow(writeIndex(file, oids, runNow(oids.sortedRows()), { offsets, crcs: [] }));
      await file.finish();
      return readFileSync(file.path.absolute);
    });
    expect(store.lines('show-index', { input }).map((line) => parseInt(line))).toEqual(offsets.toReversed());
  });

  test('streams a large object', async () => {
    const store = Store.create();
    store.git('config core.bigFileThreshold 1m');
    const oids = ['a', 'b'].map((seed) => store.writeObject('blob', noise(1_500_000, seed))).sort();
    expect(await packed(store, { loose: true })).toEqual(oids);
  });

  test('is not written from a loose file with the wrong content', async () => {
    const store = Store.create();
    const oid = store.writeObject('blob', 'right');
    writeFile(`${store.path}/objects/${oid.slice(0, 2)}/${oid.slice(2)}`, deflateSync('blob 5\0wrong'));
    await expect(packObjects(store.job(), { loose: true })).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
    expect(store.packs()).toEqual([]);
  });

  test('leaves a loose object of an unknown type where it is', async () => {
    const store = Store.create();
    const odd = 'mystery 2\0hi';
    const name = createHash('sha1').update(odd).digest('hex').replace(/../, '$&/');
    writeFile(`${store.path}/objects/${name}`, deflateSync(odd));
    store.writeObject('blob', 'plain');
    const job = store.job();
    expect(await pruneLoose(job, await packObjects(job, { loose: true }))).toBe(1);
    expect(store.files()).toHaveProperty([name]);
  });
});

describe('the search for deltas', () => {
  /** Each commit adds a line to every file, in folders that differ only far from the end of the path. */
  function withVersions({ folders, versions, size }) {
    const store = Store.create();
    const file = (folder, version) => {
      const content = `${noise(size / 2, String(folder)).toString('hex')}${'A line.\n'.repeat(version)}`;
      return `M 644 inline ${folder}/the-same-long-name.txt\ndata ${content.length}\n${content}\n`;
    };
    const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');
    const commit = (version) =>
      `commit refs/heads/main\ncommitter A <a@example.com> ${1e9 + version} +0000\ndata 0\n` +
      times(folders, (folder) => file(folder, version));
    store.git('-c core.compression=0 fast-import --quiet --depth=0', { input: times(versions, commit) });
    return store;
  }
  const packMain = (store, options) =>
    packObjects(store.job(), { revisions: ['main'] }, { freshDeltas: true, ...options });

  test('by path finds the bases that alike names hide', async () => {
    const store = withVersions({ folders: 30, versions: 4, size: 2000 });
    const names = [await packMain(store), await packMain(store, { pathWalk: true })];
    const [byName, byPath] = names.map((name) => statSync(store.packPath(`${name}.pack`)).size);
    expect(byPath).toBeLessThan(byName / 2);
    expect(store.oidsIn(names[1])).toEqual(store.reachable('main'));
  });

  test.runIf(availableParallelism() > 1)('gives the same pack on two threads as on one', async () => {
    const store = withVersions({ folders: 1, versions: 300, size: 230_000 });
    const alone = store.copy();
    alone.git('config pack.threads 1');
    let threads = 0;
    const count = () => threads++;
    process.on('worker', count);
    const names = [await packMain(store), await packMain(alone)];
    process.off('worker', count);
    expect([threads, names[0]]).toEqual([2, names[1]]);
    expect(store.oidsIn(names[0])).toEqual(store.reachable('main'));
  });
});

test('a delta builds its target from its base', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 200 }).map(Buffer.from),
    fc.record({ start: fc.nat(200_000), length: fc.nat(150_000) }),
  );
  fc.assert(
    fc.property(
      fc.constantFrom(0, 15, 300, 200_000),
      fc.boolean(),
      fc.array(piece, { maxLength: 6 }),
      (size, isFlat, pieces) => {
        const base = isFlat ? Buffer.alloc(size) : noise(size, 'base');
        const target = Buffer.concat(
          pieces.map((each) => (Buffer.isBuffer(each) ? each : base.subarray(each.start).subarray(0, each.length))),
        );
        const delta = runNow(runNow(DeltaBase.index(new Content(base))).deltaTo(new Content(target), 4000));
        expect(applyDelta(base, delta, Buffer.alloc).equals(target)).toBe(true);
      },
    ),
  );
});
