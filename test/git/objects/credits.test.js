import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { relative } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { latin1 } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { ODD_MESSAGES, oddRefs } from '../../support/odd-refs.js';
import { startServer } from '../../support/server.js';

const commitFields = async (server, expression, fields) =>
  (await server.repository(`object(expression: "${expression}") { ... on Commit { ${fields} } }`)).object;

describe('trailers', () => {
  let repository, server;

  beforeAll(async () => {
    repository = oddRefs();
    server = await startServer(repository.path);
  });

  // Older Gits stop at a line of three dashes.
  const comparable = [...ODD_MESSAGES.entries()].filter(([, message]) => !message.includes('\n---\n'));

  it('are those of git log, unfolded', async () => {
    for (const [index, message] of comparable) {
      const ref = `refs/odd/commit/${index}`;
      const { trailers } = await commitFields(server, ref, 'trailers { key value }');
      expect(trailers.map(({ key, value }) => `${key}: ${value}\n`).join(''), message).toBe(
        repository.git(['log', '-1', '--format=tformat:%(trailers:only,unfold)|', ref]).slice(0, -1),
      );
    }
  });

  it('follow the configured separators and keys', async () => {
    const configured = TestRepository.create();
    configured.git('config trailer.separators :#');
    configured.git('config trailer.ack.key Acked-by');
    configured.commit('Subject\n\nack: Test Author\nBug #12\nsome prose');
    expect(await commitFields(await startServer(configured.path), 'main', 'trailers { key value }')).toEqual({
      trailers: [
        { key: 'Acked-by', value: 'Test Author' },
        { key: 'Bug', value: '12' },
      ],
    });
  });
});

it('lists the author and then each co-author', async () => {
  const repository = TestRepository.create();
  repository.commit(
    'Subject\n\nCo-authored-by: Tëst Helper <helper@example.com>\nAcked-by: X\nCO-AUTHORED-BY: No Address',
  );
  const server = await startServer(repository.path);
  const { authors, author } = await commitFields(
    server,
    'main',
    'author { date } authors { totalCount nodes { name email date } }',
  );
  expect(authors).toEqual({
    totalCount: 3,
    nodes: [
      { name: 'Test Author', email: 'author@example.com', date: author.date },
      { name: 'Tëst Helper', email: 'helper@example.com', date: author.date },
      { name: 'No Address', email: '', date: author.date },
    ],
  });
});

