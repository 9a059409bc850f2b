import { readFileSync, renameSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ORDINARY_REFS } from '../../../src/git/refs/refs.js';
import { Resources } from '../../../src/git/runtime/resources.js';
import { openFiles } from '../../../src/git/files/open-files.js';
import { openRepository } from '../../support/open.js';
import { expectEveryObject, servedRefs } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { changeFile, filesOf, unpackFixture } from '../../support/storage.js';

const printed = ({ oid, name }) => `${oid} ${name}`;

describe.each(['reftable-sha1', 'reftable-sha256'])('%s', (fixture) => {
  test('newer tables win and tombstones delete', async () => {
    const { path, answers } = unpackFixture(fixture);
    const server = await startServer(path);
    expect(await servedRefs(server)).toEqual(answers.refs);
    await expectEveryObject(server, answers.objects);
    expect(await server.repository('refFormat ref(qualifiedName: "refs/many/7") { oid }')).toEqual({
      refFormat: 'REFTABLE',
      ref: null,
    });
  });

  test('HEAD comes from the tables, not from the file, and so does a peeled value', async () => {
    const repository = unpackFixture(fixture);
    expect(readFileSync(repository.gitPath('HEAD'), 'utf8')).toContain('refs/heads/.invalid');
    const server = await startServer(repository.path);
    const { head, ref } = await server.repository('head { symbolicTarget oid } ref(qualifiedName: "v1") { peeledOid }');
    expect(head).toEqual({ symbolicTarget: 'refs/heads/main', oid: ref.peeledOid });
    expect(server.counters.headerReads).toBe(0);
  });

  test('the index leads to any range, in both directions', () => {
    const { path, answers } = unpackFixture(fixture);
    const { refs } = openRepository(path);
    const bound = fc.stringMatching(/^refs\/(heads|many|tags)\/[0-9]{0,3}$/);
    fc.assert(
      fc.property(bound, bound, (from, to) => {
        const expected = answers.refs.filter((line) => line.split(' ')[1] >= from && line.split(' ')[1] < to);
        expect(Array.from(refs.scan({ from, to }), printed)).toEqual(expected);
        expect(Array.from(refs.scan({ from, to }, true), printed).reverse()).toEqual(expected);
      }),
    );
  });

  test('a log runs across tables, without its deleted entry', async () => {
    const { path, answers } = unpackFixture(fixture);
    const { ref, object } = await (
      await startServer(path)
    ).repository(`object(expression: "log@{6}") { oid }
      ref(qualifiedName: "log") { reflog { nodes { newOid message committer { unixTime timezone } } } }`);
    expect(ref.reflog.nodes.map(({ newOid, message }) => `${newOid} ${message}`)).toEqual(answers.reflog);
    expect(ref.reflog.nodes[0].committer).toEqual({ unixTime: 1700009999, timezone: '-0530' });
    expect(object.oid).toBe(answers.reflog[6].split(' ')[0]);
  });
});

test('a table that compaction removed under a scan means reload', () => {
  const repository = unpackFixture('reftable-sha1');
  const [base] = filesOf(repository, '.ref', 'reftable');
  const listed = [];
  for (const ref of openRepository(repository.path, { resources: new Resources(0) }).refs.scan(ORDINARY_REFS)) {
    if (listed.push(printed(ref)) !== 10) continue;
    renameSync(base, repository.gitPath('reftable/compacted.ref'));
    changeFile(repository.gitPath('reftable/tables.list'), (list) =>
      String(list).replace(basename(base), 'compacted.ref'),
    );
    openFiles.closeAll();
  }
  expect(listed).toEqual(repository.answers.refs);
});

test.each([
  ['is missing', (path) => rmSync(path), 'reftable/tables.list'],
  ['is cut short', (path) => changeFile(path, (bytes) => bytes.subarray(0, -1)), '.ref'],
])('a listed table that %s is corruption, and objects still answer', async (_, damage, file) => {
  const repository = unpackFixture('reftable-sha1');
  damage(filesOf(repository, '.ref', 'reftable')[0]);
  const server = await startServer(repository.path);
  expect(await server.failure('refs { totalCount }')).toMatchObject({
    code: 'CORRUPT_DATA',
    file: expect.stringContaining(file),
  });
  await expectEveryObject(server, repository.answers.objects);
});
