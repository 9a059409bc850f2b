import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { verifyRepository } from '../../../src/git/repository/verify-repository.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { blobEntry, blobOid, encodeDelta, withTrailer, writeLoose, writePack } from '../../support/packs.js';
import { problemCodes } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { changeFile, filesOf } from '../../support/storage.js';

const FANOUT_END = 8 + 1024;
let original;

beforeAll(() => {
  original = TestRepository.create({ bare: true });
  const delta = (base, more) => ({ oid: blobOid(`base${more}`), base, data: encodeDelta(4, 5, [[0, 4], more]) });
  const path = writePack(original, [blobEntry('base'), delta(0, '1'), delta(blobOid('base'), '2')]);
  rmSync(`${path}.idx`);
  original.git(['index-pack', '--rev-index', `${path}.pack`]);
  original.git('multi-pack-index write');
});

test('a sound repository has every object checked, by each kind of verify', async () => {
  const repository = original.copy();
  repository.writeObject('blob', 'loose');
  const verify = 'verify { ok objectsChecked problems { code } }';
  const sound = (objectsChecked) => ({ verify: { ok: true, objectsChecked, problems: [] } });
  expect(
    await (
      await startServer(repository.path)
    ).repository(`${verify} packs { nodes { ${verify} } } multiPackIndex { ${verify} }`),
  ).toEqual({
    ...sound(4),
    packs: { nodes: [sound(3)] },
    multiPackIndex: sound(3),
  });
});

describe.each(['.pack', '.idx', '.rev', 'multi-pack-index'])('in a %s file', (ending) => {
  // Every bit and length is tried under `npm run fuzz`. Otherwise long files are sampled.
  async function expectEachFound(changesOf) {
    const repository = original.copy();
    const [path] = filesOf(repository, ending);
    const [sound, opened] = [readFileSync(path), openRepository(repository.path)];
    const changes = changesOf(sound);
    const stride = process.env.FUZZ_RUNS ? 1 : Math.floor(changes.length / 80) | 1;
    const unnoticed = [];
    for (let index = 0; index < changes.length; index += stride) {
      writeFile(path, changes[index]());
      const { problems } = await verifyRepository(opened, new Pacer());
      if (!problems.some(({ file }) => file === relative(repository.path, path))) unnoticed.push(index);
    }
    expect(unnoticed).toEqual([]);
  }

  test('any flipped bit is found', () =>
    expectEachFound((sound) =>
      Array.from(
        { length: sound.length * 8 },
        (_, bit) => () => sound.with(bit >> 3, sound[bit >> 3] ^ (1 << (bit % 8))),
      ),
    ));

  test('any truncation is found', () =>
    expectEachFound((sound) => Array.from(sound, (_, length) => () => sound.subarray(0, length))));
});

test.each([
  ['BAD_CRC', '.idx', (bytes) => (bytes[FANOUT_END + 60] ^= 1)],
  ['HASH_MISMATCH', '.idx', (bytes) => (bytes[FANOUT_END + 19] ^= 1)],
  ['BAD_ORDER', '.idx', (bytes) => (bytes[FANOUT_END] = 0xff)],
  ['BAD_FANOUT', '.idx', (bytes) => bytes.fill(0, 8, FANOUT_END - 4)],
  ['WRONG_PACK', '.idx', (bytes) => (bytes[bytes.length - 21] ^= 1)],
  ['WRONG_COUNT', '.pack', (bytes) => bytes[11]++],
  ['BAD_REVERSE_INDEX', '.rev', (bytes) => (bytes[15] = bytes[19])],
  ['BAD_PACK_ID', 'multi-pack-index', (bytes) => (bytes[bytes.length - 25] = 7)],
])('%s is found in a %s file whose own checksum is good', async (code, ending, change) => {
  const repository = original.copy();
  changeFile(filesOf(repository, ending)[0], (bytes) => (change(bytes), withTrailer(bytes)));
  expect(await problemCodes(await startServer(repository.path))).toContain(code);
});

test('checking goes on past each problem, and names every damaged file', async () => {
  const repository = original.copy();
  const other = `${writePack(repository, [blobEntry('other')])}.idx`;
  const damaged = [other, ...['.rev', 'multi-pack-index'].map((ending) => filesOf(repository, ending)[0])];
  for (const path of damaged) changeFile(path, (bytes) => bytes.subarray(0, 30));
  const loose = writeLoose(repository, 'blob 9\0short');
  const { verify } = await (
    await startServer(repository.path)
  ).repository('verify { objectsChecked problems { file } }');
  expect(new Set(verify.problems.map(({ file }) => basename(file)))).toEqual(
    new Set([...damaged.map((path) => basename(path)), loose.slice(2)]),
  );
  expect(verify.objectsChecked).toBe(4);
});

test('damage that comes after an object was read and cached is found', async () => {
  const repository = original.copy();
  const server = await startServer(repository.path);
  await server.repository('objects { nodes { raw } }');
  const [path] = filesOf(repository, '.pack');
  const bytes = readFileSync(path).fill(0xff, 16, 17);
  chmodSync(path, 0o644);
  writeFileSync(path, bytes);
  expect(await problemCodes(server)).toEqual(expect.arrayContaining(['BAD_CHECKSUM', 'BAD_CRC']));
});
