import { expect, test } from 'vitest';
import { CommitIndex } from '../../../src/git/odb/pack/commit-index.js';
import { leadingWord } from '../../../src/git/tables/fanout-table.js';
import { TestRepository } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { startServer } from '../../support/server.js';

const COMMITS = 2500;

function longHistory(init) {
  const repository = TestRepository.create({ bare: true, init });
  const data = (text) => `data ${text.length}\n${text}\n`;
  const commands = Array.from(
    { length: COMMITS },
    (_, index) =>
      `commit refs/heads/main\ncommitter A <a@example.com> ${1e9 + index} +0000\n${data(`Change ${index}`)}` +
      `M 644 inline d${index % 7}/e/f${index % 11}\n${data(`${index}`)}`,
  );
  repository.git('fast-import --quiet', { input: commands.join('') });
  repository.git('-c repack.writeBitmaps=false repack -adq --window=0');
  return repository;
}

test.each(['sha1', 'sha256'])('with %s, it finds nearly every commit, and nothing at a wrong place', async (format) => {
  const repository = longHistory([`--object-format=${format}`]);
  const [pack] = openRepository(repository.path).odb.packs;
  const index = new CommitIndex(pack.index, pack.data);
  const find = (oid) => index.offsetOf(oid, leadingWord(oid));
  const commits = repository.lines('rev-list main');
  expect(commits.filter(find)).toEqual([]);
  for (const oid of commits) pack.data.readAt(find(oid) ?? pack.offsetOf(oid));

  const rows = repository.lines(`verify-pack -v ${pack.pathOf('idx').absolute}`).map((line) => line.split(/ +/));
  const offsets = new Map(rows.filter((row) => row[0].length >= 40).map((row) => [row[0], Number(row[4])]));
  const found = [...offsets.keys()].filter((oid) => /^[0-9a-f]+$/.test(oid) && find(oid) !== undefined);
  expect(found.map(find)).toEqual(found.map((oid) => offsets.get(oid)));
  expect(commits.filter(find).length).toBeGreaterThan(0.99 * COMMITS);
  expect(found.length).toBeLessThan(1.2 * COMMITS);
  const nearMisses = commits.map((oid) => oid.slice(0, -1) + (oid.endsWith('0') ? '1' : '0'));
  expect(nearMisses.filter(find)).toEqual([]);

  for (const settings of [{}, { cacheSize: '1MB' }]) {
    const server = await startServer(repository.path, settings);
    const { object } = await server.repository(`object(expression: "main") { ... on Commit {
      history { totalCount } last: history(path: "d3/e/f5", first: 100) { nodes { oid } } } }`);
    expect(object.history.totalCount).toBe(COMMITS);
    expect(object.last.nodes.map(({ oid }) => oid)).toEqual(repository.lines('rev-list main -- d3/e/f5'));
  }
});
