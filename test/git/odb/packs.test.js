import { readFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { FileStamp } from '../../../src/git/files/file-stamp.js';
import { storedOids } from '../../../src/git/odb/stored-oids.js';
import { EVERY_NAME } from '../../../src/git/text/name-range.js';
import { openFiles } from '../../../src/git/files/open-files.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { blobEntry, blobOid, encodeDelta, withTrailer, writePack } from '../../support/packs.js';
import { expectEveryObject, problemCodes, servedObjects, servedText } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { addCommits, ALL_OBJECTS, changeFile, filesOf, packedRepository } from '../../support/storage.js';

const emptyRepository = () => TestRepository.create({ bare: true });

/** An entry that adds `more` to the text of its base. */
function appending(base, text, more) {
  const data = encodeDelta(text.length, text.length + more.length, [[0, text.length], more]);
  return { oid: blobOid(text + more), base, data };
}

/** Spoils the compressed data of one entry. */
function damageEntry(repository, packPath, oid) {
  const rows = repository.lines('show-index', { input: readFileSync(packPath.replace(/pack$/, 'idx')) });
  const offset = parseInt(rows.find((row) => row.includes(oid)));
  changeFile(packPath, (bytes) => void (bytes[offset + 8] ^= 0xff));
}

test('any .idx with its .pack is a pack; one without the other, and tmp_*, are garbage', async () => {
  const repository = emptyRepository();
  const kept = writePack(repository, [blobEntry('kept')], { prefix: 'loose' });
  const [noIndex, noPack] = ['a', 'b'].map((text) => writePack(repository, [blobEntry(text)]));
  rmSync(`${noIndex}.idx`);
  rmSync(`${noPack}.pack`);
  writeFile(`${kept}.keep`, '');
  for (const name of ['pack/tmp_pack_1', 'ab/tmp_obj_1']) writeFile(repository.gitPath(`objects/${name}`), 'x');
  const server = await startServer(repository.path);
  expect(await servedObjects(server)).toEqual(repository.lines(ALL_OBJECTS));
  const { packs, sources } = await server.repository('packs { nodes { name isKept } } sources { garbage }');
  expect(packs.nodes).toEqual([{ name: `${basename(kept)}.pack`, isKept: true }]);
  expect(sources[0].garbage).toEqual(
    String(repository.run(['count-objects', '-v']).stderr)
      .match(/objects\/.*/g)
      .sort(),
  );
});

describe.each([
  ['a version 1 index and REF deltas', '--index-version=1'],
  ['64-bit offsets and OFS deltas', '--index-version=2,500 --delta-base-offset'],
])('a pack with %s', (_, options) => {
  test.each([true, false])(
    'has the disk sizes, bases and depths that Git gives (.rev: %s)',
    async (hasReverseIndex) => {
      const repository = packedRepository(12);
      const old = filesOf(repository, '');
      repository.git(`-c pack.writeReverseIndex=${hasReverseIndex} pack-objects -q --all ${options} objects/pack/new`, {
        input: '',
      });
      for (const path of old) rmSync(path);
      const server = await startServer(repository.path);
      await expectEveryObject(server, repository.lines(ALL_OBJECTS));
      const { packs } = await server.repository(`packs(first: 2) { nodes { hasReverseIndex verify { ok }
      entries { all { oid diskSize offset deltaDepth deltaBaseOid } } } }`);
      const rows = repository
        .lines(['verify-pack', '-v', filesOf(repository, '.idx')[0]])
        .map((line) => line.split(/ +/));
      const all = rows
        .filter(([oid]) => oid.length === 40)
        .map(([oid, , , size, offset, depth = 0, deltaBaseOid = null]) => ({
          oid,
          diskSize: Number(size),
          offset: Number(offset),
          deltaDepth: Number(depth),
          deltaBaseOid,
        }));
      expect(all.some(({ deltaDepth }) => deltaDepth > 1)).toBe(true);
      expect(packs.nodes).toEqual([{ hasReverseIndex, verify: { ok: true }, entries: { all } }]);
    },
  );
});

test('a row past the 64-bit offset table is corruption of that object alone', async () => {
  const repository = emptyRepository();
  const [first, second] = [blobEntry('a'), blobEntry('b')];
  const path = writePack(repository, [first, second]);
  changeFile(`${path}.idx`, (bytes) => (bytes.writeUInt32BE(2 ** 31 + 5, bytes.length - 44), withTrailer(bytes)));
  const server = await startServer(repository.path);
  expect(await servedText(server, first.oid)).toBe('a');
  expect(await server.failure(`object(oid: "${second.oid}") { size }`)).toMatchObject({
    code: 'CORRUPT_DATA',
    fault: 'BAD_OFFSET',
    oid: second.oid,
  });
});

test.each([
  ['past 4 GiB', 2 ** 32 + 77, true],
  ['between 2 and 4 GiB, where the top bit of an offset is just a bit', 3 * 2 ** 30, false],
])('a sparse pack has entries %s', async (_, at, hasLargeOffsets) => {
  const repository = emptyRepository();
  const entries = [
    blobEntry('near'),
    blobEntry('far', { at }),
    appending(0, 'near', ' again'),
    appending(1, 'far', 'ther'),
  ];
  writePack(repository, entries);
  const format = '%(objectname) %(objectsize:disk) %(deltabase)';
  const expected = repository.lines(['cat-file', '--batch-all-objects', `--batch-check=${format}`]);
  for (const isIndexed of [false, true]) {
    if (isIndexed) repository.git('multi-pack-index write');
    const server = await startServer(repository.path);
    await expectEveryObject(server, repository.lines(ALL_OBJECTS));
    const { objects, object, multiPackIndex } =
      await server.repository(`multiPackIndex { layers { chunks } verify { ok } }
      objects { all { storage { oid diskSize deltaBaseOid } } } object(oid: "${entries[1].oid}") { storage { offset } }`);
    const print = ({ storage: { oid, diskSize, deltaBaseOid } }) =>
      `${oid} ${diskSize} ${deltaBaseOid ?? '0'.repeat(40)}`;
    expect(objects.all.map(print)).toEqual(expected);
    expect(object.storage.offset).toBe(at);
    if (!isIndexed) continue;
    expect([multiPackIndex.layers[0].chunks.includes('LOFF'), multiPackIndex.verify.ok]).toEqual([
      hasLargeOffsets,
      true,
    ]);
  }
});

test('a run of duplicate oids in one index is one object with several copies', async () => {
  const repository = emptyRepository();
  const twice = blobEntry('twice');
  writePack(repository, [twice, blobEntry('once'), twice, twice]);
  const server = await startServer(repository.path);
  expect(await servedObjects(server)).toEqual(repository.lines(ALL_OBJECTS));
  const { object, ...rest } = await server.repository(`object(oid: "${twice.oid}") { abbreviatedOid copies { offset } }
    objects(order: STORAGE) { totalCount nodes { size } } packs { nodes { objectCount } } verify { ok }`);
  expect([object.abbreviatedOid.length, new Set(object.copies.map(({ offset }) => offset)).size]).toEqual([7, 3]);
  expect(rest).toEqual({
    objects: { totalCount: 2, nodes: [{ size: 5 }, { size: 4 }] },
    packs: { nodes: [{ objectCount: 4 }] },
    verify: { ok: true },
  });
});

describe('deltas', () => {
  test('a chain 12,000 deep is read, and its type and size need no content', async () => {
    const repository = emptyRepository();
    const texts = Array.from({ length: 12_001 }, (_, depth) => `depth ${100_000 + depth}`);
    const link = (text, depth) => ({
      oid: blobOid(text),
      base: depth - 1,
      data: encodeDelta(12, 12, [[0, 6], text.slice(6)]),
    });
    writePack(
      repository,
      texts.map((text, depth) => (depth === 0 ? blobEntry(text) : link(text, depth))),
    );
    const [server, oid] = [await startServer(repository.path), blobOid(texts.at(-1))];
    expect(await server.repository(`object(oid: "${oid}") { type size storage { deltaDepth } }`)).toEqual({
      object: { type: 'BLOB', size: 12, storage: { deltaDepth: 12_000 } },
    });
    expect(server.counters).toMatchObject({ contentReads: 0, inflations: 0 });
    expect(await servedText(server, oid)).toBe(texts.at(-1));
  });

  test('a large one is built in turns, whole or in part, and verified', async () => {
    const repository = emptyRepository();
    const text = 'ten bytes '.repeat(900_000);
    const entries = [blobEntry(text), appending(0, text, 'one'), appending(1, `${text}one`, 'two')];
    writePack(repository, entries);
    const server = await startServer(repository.path);
    const { object, verify } = await server.repository(
      `verify { ok } object(oid: "${entries[2].oid}") { rawUrl raw(offset: 9000001) }`,
    );
    expect([verify.ok, atob(object.raw)]).toEqual([true, 'netwo']);
    expect(blobOid(await (await fetch(server.origin + object.rawUrl)).text())).toBe(entries[2].oid);
  });

  const [a, b] = ['a', 'b'].map((digit) => digit.repeat(40));
  const data = encodeDelta(4, 4, [[0, 4]]);
  test.each([
    [
      'a cycle',
      [
        { oid: a, base: b, data },
        { oid: b, base: a, data },
      ],
    ],
    [
      'a cycle through an offset',
      [
        { oid: b, base: a, data },
        { oid: a, base: 1, data },
      ],
    ],
    ['a base that is not there', [{ oid: a, base: b, data }]],
    ['a result that the instructions cannot fill', [{ oid: a, base: 0, data: encodeDelta(4, 2 ** 40, [[0, 4]]) }]],
    ['an entry that the pack cannot fill', [{ oid: a, type: 'blob', data: 'x', size: 2 ** 40 }]],
  ])('%s is corruption of that object alone', async (_, entries) => {
    const repository = emptyRepository();
    const path = writePack(repository, [blobEntry('good'), ...entries]);
    const server = await startServer(repository.path);
    expect(await server.failure(`object(oid: "${a}") { raw(length: 4) }`)).toMatchObject({
      code: 'CORRUPT_DATA',
      oid: a,
      file: `objects/pack/${basename(path)}.pack`,
    });
    expect(await servedText(server, blobOid('good'))).toBe('good');
    expect(await problemCodes(server)).not.toEqual([]);
  });
});

describe('the search', () => {
  const placeOf = (odb, text) => basename(odb.locate(blobOid(text)).file, '.pack');

  test('goes through the multi-pack-index, then other packs by recent use, then loose files', () => {
    const repository = emptyRepository();
    for (const text of ['everywhere', 'unindexed', 'loose']) repository.writeObject('blob', text);
    const indexed = writePack(repository, [blobEntry('everywhere')], { prefix: 'z' });
    repository.git('multi-pack-index write');
    const [a, b] = ['a', 'b'].map((prefix) =>
      basename(
        writePack(
          repository,
          ['everywhere', 'unindexed', prefix].map((text) => blobEntry(text)),
          { prefix },
        ),
      ),
    );
    const { odb } = openRepository(repository.path);
    expect(['everywhere', 'b', 'unindexed', 'a', 'unindexed', 'loose'].map((text) => placeOf(odb, text))).toEqual([
      ...[basename(indexed), b, b, a, a],
      blobOid('loose').slice(2),
    ]);
  });

  test('rescans only after a miss, and once for a whole batch', async () => {
    const repository = packedRepository(3);
    const opened = openRepository(repository.path);
    const [{ counters }, present] = [opened.resources, repository.lines('rev-list main')];
    await opened.objects.headers(present, new Pacer());
    expect(counters.rescans).toBe(1);
    const late = Array.from({ length: 50 }, (_, index) => blobEntry(`late ${index}`));
    writePack(repository, late);
    const absent = late.map(({ oid }) => blobOid(oid));
    const found = await opened.objects.headers([...late.map(({ oid }) => oid), ...absent], new Pacer());
    expect(found.map((header) => header?.type)).toEqual([...late.map(() => 'blob'), ...absent.map(() => undefined)]);
    // One finds the new pack, and one more shows that the absent objects were not in another.
    expect(counters.rescans).toBe(3);
  });

  test('reordering by use does not disturb an enumeration', () => {
    const repository = addCommits(addCommits(packedRepository(3), 3), 3);
    const expected = repository.lines(ALL_OBJECTS).map((line) => line.slice(0, 40));
    const { odb } = openRepository(repository.path);
    const listed = [];
    for (const oid of storedOids(odb, EVERY_NAME, false)) odb.find(expected.at(-listed.push(oid)));
    expect(listed).toEqual(expected);
  });

  test('a pack that vanishes is no error', () => {
    const repository = emptyRepository();
    const path = writePack(repository, [blobEntry('moved')]);
    const gone = writePack(repository, [blobEntry('gone')]);
    const { odb } = openRepository(repository.path);
    expect([odb.has(blobOid('moved')), odb.has(blobOid('gone'))]).toEqual([true, true]);
    for (const extension of ['idx', 'pack']) {
      renameSync(`${path}.${extension}`, `${path}-new.${extension}`);
      rmSync(`${gone}.${extension}`);
    }
    openFiles.closeAll();
    expect([odb.find(blobOid('moved')).content.toString(), odb.find(blobOid('gone'))]).toEqual(['moved', undefined]);
  });
});

describe('a corrupt copy', () => {
  const TEXT = 'a text that is long enough to be spoilt';

  test.each(['another pack', 'a loose file', 'a pack that the multi-pack-index passed over'])(
    'gives way to %s',
    async (other) => {
      const repository = emptyRepository();
      if (other === 'a loose file') repository.writeObject('blob', TEXT);
      else writePack(repository, [blobEntry(TEXT), blobEntry('more')], { prefix: 'b' });
      const path = `${writePack(repository, [blobEntry(TEXT)], { prefix: 'a' })}.pack`;
      if (other.includes('index')) repository.git(`multi-pack-index write --preferred-pack=${basename(path)}`);
      damageEntry(repository, path, blobOid(TEXT));
      // A file that has only just changed is looked at anew by each request, and its damage is not remembered.
      await vi.waitUntil(() => FileStamp.of({ absolute: path }).isSettled, 5000);
      const server = await startServer(repository.path);
      expect(await servedText(server, blobOid(TEXT))).toBe(TEXT);
      const { object } = await server.repository(
        `object(oid: "${blobOid(TEXT)}") { storage { pack { name } } copies { kind } }`,
      );
      expect(object.copies).toHaveLength(2);
      expect(object.storage.pack?.name).not.toBe(basename(path));
    },
  );

  test("of a delta's base gives way too, and with no other copy the error names the oid and the file", async () => {
    const repository = emptyRepository();
    const delta = appending(0, TEXT, '!');
    const path = `${writePack(repository, [blobEntry(TEXT), delta])}.pack`;
    damageEntry(repository, path, blobOid(TEXT));
    const server = await startServer(repository.path);
    const { code, message } = await server.failure(`object(oid: "${delta.oid}") { raw }`);
    expect([code, message.includes(delta.oid), message.includes(basename(path))]).toEqual(['CORRUPT_DATA', true, true]);
    writePack(repository, [blobEntry(TEXT)]);
    expect(await servedText(server, delta.oid)).toBe(`${TEXT}!`);
  });

  test('is read again once its file has been repaired', async () => {
    const repository = emptyRepository();
    const path = `${writePack(repository, [blobEntry(TEXT)])}.pack`;
    const sound = readFileSync(path);
    damageEntry(repository, path, blobOid(TEXT));
    const server = await startServer(repository.path);
    expect(await server.failure(`object(oid: "${blobOid(TEXT)}") { raw }`)).toMatchObject({ code: 'CORRUPT_DATA' });
    writeFileSync(path, sound);
    expect(await servedText(server, blobOid(TEXT))).toBe(TEXT);
  });
});

test('a cruft pack gives each object the time in its .mtimes file', async () => {
  const repository = packedRepository(1);
  const oid = repository.writeObject('blob', 'unreachable');
  utimesSync(repository.gitPath(`objects/${oid.slice(0, 2)}/${oid.slice(2)}`), 1e9, 1e9);
  repository.git('repack -q -d --cruft');
  const server = await startServer(repository.path);
  expect(await server.repository(`object(oid: "${oid}") { storage { modifiedAt pack { isCruft } } }`)).toEqual({
    object: { storage: { modifiedAt: '2001-09-09T01:46:40Z', pack: { isCruft: true } } },
  });
});
