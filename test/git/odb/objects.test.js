import fs, { rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { deflateSync } from 'node:zlib';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Commit } from '../../../src/git/objects/commit.js';
import { SHA1 } from '../../../src/git/hash/hash.js';
import { TestRepository } from '../../support/git.js';
import { blobOid, loosePath, writeLoose } from '../../support/packs.js';
import { servedObjects, servedText } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { filesOf, packedRepository } from '../../support/storage.js';

const AUTHOR = 'Test Author <author@example.com> 1700000000 +0000';
let repository, server;

beforeAll(async () => {
  repository = TestRepository.create({ bare: true });
  server = await startServer(repository.path);
});

const fieldsOf = async (oid, fields) => (await server.repository(`object(oid: "${oid}") { ${fields} }`)).object;

test('the empty tree exists in every repository, though no listing has it; the empty blob does not', async () => {
  expect(await fieldsOf(SHA1.emptyTree, 'size storage { kind } ... on Tree { entries { name } }')).toEqual({
    size: 0,
    storage: { kind: 'BUILT_IN' },
    entries: [],
  });
  expect(await fieldsOf(blobOid(''), 'size')).toBeNull();
  expect(await servedObjects(server)).toEqual([]);
});

describe('loose objects', () => {
  const large = 'x'.repeat(2_000_000);
  const cut = (bytes) => deflateSync(bytes).subarray(0, -6);
  const padded = (bytes) => Buffer.concat([deflateSync(bytes), Buffer.from('!')]);

  test.each([
    ['CANNOT_INFLATE', 'blob 3\0raw', { compress: Buffer.from }],
    ['CANNOT_INFLATE', 'blob 5\0empty', { compress: () => '' }],
    ['CANNOT_INFLATE', 'blob 9\0cut short', { compress: cut }],
    ['CANNOT_INFLATE', `blob 2000001\0${large}a`, { compress: cut }],
    ['HEADER_TOO_LONG', `${'long'.repeat(10)} 1\0x`],
    ['HEADER_MALFORMED', 'blob 01\0x'],
    ['HEADER_MALFORMED', 'blob  1\0x'],
    ['HEADER_MALFORMED', 'blob -1\0x'],
    ['HEADER_MALFORMED', 'blob\0x'],
    ['HEADER_MALFORMED', 'blob 1'],
    ['HEADER_MALFORMED', 'blob 99999999999999999999\0x'],
    ['WRONG_SIZE', 'blob 2\0x'],
    ['WRONG_SIZE', 'blob 1\0xy'],
    ['WRONG_SIZE', 'blob 999999999999\0x'],
    ['WRONG_SIZE', `blob 1999999\0${large}`],
    ['TRAILING_GARBAGE', 'blob 1\0g', { compress: padded }],
    ['TRAILING_GARBAGE', `blob 2000000\0${large}`, { compress: padded }],
    ['HASH_MISMATCH', 'blob 1\0x', { oid: '1'.repeat(40) }],
    ['HASH_MISMATCH', `blob 2000000\0${large}`, { oid: '2'.repeat(40) }],
  ])('%s is told apart, by a read and by verify (case %#)', async (fault, bytes, options) => {
    const oid = writeLoose(repository, bytes, options);
    onTestFinished(() => rmSync(loosePath(repository, oid)));
    const file = `objects/${oid.slice(0, 2)}/${oid.slice(2)}`;
    const failure = await server.failure(`object(oid: "${oid}") { raw }`);
    expect(failure).toMatchObject({ code: 'CORRUPT_DATA', fault, oid, file });
    for (const name of [oid, file]) expect(failure.message).toContain(name);
    expect((await server.repository('verify { problems { code oid file } }')).verify.problems).toEqual([
      { code: fault, oid, file },
    ]);
  });

  test('one of unknown type still has a name, a size and content', async () => {
    const oid = writeLoose(repository, 'bogus 3\0abc');
    expect(await fieldsOf(oid, '__typename type size raw ... on UnknownObject { typeName }')).toEqual({
      __typename: 'UnknownObject',
      type: 'UNKNOWN',
      size: 3,
      raw: btoa('abc'),
      typeName: 'bogus',
    });
    expect(
      await server.repository('objects(filter: { types: [UNKNOWN] }) { nodes { oid } } verify { problems { code } }'),
    ).toEqual({
      objects: { nodes: [{ oid }] },
      verify: { problems: [{ code: 'UNKNOWN_TYPE' }] },
    });
  });

  test.each([1, 400])('a lookup of %i times three answers in order, and damage costs one item', async (times) => {
    const oids = [writeLoose(repository, 'blob 4\0good'), writeLoose(repository, 'blob\0'), '4'.repeat(40)];
    const repeated = (items) => Array.from({ length: times }, () => items).flat();
    const { data, errors } = await server.execute(
      'query($oids: [String!]!) { repository(name: "repo") { lookupObjects(expressions: $oids) { oid size } } }',
      { oids: repeated(oids) },
    );
    expect(data.repository.lookupObjects).toEqual(repeated([{ oid: oids[0], size: 4 }, null, null]));
    expect(errors[0]).toMatchObject({ path: ['repository', 'lookupObjects', 1], extensions: { oid: oids[1] } });
  });

  test('one that is pruned is gone in the next request', async () => {
    const oid = repository.writeObject('blob', 'pruned');
    expect(await servedText(server, oid)).toBe('pruned');
    rmSync(loosePath(repository, oid));
    expect(await fieldsOf(oid, 'size')).toBeNull();
  });
});

