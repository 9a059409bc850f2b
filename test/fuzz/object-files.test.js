import { readFileSync } from 'node:fs';
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { abbreviate } from '../../src/git/odb/abbreviate.js';
import { listMidxEntries, listPackEntries } from '../../src/git/odb/listing/entry-listings.js';
import { listObjects } from '../../src/git/odb/listing/list-objects.js';
import { statisticsOf } from '../../src/git/odb/pack/pack-summary.js';
import { verifyRepository } from '../../src/git/repository/verify-repository.js';
import { GitError } from '../../src/git/runtime/errors.js';
import { hashObject, SHA1 } from '../../src/git/hash/hash.js';
import { countItems } from '../../src/git/lists/listing.js';
import { Pacer } from '../../src/git/runtime/pacer.js';
import { writeFile } from '../support/git.js';
import { collectItems } from '../support/listings.js';
import { mutationsOf, runs, valueOrDamage } from '../support/mutations.js';
import { withRepository } from '../support/open.js';
import { loosePath, withTrailer } from '../support/packs.js';
import { ALL_OBJECTS, filesOf, packedRepository, unpackFixture } from '../support/storage.js';

const pacer = new Pacer();
const layouts = {};

beforeAll(() => {
  const withPack = (options) => {
    const repository = packedRepository(4);
    repository.git(`-c pack.writeReverseIndex ${options} repack -q -a -d -f --no-write-bitmap-index`);
    return repository;
  };
  layouts['version 2'] = withPack('-c pack.indexVersion=2');
  layouts['version 1'] = withPack('-c pack.indexVersion=1 -c repack.useDeltaBaseOffset=false');
  layouts.indexed = layouts['version 2'].copy();
  layouts.indexed.git('multi-pack-index write --bitmap');
  for (const repository of Object.values(layouts)) repository.answers = { objects: repository.lines(ALL_OBJECTS) };
  layouts.chain = unpackFixture('midx-chain');
});

/** Tries mutations of one file, each in a repository that is opened anew. */
async function fuzzFile(repository, path, { count, encode = (bytes) => bytes, decode = (bytes) => bytes }, check) {
  const sound = readFileSync(path);
  const property = fc.asyncProperty(mutationsOf(decode(sound)), async (mutated) => {
    fc.pre(!mutated.equals(decode(sound)));
    writeFile(path, encode(mutated));
    await withRepository(repository.path, check);
  });
  await fc.assert(property, runs(count)).finally(() => writeFile(path, sound));
}

/** Everything that reads storage, of which nothing is asked but an answer or a typed failure. */
async function readEverything(opened, oids) {
  const { odb, objects, config } = opened;
  const reads = [
    ...['oid', 'storage', 'size', 'disk size'].map((order) => () => collectItems(listObjects(odb, {}, order, pacer))),
    () => countItems(listObjects(odb, { types: ['blob'], minSize: 20 }, 'oid', pacer)),
    () => objects.parseAll(oids, pacer),
    () => oids.map((oid) => abbreviate(odb, config, oid)),
    ...odb.packs.flatMap((pack) => [
      () => pacer.run(statisticsOf(pack)),
      async () =>
        (await collectItems(await listPackEntries(pack, 'offset', pacer))).map(({ copy }) => [
          copy.diskSize(),
          copy.deltaBaseOid(),
          copy.deltaDepth(),
        ]),
    ]),
  ];
  const { midx } = odb.local.packSet.storedMidx;
  if (midx)
    reads.push(
      () => midx.preferredPackId(),
      () => collectItems(listMidxEntries(midx, pacer)),
    );
  for (const read of reads) await valueOrDamage(read);
}

const oidsOf = ({ answers }) => answers.objects.map((line) => line.slice(0, 40));

test.each([
  ['version 2', '.pack', 'or fails'],
  ['version 1', '.pack', 'or fails'],
  ['version 2', '.idx', 'or fails'],
  ['version 1', '.idx', 'or fails'],
  ['version 2', '.rev', 'always'],
  ['indexed', 'multi-pack-index', 'always'],
  ['chain', '.midx', 'always'],
  ['chain', '-chain', 'always'],
])('%s: with a damaged %s file each object reads right (%s), and verify tells', async (layout, ending, promise) => {
  const repository = layouts[layout];
  await fuzzFile(repository, filesOf(repository, ending)[0], { count: 12 }, async (opened) => {
    for (const line of repository.answers.objects) {
      const [oid, type] = line.split(' ');
      const content = await valueOrDamage(() => opened.objects.content(oid));
      if (content instanceof GitError && promise !== 'always')
        expect(content.details).toMatchObject({ oid, file: expect.any(String) });
      else expect(hashObject(SHA1, type, content)).toBe(oid);
    }
    await readEverything(opened, oidsOf(repository));
    // A chain that has lost its newest lines is a sound, shorter chain.
    if (ending !== '-chain') expect((await verifyRepository(opened, pacer)).ok).toBe(false);
  });
});

test.each([
  ['version 2', '.idx'],
  ['version 1', '.idx'],
  ['version 2', '.rev'],
  ['indexed', 'multi-pack-index'],
])('%s: a damaged %s file with a good checksum crashes nothing', async (layout, ending) => {
  const repository = layouts[layout];
  await fuzzFile(repository, filesOf(repository, ending)[0], { count: 12, encode: withTrailer }, async (opened) => {
    await readEverything(opened, oidsOf(repository));
    const { problems } = await verifyRepository(opened, pacer);
    expect(problems.filter(({ file }) => !file?.startsWith('objects/pack/'))).toEqual([]);
  });
});

test.each([
  ['compressed', {}],
  ['inflated', { decode: inflateSync, encode: deflateSync }],
])('a loose object that is damaged in its %s form reads right or fails', async (_, coding) => {
  const repository = layouts['version 2'].copy();
  const oid = repository.git('commit-tree -m Loose main^{tree}');
  await fuzzFile(repository, loosePath(repository, oid), { count: 50, ...coding }, async ({ objects }) => {
    await valueOrDamage(() => objects.header(oid));
    const content = await valueOrDamage(() => objects.content(oid));
    expect(content instanceof GitError ? content.details.oid : hashObject(SHA1, 'commit', content)).toBe(oid);
  });
});
