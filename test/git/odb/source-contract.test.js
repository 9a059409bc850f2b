// What the database relies on in a source. A new kind of source gets one entry in SOURCES.
import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { hashObject } from '../../../src/git/hash/hash.js';
import { MemorySource } from '../../../src/git/odb/memory-source.js';
import { SourceList } from '../../../src/git/odb/source-list.js';
import { leadingWord } from '../../../src/git/tables/fanout-table.js';
import { EVERY_NAME, rangeBetween } from '../../../src/git/text/name-range.js';
import { openWorkspace } from '../../../src/git/view/workspace.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { WritableDirectory } from '../../../src/git/write/writable-directory.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';

/** Each gets a repository whose objects are loose, and gives a source that holds just those objects. */
const SOURCES = {
  loose: (repository) => openRepository(repository.path).odb.local.loose,
  'one pack'(repository) {
    repository.git('repack -adq');
    return openRepository(repository.path).odb.local.packed;
  },
  'packs behind a multi-pack-index, and one beside it'(repository, objects) {
    const pack = (some) => repository.git('pack-objects -q .git/objects/pack/pack', { input: linesOf(some) });
    pack(objects.slice(0, 6));
    pack(objects.slice(4, 10));
    repository.git('multi-pack-index write');
    pack(objects.slice(8));
    return openRepository(repository.path).odb.local.packed;
  },
  alternates(repository, objects, init) {
    repository.git('pack-objects -q .git/objects/pack/pack', { input: linesOf(objects.slice(0, 6)) });
    repository.git('prune-packed');
    const borrower = TestRepository.create({ init });
    writeFile(borrower.gitPath('objects/info/alternates'), `${repository.gitPath('objects')}\n`);
    const { borrowed } = openRepository(borrower.path).odb;
    return new SourceList([borrowed.packed, borrowed.loose]);
  },
  'a directory that writes': (repository, objects, init) =>
    filled(
      new WritableDirectory({ view: openRepository(TestRepository.create({ init }).path), pacer: new Pacer() }),
      objects,
    ),
  memory: (repository, objects) => filled(new MemorySource(openRepository(repository.path).hash), objects),
};

const linesOf = (objects) => objects.map(({ oid }) => `${oid}\n`).join('');
const failOnDoubt = (error) => expect.unreachable(error?.message);
const locate = (source, oid) => source.locate(oid, leadingWord(oid), failOnDoubt);
const distinct = (oids) => [...new Set(oids)];

async function filled(source, objects) {
  for (const { type, content, oid } of objects) expect(await source.write(type, content)).toBe(oid);
  return source;
}

function sampleObjects(repository) {
  const text = 'A line that makes the versions of this file alike.\n'.repeat(50);
  repository.commit('One', { 'a.txt': text, empty: '', 'folder/large': randomBytes(100).toString('hex').repeat(6000) });
  repository.commit('Two', { 'a.txt': `${text}More.\n` });
  repository.commit('Three', { 'a.txt': `${text}More.\nAnd more.\n` });
  repository.git('tag -a v1 -m Tag');
  return repository
    .lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname) %(objecttype)'])
    .map((line) => {
      const [oid, type] = line.split(' ');
      return { oid, type, content: repository.bytes(['cat-file', type, oid]) };
    });
}

describe.each(['sha1', 'sha256'])('with %s', (format) => {
  const init = [`--object-format=${format}`];
  let original;
  let objects;
  let oids;
  let hash;

  beforeAll(() => {
    original = TestRepository.create({ init });
    objects = sampleObjects(original);
    oids = objects.map(({ oid }) => oid);
    ({ hash } = openRepository(original.path));
  });

  describe.each(Object.keys(SOURCES))('%s', (name) => {
    let source;

    beforeAll(async () => {
      source = await SOURCES[name](original.copy(), objects, init);
    });

    test('gives the header, the content and the stream of each object', async () => {
      for (const { oid, type, content } of objects) {
        const copies = [locate(source, oid), ...(source.copies?.(oid, leadingWord(oid), failOnDoubt) ?? [])];
        for (const copy of copies) {
          expect(copy.oid).toBe(oid);
          expect(copy.type()).toBe(type);
          expect(copy.header()).toMatchObject({ type, size: content.length });
          expect(copy.read().content.equals(content)).toBe(true);
          const chunks = [];
          for await (const chunk of copy.stream() ?? [content]) chunks.push(chunk);
          expect(Buffer.concat(chunks).equals(content)).toBe(true);
        }
      }
    });

    test('has nothing else, not even the empty tree', () => {
      for (const oid of [hash.nullOid, hash.emptyTree, oids[0].replace(/.$/, (digit) => (digit === '0' ? '1' : '0'))]) {
        expect(locate(source, oid)).toBeUndefined();
        expect(source.copies?.(oid, leadingWord(oid), failOnDoubt) ?? []).toEqual([]);
      }
    });

    test('lists any range in order, in both directions', () => {
      expect(distinct(source.list(EVERY_NAME, false))).toEqual(oids);
      expect(distinct(source.list(EVERY_NAME, true))).toEqual(oids.toReversed());
      expect(distinct(source.list(rangeBetween(oids[2], oids[9]), false))).toEqual(oids.slice(3, 9));
      expect(distinct(source.list(rangeBetween(oids[2], oids[3]), true))).toEqual([]);
    });

    test('finds names by any prefix', () => {
      for (const prefix of [
        '',
        ...oids.flatMap((oid) => [1, 2, 5, oid.length].map((length) => oid.slice(0, length))),
      ]) {
        expect(distinct(source.withPrefix(prefix)).sort()).toEqual(oids.filter((oid) => oid.startsWith(prefix)));
      }
    });

    test('if it can write, freshens only what it has, and shows what it has written', async ({ skip }) => {
      skip(!source.write);
      const content = Buffer.from('New.\n');
      const oid = hashObject(hash, 'blob', content);
      expect(await source.freshen(oid)).toBe(false);
      expect([await source.write('blob', content), await source.write('blob', content)]).toEqual([oid, oid]);
      expect(await source.freshen(oid)).toBe(true);
      expect(locate(source, oid).read().content).toEqual(content);
      expect(distinct(source.list(EVERY_NAME, false))).toEqual([...oids, oid].sort());
    });
  });
});

test('a workspace reads its own objects and the repository’s, which never sees them', () => {
  const repository = TestRepository.create();
  const commit = repository.commit('One', { a: 'a' });
  const base = openRepository(repository.path);
  const { view, write } = openWorkspace(base);
  const tree = write(
    'tree',
    Buffer.concat([Buffer.from('100644 b\0'), Buffer.from(write('blob', Buffer.from('b')), 'hex')]),
  );

  expect(view.objects.read(view.objects.tree(tree).find('b').oid).content.toString()).toBe('b');
  expect(view.objects.commit(commit)).toBe(base.objects.cached(commit).parsed);
  expect(base.objects.findHeader(tree)).toBeUndefined();
});