describe('missing, promised and unreadable', () => {
  const ENTRIES = 'object(expression: "main^{tree}") { ... on Tree { entries { object { size } } } }';

  test('an absent object is null if the caller named it, and MISSING_OBJECT if the repository did', async () => {
    const oid = repository.git('mktree --missing', { input: `100644 blob ${'3'.repeat(40)}\tlost\n` });
    expect(await fieldsOf('3'.repeat(40), 'size')).toBeNull();
    expect(await server.failure(ENTRIES.replace('main', oid))).toMatchObject({
      code: 'MISSING_OBJECT',
      oid: '3'.repeat(40),
      promised: false,
    });
  });

  test('a partial clone says that the object is promised, and fetches nothing', async () => {
    const origin = packedRepository(2);
    origin.git('config uploadpack.allowFilter true');
    origin.git(`clone -q --bare --filter=blob:none file://${origin.path} ../partial/repo.git`);
    const clone = new TestRepository(`${origin.path}/../partial/repo.git`);
    const [partial, before] = [await startServer(clone.path), filesOf(clone, '', 'objects')];
    expect(await partial.failure(ENTRIES)).toMatchObject({
      code: 'MISSING_OBJECT',
      promised: true,
      message: expect.stringContaining('partial clone'),
    });
    expect(await partial.repository('packs { nodes { isPromisor } }')).toEqual({
      packs: { nodes: [{ isPromisor: true }] },
    });
    expect(filesOf(clone, '', 'objects')).toEqual(before);
  });

  // The superuser reads any file, so the system's refusal is staged.
  test.each([
    ['EACCES', '.pack'],
    ['EACCES', '.idx'],
    ['EMFILE', '.pack'],
    ['EACCES', 'loose'],
  ])('%s on a %s file is UNREADABLE, for as long as it lasts', async (code, ending) => {
    const guarded = packedRepository(1);
    const oid = ending === 'loose' ? guarded.writeObject('blob', 'text') : guarded.git('rev-parse main');
    const path = ending === 'loose' ? loosePath(guarded, oid) : filesOf(guarded, ending)[0];
    const own = await startServer(guarded.path);
    const { openSync } = fs;
    const refusal = vi.spyOn(fs, 'openSync').mockImplementation((name, ...rest) => {
      if (name === path) throw Object.assign(new Error(`${code}: ${path}`), { code });
      return openSync(name, ...rest);
    });
    syncBuiltinESMExports();
    const failure = await own.failure(`object(oid: "${oid}") { size }`).finally(() => {
      refusal.mockRestore();
      syncBuiltinESMExports();
    });
    expect(failure).toMatchObject({ code: 'UNREADABLE', file: path.slice(guarded.path.length + 1) });
    expect(failure.message).not.toContain(guarded.path);
    expect(await servedText(own, oid)).toBe(guarded.bytes(['cat-file', '-p', oid]).toString());
  });
});

