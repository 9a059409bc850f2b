import { mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { isValidRefName, plainNameEnd } from '../../../src/git/refs/ref-name.js';
import { ORDINARY_REFS } from '../../../src/git/refs/refs.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { servedRefs } from '../../support/served.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';
import { ALL_REFS, changeFile, packedRepository } from '../../support/storage.js';

let original, tip, parent, tag;

beforeAll(() => {
  original = packedRepository(2);
  original.git('tag -a -m Release v1');
  [tip, parent, tag] = original.lines('rev-parse main main~1 v1');
});

/** A copy with these files written, and its server. */
async function withFiles(files) {
  const repository = original.copy();
  for (const [name, text] of Object.entries(files)) writeFile(repository.gitPath(name), text);
  return { repository, server: await startServer(repository.path) };
}

const refField = async (server, name, field) =>
  (await server.repository(`ref(qualifiedName: ${JSON.stringify(name)}) { ${field} }`)).ref?.[field];

describe('packed-refs', () => {
  test.each(['', '# pack-refs with: peeled \n'])('order is not trusted under the header %j', async (header) => {
    const lines = ['z', 'a/b', 'm', 'a-b'].map((name) => `${tip} refs/heads/${name}\n`);
    const { repository, server } = await withFiles({
      'packed-refs': `${header}${tag} refs/tags/t\n^${tip}\n${lines.join('')}`,
    });
    expect(await servedRefs(server)).toEqual(repository.lines(ALL_REFS));
    expect(await refField(server, 'a-b', 'oid')).toBe(tip);
  });

  test.each([
    ['', 'refs/tags/t', 'tip'],
    ['peeled', 'refs/other/t', 'tip'],
    ['peeled', 'refs/tags/t', 'tag'],
    ['peeled fully-peeled', 'refs/other/t', 'tag'],
  ])('with the traits "%s" and no ^ line, %s peels to the %s', async (traits, name, peeled) => {
    const { server } = await withFiles({ 'packed-refs': `# pack-refs with: ${traits} \n${tag} ${name}\n` });
    expect(await refField(server, name, 'peeledOid')).toBe({ tip, tag }[peeled]);
  });

  test("a loose ref overrides a packed one, and that one's peeled value", async () => {
    const { repository, server } = await withFiles({
      'packed-refs': `# pack-refs with: peeled fully-peeled sorted \n${tag} refs/tags/t\n^${tip}\n`,
      'refs/tags/t': `${parent}\n`,
    });
    expect(await servedRefs(server)).toEqual(repository.lines(ALL_REFS));
    expect(await refField(server, 't', 'peeledOid')).toBe(parent);
  });

  test('a page from the middle of 100,000 refs reads a few windows', async () => {
    const lines = Array.from({ length: 100_000 }, (_, index) => `${tip} refs/pull/${100_000 + index}/head\n`);
    const { server } = await withFiles({
      'packed-refs': `# pack-refs with: peeled fully-peeled sorted \n${lines.join('')}`,
    });
    const { refs } = await server.repository('refs(refPrefix: "refs/pull/15") { nodes { qualifiedName } }');
    expect(refs.nodes.at(-1)).toEqual({ qualifiedName: 'refs/pull/150099/head' });
    expect(server.counters.fileReads).toBeLessThan(40);
  });

  test.each([
    ['a last line that is cut short', (text) => text.slice(0, -1), 'cut short'],
    ['CRLF line ends', (text) => text.replaceAll('\n', '\r\n'), 'CRLF'],
    ['mixed line ends', (text) => text.replace('\n', '\r\n') + text.replace('heads', 'tags'), 'CRLF'],
    ['a byte-order mark', (text) => `\ufeff${text}`, 'byte-order mark'],
    ['a line that is no record', (text) => `${text}${'z'.repeat(60)}\n`, 'malformed'],
  ])('one with %s is corrupt, and objects still answer', async (_, change, cause) => {
    const { server } = await withFiles({ 'packed-refs': change(`${tip} refs/heads/packed\n`) });
    const message = expect.stringContaining(cause);
    expect(await server.failure('refs { nodes { name } }')).toMatchObject({
      code: 'CORRUPT_DATA',
      file: 'packed-refs',
      message,
    });
    expect(await server.repository(`object(oid: "${tip}") { type }`)).toEqual({ object: { type: 'COMMIT' } });
  });

  test('any range of any mix of loose and packed refs lists in byte order, in both directions', () => {
    const repository = original.copy();
    const { refs } = openRepository(repository.path);
    const name = fc.stringMatching(/^[ab]{1,2}([-/0][ab]{1,3}){0,2}$/).map((part) => `refs/x/${part}_`);
    const names = fc.uniqueArray(name, { maxLength: 150, size: 'max' });
    const property = fc.property(names, names, name, name, (packed, loose, from, to) => {
      rmSync(repository.gitPath('refs/x'), { recursive: true, force: true });
      const records = packed.toSorted().map((name) => `${tag} ${name}\n^${tip}\n`);
      writeFile(repository.gitPath('packed-refs'), `# pack-refs with: sorted \n${records.join('')}`);
      for (const name of loose) writeFile(repository.gitPath(name), parent);
      const expected = [...new Set([...packed, ...loose])]
        .filter((name) => name >= from && name < to)
        .sort()
        .map((name) => [name, loose.includes(name) ? parent : tag]);
      const scan = (reverse) => Array.from(refs.scan({ from, to }, reverse), ({ name, oid }) => [name, oid]);
      expect([scan(false), scan(true).reverse()]).toEqual([expected, expected]);
    });
    fc.assert(property, { numRuns: 25 });
  });
});

describe('loose refs', () => {
  test('locks, dot files, empty and garbled files, empty folders and dangling symrefs are skipped', async () => {
    const { repository, server } = await withFiles({
      'refs/heads/main.lock': tip,
      'refs/heads/.hidden': tip,
      'refs/heads/empty': '',
      'refs/heads/garbled': `${tip}x`,
      'refs/heads/zeros': '0'.repeat(40),
      'refs/heads/dangling': 'ref: refs/heads/none\n',
      'refs/heads/crlf': `${tip}\r\n`,
      'refs/heads/upper': tip.toUpperCase(),
      'refs/heads/symbolic': 'ref: refs/heads/main\r\n',
    });
    mkdirSync(repository.gitPath('refs/heads/folder/inner'), { recursive: true });
    expect(await servedRefs(server)).toEqual(repository.lines(ALL_REFS));
    expect(await servedRefs(server)).toHaveLength(5);
  });

  test('symref loops end', async () => {
    const { repository, server } = await withFiles({
      'refs/heads/a': 'ref: refs/heads/b',
      'refs/heads/b': 'ref: refs/heads/a',
    });
    expect(await servedRefs(server)).toEqual(repository.lines(ALL_REFS));
    expect(await server.repository('object(expression: "a") { oid }')).toEqual({ object: null });
  });

  test('a name that is a folder, or lies below a file, is absent', async () => {
    const { server } = await withFiles({ 'refs/heads/topic/x': tip });
    for (const name of ['refs/heads/topic', 'refs/heads/main/x', 'refs/heads', `refs/heads/${'x'.repeat(5000)}`]) {
      expect(await refField(server, name, 'oid')).toBeUndefined();
    }
  });

  test('neither an invalid name nor a link reaches the file system beyond refs', async () => {
    const outside = temporaryFolder();
    writeFile(join(outside, 'secret'), tip);
    const { repository, server } = await withFiles({
      plain: tip,
      '../sibling': tip,
      'refs/heads/a..b': tip,
      'refs/heads/escape': 'ref: refs/../plain',
    });
    symlinkSync(outside, repository.gitPath('refs/heads/folder'));
    symlinkSync(join(outside, 'secret'), repository.gitPath('refs/heads/file'));
    const names = [
      'plain',
      '../sibling',
      'refs/../plain',
      'a..b',
      'escape',
      'folder/secret',
      'file',
      'main\0',
      `${outside}/secret`,
    ];
    for (const name of names) expect([name, await refField(server, name, 'oid')]).toEqual([name, undefined]);
    expect(await servedRefs(server)).toEqual(original.lines(ALL_REFS));
  });

  test('names are valid exactly when git check-ref-format says so', () => {
    const part = fc.constantFrom('a', 'b', '/', '/', '.', '.lock', '@', '{', '-', ' ', '\\', '*', '\x7f', '~');
    const property = fc.property(fc.array(part, { maxLength: 5 }), (parts) => {
      const name = `refs/x${parts.join('')}`;
      expect(isValidRefName(name)).toBe(original.run(['check-ref-format', name]).status === 0);
    });
    fc.assert(property, { numRuns: 60 });
  });

  test('the quick check passes no name that the full one refuses', () => {
    const parts = fc.array(fc.constantFrom('a', 'l', '/', '.', '.lock', '@', '-', '\xe9'), { maxLength: 5 });
    const isPlain = (name) => plainNameEnd(Buffer.from(`${name}\n`, 'latin1'), 0) === name.length;
    const property = fc.property(parts, (list) => !isPlain(list.join('')) || isValidRefName(list.join('')));
    fc.assert(property, { numRuns: 2000 });
    expect(isPlain('refs/tags/v1.0-rc_1')).toBe(true);
  });

  test('names that are not UTF-8 sort as bytes and keep them', async () => {
    const { repository, server } = await withFiles({ 'refs/heads/\u{1f600}': tip, 'refs/heads/\uff5e': tip });
    writeFileSync(Buffer.from(repository.gitPath('refs/heads/caf\xe9'), 'latin1'), tip);
    const { refs } = await server.repository('refs { nodes { qualifiedNameRaw } }');
    expect(refs.nodes.map(({ qualifiedNameRaw }) => `${atob(qualifiedNameRaw)}\n`).join('')).toBe(
      repository.bytes(['for-each-ref', '--format=%(refname)']).toString('latin1'),
    );
  });
});

describe('changes', () => {
  test.each([false, true])('git pack-refs in the middle of a scan loses nothing (reverse: %s)', (reverse) => {
    const repository = original.copy();
    for (let index = 0; index < 200; index++) writeFile(repository.gitPath(`refs/heads/${index % 3}/${index}`), tip);
    const names = [];
    for (const { name } of openRepository(repository.path).refs.scan(ORDINARY_REFS, reverse)) {
      if (names.push(name) === 10) repository.git('pack-refs --all');
    }
    expect(reverse ? names.reverse() : names).toEqual(repository.lines('for-each-ref --format=%(refname)'));
  });

  test.each(['packed-refs', 'refs/heads/moving'])(
    'rewrites of %s within one timestamp tick are all noticed',
    (file) => {
      const repository = original.copy();
      const { refs } = openRepository(repository.path);
      const path = repository.gitPath(file);
      for (let round = 0; round < 50; round++) {
        const oid = round % 2 ? tip : parent;
        writeFileSync(`${path}.lock`, file === 'packed-refs' ? `${oid} refs/heads/moving\n` : oid);
        utimesSync(`${path}.lock`, 1e9, 1e9);
        renameSync(`${path}.lock`, path);
        expect(refs.resolve('refs/heads/moving').oid).toBe(oid);
      }
    },
  );
});

describe('reflogs', () => {
  test('entries come newest first, across blocks, without broken or unfinished lines', async () => {
    const entry = (index) =>
      `${index % 2 ? tip : parent} ${index % 2 ? parent : tip} Test Author <author@example.com> ${index + 1} +0530\tmove ${index}\n`;
    const { repository, server } = await withFiles({
      'logs/refs/heads/main': Array.from({ length: 1201 }, (_, index) => entry(index)).join(''),
    });
    const expected = repository.lines(['log', '-g', '--format=%H %gs', 'main']);
    const earlier = repository.git('rev-parse main@{3}');
    changeFile(repository.gitPath('logs/refs/heads/main'), (log) => `${log}broken\n${entry(1).slice(0, -3)}`);
    for (const backwards of [false, true]) {
      const entries = await readAllPages(
        async (page) =>
          (
            await server.repository(
              `ref(qualifiedName: "main") { reflog(${page}) { nodes { newOid message } ${PAGE_INFO} } }`,
            )
          ).ref.reflog,
        { size: 500, backwards },
      );
      expect(entries.map(({ newOid, message }) => `${newOid} ${message}`)).toEqual(expected);
    }
    expect(await server.repository('object(expression: "main@{3}") { oid }')).toEqual({ object: { oid: earlier } });
  });
});
