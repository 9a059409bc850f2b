import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { startServer } from '../../support/server.js';

const ENTRIES = 16_000;
const nameOf = (index) => `file-${String(index).padStart(5, '0')}.txt`;

let repository, folders;

/** The folder has 700 KB. One commit changes a third of it, and a merge brings in a few more changes. */
beforeAll(() => {
  repository = TestRepository.create({ bare: true });
  const blobs = ['a\n', 'b\n'].map((text) => repository.writeObject('blob', text));
  folders = [];
  const commit = (isChanged, ...parents) => {
    const entry = (_, index) => `100644 blob ${blobs[Number(isChanged(index))]}\t${nameOf(index)}\n`;
    folders.push(repository.git('mktree --missing', { input: Array.from({ length: ENTRIES }, entry).join('') }));
    const root = repository.git('mktree', { input: `040000 tree ${folders.at(-1)}\tbig\n` });
    return repository.git(['commit-tree', '-m', 'Change', ...parents.flatMap((oid) => ['-p', oid]), root]);
  };
  const [isThird, isRare] = [(index) => index % 3 === 0, (index) => index % 5000 === 1];
  const base = commit(() => false);
  const merge = commit((index) => isThird(index) || isRare(index), commit(isThird, base), commit(isRare, base));
  repository.git(`update-ref refs/heads/main ${merge}`);
  repository.git('-c repack.writeBitmaps=false repack -adq');
});

test('a huge tree, whole or a delta, is read in steps, and the read that follows inflates nothing', () => {
  for (const oid of folders) {
    const { objects, resources } = openRepository(repository.path);
    expect([...objects.preload(oid)].length).toBeGreaterThan(2);
    const { inflations } = resources.counters;
    expect(objects.tree(oid).content.equals(repository.bytes(['cat-file', 'tree', oid]))).toBe(true);
    expect(resources.counters.inflations).toBe(inflations);
  }
});

test.each([100, -3])('damage at byte %i of one is reported, as for any other', (place) => {
  const copy = repository.copy();
  const { odb } = openRepository(copy.path);
  const whole = folders.map((oid) => odb.locate(oid)).find((found) => found.entry().type);
  const path = whole.pack.pathOf('pack').absolute;
  const bytes = readFileSync(path);
  bytes[whole.offset + (place < 0 ? whole.diskSize() : 0) + place] ^= 0x10;
  writeFile(path, bytes);
  const { objects } = openRepository(copy.path);
  expect(() => [...objects.treeInSteps(whole.oid)]).toThrow(expect.objectContaining({ code: 'CORRUPT_DATA' }));
});

test('names that are asked about later get their own last commits and history', async () => {
  const server = await startServer(repository.path);
  for (const indexes of [[0, 1], [2, 15_000, 15_001], [15_999]]) {
    const paths = indexes.map((index) => `big/${nameOf(index)}`);
    const fields = paths.map(
      (path, place) => `f${place}: file(path: "${path}") { lastCommit { oid } }
        h${place}: history(path: "${path}", fullHistory: true, first: 10) { nodes { oid } }`,
    );
    const { object } = await server.repository(`object(expression: "main") { ... on Commit { ${fields.join(' ')} } }`);
    for (const [place, path] of paths.entries()) {
      expect(object[`f${place}`].lastCommit.oid).toBe(repository.git(`rev-list -1 main -- ${path}`));
      expect(object[`h${place}`].nodes.map(({ oid }) => oid)).toEqual(
        repository.lines(`rev-list --full-history main -- ${path}`),
      );
    }
  }
});

test('a name is found where it is an entry, and not where the bytes of an oid or a longer name spell it', () => {
  const entry = (name, oid) => Buffer.concat([Buffer.from(`100644 ${name}\0`), Buffer.from(oid.padEnd(20, '!'))]);
  const filler = (letter) => Array.from({ length: 50 }, (_, index) => entry(`${letter}${100 + index}`, `${index}\0`));
  const parts = [...filler('a'), entry('b', '100644 z\x00100644 y\x00'), entry('c z', 'longer')];
  const oid = repository.writeObject('tree', Buffer.concat([...parts, ...filler('d'), entry('z', 'own')]));
  const tree = openRepository(repository.path).objects.tree(oid);
  const entries = [...tree.entries()];
  expect(entries.map(({ name }) => tree.find(name))).toEqual(entries);
  expect(tree.find('y')).toBeUndefined();
});