describe('mailmapped', () => {
  const MAILMAP = [
    'Prøper Author <proper@example.com> <AUTHOR@example.com>',
    '# A comment',
    'Wrong <wrong@example.com> Another Name <committer@example.com>',
    'Proper Committer <committer@example.com>',
    '',
  ].join('\n');
  const FIELDS = 'author { name mailmapped { name email } } committer { mailmapped { name email } }';
  const EXPECTED = {
    author: { name: 'Test Author', mailmapped: { name: 'Prøper Author', email: 'proper@example.com' } },
    committer: { mailmapped: { name: 'Proper Committer', email: 'committer@example.com' } },
  };

  it.each([
    ['UTF-8', MAILMAP],
    ['CRLF', MAILMAP.replaceAll('\n', '\r\n')],
    ['CR', MAILMAP.replaceAll('\n', '\r')],
    ['cp1252', Buffer.from(MAILMAP, 'latin1')],
    ['a byte-order mark', `\ufeff${MAILMAP}`],
    ['UTF-16', Buffer.from(`\ufeff${MAILMAP.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('reads a mailmap saved with %s, in a working tree and in a bare repository', async (_, content) => {
    const repository = TestRepository.create();
    repository.commit('One', { '.mailmap': content });
    const bare = TestRepository.create({ bare: true });
    repository.git(['push', '-q', bare.path, 'main']);
    for (const { path } of [repository, bare]) {
      expect(await commitFields(await startServer(path), 'main', FIELDS)).toEqual(EXPECTED);
    }
  });

  const OLD_NAME = 'Tëst Müller';
  const RULE = `Prøper <proper@example.com> ${OLD_NAME} <old@example.com>\n`;

  it.each([
    ['a cp1252 mailmap and a UTF-8 commit', latin1(RULE), OLD_NAME],
    ['a cp1252 mailmap and a cp1252 commit', latin1(RULE), latin1(OLD_NAME)],
    ['an NFD mailmap', RULE.replace(OLD_NAME, OLD_NAME.normalize('NFD')), OLD_NAME],
    ['an NFD commit', RULE, OLD_NAME.normalize('NFD')],
    [
      'a line in two encodings',
      Buffer.concat([Buffer.from('Prøper <proper@example.com> '), latin1(`${OLD_NAME} <old@example.com>`)]),
      latin1(OLD_NAME),
    ],
  ])('matches a name with %s', async (_, mailmap, name) => {
    const repository = TestRepository.create();
    repository.commit('One', { '.mailmap': mailmap });
    const person = [name, ' <old@example.com> 1 +0000\n'];
    const parts = [`tree ${repository.git('rev-parse main:')}\n`, 'author ', ...person, 'committer ', ...person, '\n'];
    const oid = repository.writeObject('commit', Buffer.concat(parts.map((part) => Buffer.from(part))));
    const { author } = await commitFields(await startServer(repository.path), oid, FIELDS);
    expect(author.mailmapped).toEqual({ name: 'Prøper', email: 'proper@example.com' });
  });

  it('expands mailmap.file and include.path as Git does', async () => {
    const [repository, home] = [TestRepository.create(), temporaryFolder()];
    repository.commit('One');
    writeFileSync(`${home}/people`, MAILMAP);
    writeFileSync(`${home}/settings`, `[mailmap]\r\nfile = ${home}/people\r\n`);
    vi.stubEnv('HOME', home);
    onTestFinished(() => vi.unstubAllEnvs());
    const { username, homedir } = userInfo();
    const fromOwnHome = `~${username}/${relative(homedir, home)}`;
    const server = await startServer(repository.path);
    for (const [key, value, name] of [
      ['mailmap.file', '~/people', 'Prøper Author'],
      ['mailmap.file', `${fromOwnHome}/people`, 'Prøper Author'],
      ['mailmap.file', ':(optional)~/people', 'Prøper Author'],
      ['mailmap.file', ':(optional)~/absent', 'Test Author'],
      ['mailmap.file', '~no-such-user/people', 'Test Author'],
      ['include.path', `${fromOwnHome}/settings`, 'Prøper Author'],
      ['include.path', ':(optional)~/settings', 'Test Author'],
    ]) {
      repository.git(['config', key, value]);
      expect((await commitFields(server, 'main', FIELDS)).author.mailmapped.name, value).toBe(name);
      repository.git(['config', '--unset', key]);
    }
  });

  it('is the actor itself without a mailmap, and follows a new one', async () => {
    const repository = TestRepository.create();
    const first = repository.commit('One');
    const server = await startServer(repository.path);
    expect((await commitFields(server, first, FIELDS)).author.mailmapped.name).toBe('Test Author');
    // Asked at once, while the file's times cannot yet tell it from a later version.
    writeFileSync(`${repository.path}/.mailmap`, MAILMAP);
    expect(await commitFields(server, first, FIELDS)).toEqual(EXPECTED);
  });

  it('matches the name in a commit of another encoding, as git log does', async () => {
    const repository = TestRepository.create();
    repository.commit('One', { '.mailmap': 'Prøper <proper@example.com> Tëst <old@example.com>\n' });
    const identity = 'Tëst <old@example.com> 1 +0000';
    const text = `tree ${repository.git('rev-parse main:')}\nauthor ${identity}\ncommitter ${identity}\nencoding ISO-8859-1\n\nOld\n`;
    const oid = repository.writeObject('commit', Buffer.from(text, 'latin1'));
    const { author } = await commitFields(await startServer(repository.path), oid, FIELDS);
    expect([author.name, author.mailmapped.name]).toEqual(['Tëst', repository.git(`log -1 --format=%aN ${oid}`)]);
    expect(author.mailmapped.name).toBe('Prøper');
  });
});
