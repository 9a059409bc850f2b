// The fixtures were made by a Git that has reftables, and Packgate's reader is tested against its answers. Where the
// installed Git has them too, it reads the results as well.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ORDINARY_REFS } from '../../../src/git/refs/refs.js';
import { writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { unpackFixture } from '../../support/storage.js';
import { GIT_HAS_REFTABLE, writerFor } from '../../support/writes.js';

describe.each(['reftable-sha1', 'reftable-sha256'])('%s', (fixture) => {
  function open() {
    const repository = unpackFixture(fixture);
    const view = openRepository(repository.path);
    const folder = join(view.layout.commonFolder.absolute, 'reftable');
    const tables = () => readFileSync(join(folder, 'tables.list'), 'utf8').trimEnd().split('\n');
    const values = () => new Map(Array.from(view.refs.scan(ORDINARY_REFS), ({ name, oid }) => [name, oid]));
    const log = (name) => Array.from(view.refs.reflog(name), ({ newOid }) => newOid);
    return { repository, view, folder, tables, values, log, writer: writerFor(repository.path) };
  }

  test('updates and compactions keep every ref and every log, in a short stack', async () => {
    const { repository, view, folder, tables, values, log, writer } = open();
    const expected = values();
    const targets = [...new Set(expected.values())];
    const history = log('refs/heads/log');
    const [base] = tables();
    const name = fc.nat(400).map((number) => `refs/many/${number}`);
    const change = fc.tuple(name, fc.option(fc.constantFrom(...targets), { nil: view.hash.nullOid, freq: 3 }));
    for (const changes of fc.sample(
      fc.uniqueArray(change, { selector: ([key]) => key, minLength: 10, maxLength: 30 }),
      40,
    )) {
      const next = history.find((oid) => oid !== history[0]);
      history.unshift(next);
      const updates = [...changes, ['refs/heads/log', next]];
      await writer.updateRefs(updates.map(([key, afterOid]) => ({ name: key, afterOid, force: true })));
      for (const [key, oid] of updates)
        void (oid === view.hash.nullOid ? expected.delete(key) : expected.set(key, oid));
      expect(values()).toEqual(expected);
      expect(tables().length).toBeLessThan(7);
    }
    expect(tables()).not.toContain(base);
    expect(readdirSync(folder).sort()).toEqual([...tables(), 'tables.list'].sort());
    expect(log('refs/heads/log')).toEqual(history);
    expect(view.refs.resolve('refs/tags/v1').peeled).toBe(view.refs.resolve('HEAD').oid);
    if (!GIT_HAS_REFTABLE) return;

    const byGit = () =>
      new Map(repository.lines(['for-each-ref', '--format=%(refname) %(objectname)']).map((line) => line.split(' ')));
    expect(byGit()).toEqual(expected);
    const input = [...expected.keys()].map((key) => `${key}\n`).join('');
    expect(repository.lines(['cat-file', '--batch-check=%(objectname)'], { input })).toEqual([...expected.values()]);
    expect(repository.lines('rev-list -g log')).toEqual(history);
    repository.git('fsck --no-dangling');
    repository.git('pack-refs --all');
    expect(byGit()).toEqual(expected);
  });

  test('a deleted ref takes its log along, and a new one of that name starts afresh', async () => {
    const { view, values, log, writer } = open();
    const oid = values().get('refs/heads/log');
    await writer.deleteRef('refs/heads/log');
    expect(view.refs.hasReflog('refs/heads/log')).toBe(false);
    await writer.createRef('refs/heads/log', oid);
    expect(log('refs/heads/log')).toEqual([oid]);
  });

  test("the list's lock stops a write, and a table's lock only keeps that table from being compacted", async () => {
    const { folder, tables, values, writer } = open();
    const [oid] = values().values();
    const before = tables();
    writeFile(join(folder, `${before.at(-1)}.lock`), '');
    for (const name of ['a', 'b', 'c']) await writer.createRef(`refs/tags/${name}`, oid);
    expect(tables().slice(0, -1)).toEqual(before);
    writeFile(join(folder, 'tables.list.lock'), '');
    await expect(writer.createRef('refs/tags/d', oid)).rejects.toMatchObject({
      code: 'LOCKED',
      message: expect.stringContaining('tables.list.lock'),
    });
  });
});
