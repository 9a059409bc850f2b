import { beforeAll, describe, expect, test } from 'vitest';
import { listObjects } from '../../../src/git/odb/listing/list-objects.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { openRepository } from '../../support/open.js';
import { blobEntry, writePack } from '../../support/packs.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';
import { addCommits, packedRepository } from '../../support/storage.js';

const ORDERS = {
  OID: () => 0,
  SIZE: (a, b) => b.size - a.size,
  DISK_SIZE: (a, b) => b.diskSize - a.diskSize,
};

/** In oid order. */
function storedObjects(repository) {
  const format = '%(objectname) %(objecttype) %(objectsize) %(objectsize:disk)';
  return repository.lines(['cat-file', '--batch-all-objects', `--batch-check=${format}`]).map((line) => {
    const [oid, type, size, diskSize] = line.split(' ');
    return { oid, type, size: Number(size), diskSize: Number(diskSize) };
  });
}

describe.each([0, 20])('over loose objects, an index and %i more packs with duplicates', (morePacks) => {
  let server, stored;
  beforeAll(async () => {
    const repository = addCommits(packedRepository(4), 3);
    repository.git('multi-pack-index write');
    addCommits(addCommits(repository, 2), 2, { pack: false });
    for (let index = 0; index < morePacks; index++)
      writePack(repository, [blobEntry(`${index}`), blobEntry(`${index + 1}`)]);
    [server, stored] = [await startServer(repository.path), storedObjects(repository)];
  });

  test.each([
    ['{}', () => true],
    ['{ types: [BLOB, TAG], minSize: 12 }', ({ type, size }) => type === 'blob' && size >= 12],
    ['{ oidPrefix: "C" }', ({ oid }) => oid.startsWith('c')],
    ['{ promisorOnly: true }', () => false],
  ])('the filter %s pages in every order, both ways', async (filter, keeps) => {
    const kept = stored.filter(keeps);
    for (const order of ['STORAGE', ...Object.keys(ORDERS)]) {
      const read = async (page) => {
        const { objects } = await server.repository(
          `objects(order: ${order}, filter: ${filter}, ${page}) { totalCount nodes { oid } ${PAGE_INFO} }`,
        );
        expect(objects.totalCount).toBe(kept.length);
        return objects;
      };
      const listed = (await readAllPages(read, { size: 25 })).map(({ oid }) => oid);
      expect((await readAllPages(read, { size: 25, backwards: true })).map(({ oid }) => oid)).toEqual(listed);
      expect(order === 'STORAGE' ? listed.toSorted() : listed).toEqual(
        kept.toSorted(ORDERS[order] ?? ORDERS.OID).map(({ oid }) => oid),
      );
    }
  });

  test('the statistics of the packs add up to their entries', async () => {
    const { packs } = await server.repository(
      'packs { nodes { size objectCount statistics { deltaDepths types { count diskSize } } } }',
    );
    const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
    for (const {
      size,
      objectCount,
      statistics: { types, deltaDepths },
    } of packs.nodes) {
      expect([sum(deltaDepths), sum(types.map(({ count }) => count))]).toEqual([objectCount, objectCount]);
      expect(sum(types.map(({ diskSize }) => diskSize))).toBe(size - 32);
    }
  });
});

test.each(['oid', 'storage', 'size', 'disk size'])(
  'a scan in %s order has each object once, though Git repacks twice',
  async (order) => {
    const repository = addCommits(addCommits(addCommits(packedRepository(3), 3), 3), 3, { pack: false });
    const expected = storedObjects(repository).map(({ oid }) => oid);
    const opened = openRepository(repository.path);
    const listed = [];
    for await (const [{ oid }] of listObjects(opened.odb, {}, order, new Pacer()).scan({
      reverse: false,
      batchSize: 1,
    })) {
      if (listed.push(oid) % 20 !== 0) continue;
      repository.git(`-c pack.compression=${listed.length / 20} repack -q -a -d -F`);
      opened.refresh();
    }
    expect(listed.sort()).toEqual(expected);
  },
);
