import { readFileSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { TestRepository, writeFile } from '../../support/git.js';
import { withTrailer, writePack } from '../../support/packs.js';
import { expectEveryObject, problemCodes, servedObjects } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import {
  addCommits,
  ALL_OBJECTS,
  changeFile,
  filesOf,
  packedRepository,
  unpackFixture,
} from '../../support/storage.js';

const MIDX = 'objects/pack/multi-pack-index';

describe.each([
  ['midx-chain', [1, 1, 1]],
  ['midx-v2', [2]],
])('%s', (fixture, versions) => {
  test("positions and pack ids run across the layers, and agree with each pack's own index", async () => {
    const repository = unpackFixture(fixture);
    const server = await startServer(repository.path);
    await expectEveryObject(server, repository.answers.objects);
    const { multiPackIndex: index } = await server.repository(`multiPackIndex { hasBitmap packs { name } verify { ok }
      layers { version objectCount objectsInBase packCount packsInBase } entries { all { position oid packId offset } } }`);
    expect([index.layers.map(({ version }) => version), index.verify.ok]).toEqual([versions, true]);
    const top = index.layers.at(-1);
    expect([top.objectsInBase + top.objectCount, top.packsInBase + top.packCount]).toEqual([
      repository.answers.objects.length,
      4,
    ]);
    const indexes = index.packs.map(({ name }) =>
      repository.git('show-index', {
        input: readFileSync(repository.gitPath(`objects/pack/${name.replace(/pack$/, 'idx')}`)),
      }),
    );
    for (const [row, { position, oid, packId, offset }] of index.entries.all.entries()) {
      expect([position, indexes[packId]]).toEqual([row, expect.stringContaining(`${offset} ${oid}`)]);
    }
    const last = index.entries.all.at(-1);
    expect(
      await server.repository(`multiPackIndex { entry(oid: "${last.oid}") { position oid packId offset } }`),
    ).toEqual({
      multiPackIndex: { entry: last },
    });
  });
});

test('a chain with a missing layer serves as far as it goes, and is reported', async () => {
  const repository = unpackFixture('midx-chain');
  const [, second] = readFileSync(repository.gitPath(`${MIDX}.d/multi-pack-index-chain`), 'utf8').split('\n');
  rmSync(filesOf(repository, `${second}.midx`)[0]);
  const server = await startServer(repository.path);
  await expectEveryObject(server, repository.answers.objects);
  expect(await problemCodes(server)).toEqual(['BAD_CHAIN']);
});

describe('a single file', () => {
  let original, objects;
  beforeAll(() => {
    original = addCommits(packedRepository(3), 3);
    original.git(`multi-pack-index write --bitmap --preferred-pack=${basename(filesOf(original, '.pack')[1])}`);
    objects = original.lines(ALL_OBJECTS);
  });

  /** Its server, once every object has been seen to read and to list. */
  async function afterChange(change) {
    const repository = original.copy();
    changeFile(repository.gitPath(MIDX), (bytes) => change(bytes, repository));
    const server = await startServer(repository.path);
    await expectEveryObject(server, objects);
    expect(await servedObjects(server)).toEqual(objects);
    return server;
  }

  const renameChunk = (from, to) => (bytes) => (bytes.write(to, bytes.indexOf(from)), withTrailer(bytes));
  const chunkStart = (bytes, id) => bytes.readUInt32BE(bytes.indexOf(id) + 8);

  test('names its preferred pack, and the packs that it covers name it', async () => {
    const server = await afterChange((_, repository) => void writePack(repository, [], { prefix: 'z' }));
    expect(
      await server.repository(
        'multiPackIndex { hasBitmap preferredPack { name } } packs { nodes { multiPackIndex { packCount } } }',
      ),
    ).toEqual({
      multiPackIndex: { hasBitmap: true, preferredPack: { name: basename(filesOf(original, '.pack')[1]) } },
      packs: { nodes: [{ packCount: 2 }, { packCount: 2 }, null].map((multiPackIndex) => ({ multiPackIndex })) },
    });
  });

  test('an unknown chunk is skipped', async () => {
    const server = await afterChange(renameChunk('RIDX', 'WHAT'));
    const { multiPackIndex } = await server.repository('multiPackIndex { layers { chunks } verify { ok } }');
    expect(multiPackIndex).toEqual({ layers: [{ chunks: expect.arrayContaining(['WHAT']) }], verify: { ok: true } });
  });

  test("an entry with another object's offset under a good checksum is reported", async () => {
    const repository = original.copy();
    changeFile(repository.gitPath(MIDX), (bytes) => {
      const start = chunkStart(bytes, 'OOFF');
      bytes.copy(bytes, start, start + 8, start + 16);
      return withTrailer(bytes);
    });
    expect(await problemCodes(await startServer(repository.path))).toEqual(['BAD_OFFSET']);
  });

  test.each([
    ['a duplicate chunk id', 'BAD_CHUNK', renameChunk('RIDX', 'OOFF')],
    ['an unknown version', 'BAD_HEADER', (bytes) => ((bytes[4] = 9), withTrailer(bytes))],
    ['no bytes', 'TRUNCATED', () => ''],
    ['a wrong name', 'BAD_CHECKSUM', (bytes) => void (bytes[chunkStart(bytes, 'OIDL') + 19] ^= 1)],
    ['a wrong offset', 'BAD_CHECKSUM', (bytes) => void (bytes[chunkStart(bytes, 'OOFF') + 7] ^= 1)],
    [
      'a pack that has gone',
      'MISSING_PACK',
      (_, repository) => {
        for (const path of filesOf(repository, '').filter((name) => /\.(?:idx|pack)$/.test(name))) {
          writeFile(path.replace('/pack-', '/moved-'), readFileSync(path));
          rmSync(path);
        }
      },
    ],
  ])('with %s is bypassed, and reported', async (_, code, change) => {
    const server = await afterChange(change);
    expect(await problemCodes(server)).toContain(code);
    expect(await server.repository('multiPackIndex { verify { ok } }')).toEqual({
      multiPackIndex: { verify: { ok: false } },
    });
  });
});

test('one with no objects is reported', async () => {
  const repository = TestRepository.create({ bare: true });
  writePack(repository, []);
  repository.git('multi-pack-index write');
  expect(await problemCodes(await startServer(repository.path))).toEqual(['NO_OBJECTS']);
});
