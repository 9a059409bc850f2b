import { crc32, gunzipSync, inflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { writeZip } from '../../../src/git/archive/zip.js';
import { openRepository } from '../../../src/git/index.js';
import { afterFile } from '../../support/cleanup.js';
import { importCommits, latin1, numberedLines, writeTree } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { collect } from '../../support/parts.js';

const FORMATS = [
  '%H %h %T %t %P %p',
  '%an <%ae> %al %aN %aE %ad %aD %at %ai %as',
  '%cn %ct%n%s%x41%%%+b%-b% s %f %B',
  '%d|%D',
  '%(describe:tags=true,match=v*) %(describe) %Cred%z %(trailers)',
];
const ATTRIBUTES = [
  'secret* export-ignore',
  'private/ export-ignore',
  'version export-subst',
  '*.bat eol=crlf',
  '*.auto text=auto eol=crlf',
  '*.id ident',
  '*.wide working-tree-encoding=UTF-16LE-BOM',
];
const FILES = [
  ['.gitattributes', ATTRIBUTES.join('\n')],
  ['.mailmap', 'Proper <proper@example.com> <author@example.com>\n'],
  ['README', 'Read me\n'],
  ['empty', ''],
  ['run', '#!/bin/sh\n', '100755'],
  ['link', 'README', '120000'],
  ['long-link', 'x/'.repeat(80), '120000'],
  ['module', '1'.repeat(40), '160000'],
  ['src/größe.c', numberedLines(300)],
  [latin1('src/caf\xe9'), 'not UTF-8\n'],
  [`${'d'.repeat(90)}/${'e'.repeat(60)}/${'f'.repeat(90)}`, 'split name\n'],
  [`${'d'.repeat(90)}/${'g'.repeat(200)}/h`, 'extended name\n'],
  ['large', numberedLines(150_000)],
  ['large.bat', numberedLines(150_000)],
  ['only/secret', 'x'],
  ['private/key', 'x'],
  ['src/private', 'a file stays\n'],
  ['version', FORMATS.map((format) => `$Format:${format}$\n`).join('')],
  ['a.bat', 'one\ntwo\r\nthree'],
  ['text.auto', 'one\ntwo\n'],
  ['mixed.auto', 'one\r\ntwo\n'],
  ['binary.auto', '\x01\x02\n'],
  ['a.id', '$Id$ $Id: old $ $Id: another system 1.2 $ $Id:\n$\n'],
  ['a.wide', 'Größe\n'],
];

function open(git) {
  const repository = openRepository(git.path);
  afterFile(() => repository.close());
  return async (query, revision = 'main') => Buffer.concat(await collect(repository.archive(revision, query)));
}

/** By the directory at the end, with each entry's data checked against it. */
function readZip(bytes) {
  const end = bytes.lastIndexOf('PK\x05\x06');
  const wide = bytes.readUInt16LE(end + 10) === 0xffff ? Number(bytes.readBigUInt64LE(end - 12)) : undefined;
  const count = wide ? Number(bytes.readBigUInt64LE(wide + 32)) : bytes.readUInt16LE(end + 10);
  let at = bytes.readUInt32LE(end + 16);
  const entries = Array.from({ length: count }, () => {
    const record = bytes.subarray(at);
    const [nameEnd, local] = [46 + record.readUInt16LE(28), record.readUInt32LE(42)];
    const start = local + 30 + bytes.readUInt16LE(local + 26) + bytes.readUInt16LE(local + 28);
    const stored = bytes.subarray(start, start + record.readUInt32LE(20));
    const content = record[10] === 8 ? inflateRawSync(stored) : stored;
    if (crc32(content) !== record.readUInt32LE(16) || content.length !== record.readUInt32LE(24))
      throw new Error(`Bad data at ${local}`);
    at += nameEnd + record.readUInt16LE(30);
    const hex = (from, to) => record.toString('hex', from, to);
    return {
      name: record.toString('latin1', 46, nameEnd),
      madeBy: hex(4, 6),
      isUtf8: record[9],
      crc: hex(16, 20),
      mode: hex(38, 42),
      time: hex(nameEnd, nameEnd + 9),
    };
  });
  return { entries, comment: bytes.toString('latin1', end + 22) };
}

describe('of a commit with every kind of entry', () => {
  const git = importCommits(TestRepository.create({ bare: true }), [{ files: [] }, { files: FILES }]);
  for (const command of [
    'branch main c1',
    'tag v1 c0',
    'tag -m Second w2 c1',
    'update-ref refs/remotes/origin/main c1',
  ])
    git.git(command);
  const archive = open(git);

  test.each([
    [{}],
    [{ prefix: 'app//' }],
    [{ prefix: 'x-', path: 'src' }],
    [{ path: '*.bat' }],
    [{ path: 'only/secret' }],
  ])('a tar file with %j is that of git archive, to the byte', async ({ prefix = '', path }) => {
    const expected = git.bytes(['archive', `--prefix=${prefix}`, 'main', ...(path ? [path] : [])]).toString('latin1');
    const own = (await archive({ format: 'TAR', prefix, path })).toString('latin1');
    const lines = (tar) => tar.replace(/(?:line \d+\r?\n){100}/g, '').split(/\0+|\n/);
    expect(lines(own)).toEqual(lines(expected));
    expect(own === expected).toBe(true);
  });

  test('a .tar.gz holds the same, and the config has its say', async () => {
    const copy = git.copy();
    for (const command of ['config tar.umask 0027', 'config core.autocrlf true']) copy.git(command);
    expect(gunzipSync(await open(copy)({})).equals(copy.bytes(['archive', 'main']))).toBe(true);
  });

  test('a zip file has the entries, modes, times and comment of git archive', async () => {
    expect(readZip(await archive({ format: 'ZIP', prefix: 'app/' }))).toEqual(
      readZip(git.bytes(['archive', '--format=zip', '--prefix=app/', 'main'])),
    );
  });

  test.each([
    [{ path: 'absent' }, /matches no file/],
    [{ prefix: '../up/' }, /relative path/],
    [{ prefix: '/root/' }, /relative path/],
    [{ format: 'RAR' }, /must be one of/],
  ])('%j is refused', async (query, message) => {
    await expect(archive(query)).rejects.toThrow(message);
  });
});

test.each(['..', '.GIT'])('a tree with an entry %s gives no archive', async (name) => {
  const git = TestRepository.create({ bare: true });
  const inner = writeTree(git, [['100644', 'config', git.writeObject('blob', 'x')]]);
  const commit = git.git(['commit-tree', '-m', 'Bad', writeTree(git, [['40000', name, inner]])]);
  await expect(open(git)({ format: 'TAR' }, commit)).rejects.toThrow(/not safe in an archive/);
});

test('a zip file of more than 65,535 entries has the end of Zip64', async () => {
  const entries = Array.from({ length: 66_000 }, (_, index) => ({
    path: `f${index}`,
    mode: 0o100644,
    size: 0,
    content: Buffer.alloc(0),
  }));
  const { entries: read } = readZip(Buffer.concat(await collect(writeZip(entries, 'a'.repeat(40), 0))));
  expect([read.length, read.at(-1).name]).toEqual([66_000, 'f65999']);
});