describe('commits', () => {
  test('a header line that starts with a space continues the one before, even a lone space', async () => {
    const text = `tree ${SHA1.emptyTree}\nmergetag object x\n \n author Inner <i> 1 +0000\nauthor ${AUTHOR}\ncommitter ${AUTHOR}\ngpgsig a\n \n b\n\nSubject\n`;
    const fields = [...new Commit('', Buffer.from(text), SHA1).fields()];
    expect(fields.map(({ name }) => name)).toEqual(['tree', 'mergetag', 'author', 'committer', 'gpgsig']);
    expect(fields.at(-1).value).toBe('a\n\nb');
    expect(await fieldsOf(repository.writeObject('commit', text), '... on Commit { message author { name } }')).toEqual(
      {
        message: 'Subject',
        author: { name: 'Test Author' },
      },
    );
  });

  test.each([
    ['A <a@example.com> 1700000000 +051800', '', { timezone: '+051800', date: '2023-11-14T22:13:20Z' }],
    [' <> 1700000000 -0100', '', { name: '', email: '', date: '2023-11-14T21:13:20-01:00' }],
    ['A <a@example.com> 4354819200 +0000', '', { unixTime: 4354819200, date: '2108-01-01T00:00:00Z' }],
    ['A <a@example.com> 99999999999999999999 +0000', '', { name: 'A', date: null }],
    ['A <a@example.com>', '', { name: 'A', date: null }],
    [AUTHOR, 'encoding no-such-charset\n', { name: 'Test Author' }],
  ])('the author "%s" and the header %j leave a commit readable', async (who, header, author) => {
    const oid = repository.writeObject(
      'commit',
      `tree ${SHA1.emptyTree}\nauthor ${who}\ncommitter ${who}\n${header}\nText\n`,
    );
    expect(
      await fieldsOf(oid, '... on Commit { message committedDate author { name email date unixTime timezone } }'),
    ).toMatchObject({
      message: 'Text',
      author,
    });
  });
});

describe('tags', () => {
  const SIGNATURE = '-----BEGIN PGP SIGNATURE-----\nabcd\n-----END PGP SIGNATURE-----\n';
  const tagOf = (oid, type, rest) => repository.writeObject('tag', `object ${oid}\ntype ${type}\ntag t\n${rest}`);

  test.each([
    ['no tagger', '\nText\n', null, 'Text\n'],
    ['no message', `tagger ${AUTHOR}\n\n`, 'Test Author', ''],
    ['no blank line', `tagger ${AUTHOR}\n`, 'Test Author', ''],
    ['a signature right after its subject', `tagger ${AUTHOR}\n\nText\n${SIGNATURE}`, 'Test Author', 'Text\n'],
    [
      'a signature with CRLF',
      `tagger ${AUTHOR}\n\n${`Text\n${SIGNATURE}`.replaceAll('\n', '\r\n')}`,
      'Test Author',
      'Text\r\n',
    ],
  ])('one may have %s', async (_, rest, tagger, message) => {
    const tag = await fieldsOf(tagOf(SHA1.emptyTree, 'tree', rest), '... on Tag { name message tagger { name } }');
    expect([tag.name, tag.tagger?.name ?? null, tag.message ?? '']).toEqual(['t', tagger, message]);
  });

  test('one may point at a blob, a tree or a tag, but not at another type than it claims', async () => {
    const blob = repository.writeObject('blob', 'tagged');
    for (const [oid, type] of [
      [blob, 'blob'],
      [SHA1.emptyTree, 'tree'],
      [tagOf(blob, 'blob', ''), 'tag'],
    ]) {
      expect(await fieldsOf(tagOf(oid, type, ''), '... on Tag { target { oid type } }')).toEqual({
        target: { oid, type: type.toUpperCase() },
      });
    }
    expect(await server.failure(`object(expression: "${tagOf(blob, 'commit', '')}^{}") { oid }`)).toMatchObject({
      code: 'CORRUPT_DATA',
    });
  });
});

test('tree modes are canonicalised, and names need not be UTF-8', async () => {
  const modes = ['100664', '100775', '120664', '040000', '160000'];
  const entries = modes.map((mode, index) => [
    Buffer.from(`${mode} ${index}\xe9\0`, 'latin1'),
    Buffer.from(SHA1.emptyTree, 'hex'),
  ]);
  const oid = repository.writeObject('tree', Buffer.concat(entries.flat()));
  const tree = await fieldsOf(oid, '... on Tree { entries { mode rawMode nameRaw } }');
  expect(tree.entries).toEqual(
    repository
      .lines(['ls-tree', oid])
      .map((line, index) => ({ mode: parseInt(line, 8), rawMode: modes[index], nameRaw: btoa(`${index}\xe9`) })),
  );
});
