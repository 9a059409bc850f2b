import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { parseSettings } from '../../../src/server/settings.js';
import { TestRepository } from '../../support/git.js';
import { blobOid, packet, packOf, partialClone, startRemote } from '../../support/remote.js';
import { inRepository, startServer } from '../../support/server.js';
import { withFailingCalls } from '../../support/write-steps.js';

const content = Buffer.from('Hello, world.\n');
const oid = blobOid(content);
const FILE = 'object(expression: "main:hello.txt") { ... on Blob { text } }';
const ANSWER = { object: { text: content.toString() } };

let source, remote, other, template;
beforeAll(async () => {
  source = TestRepository.create();
  source.commit('First', { 'hello.txt': content, 'start.txt': 'Hello', 'third.txt': 'Third\n' });
  [remote, other] = [await startRemote(source), await startRemote(source)];
  template = partialClone(source, remote.url);
});
beforeEach(() => {
  for (const each of [remote, other]) Object.assign(each, { intercept: undefined }).fetches();
});

async function serve(settings = {}, config = {}) {
  const clone = template.copy();
  for (const entry of Object.entries(config)) clone.git(['config', ...entry]);
  return { clone, server: await startServer(clone.path, { lazyFetchOrigins: [remote.origin], ...settings }) };
}

/** The message of a read that must fail, and leave the repository as it was. */
async function failure(settings, config) {
  const { clone, server } = await serve(settings, config);
  const { message, ...details } = await server.failure(FILE);
  expect(details).toMatchObject({ code: 'MISSING_OBJECT', oid, promised: true });
  expect(clone.files()).toEqual(template.files());
  expect(JSON.stringify([message, server.logs])).not.toMatch(/s3cret|\/tmp/);
  return message;
}

const answer =
  (kind, ...parts) =>
  (request, response) =>
    (request.method === 'GET') === (kind === 'advertisement') &&
    response
      .writeHead(200, { 'content-type': `application/x-git-upload-pack-${kind}` })
      .end(Buffer.concat(parts.map((part) => Buffer.from(part))));
function sending(pack) {
  const pieces = Array.from({ length: Math.ceil(pack.length / 60_000) }, (_, n) =>
    pack.subarray(n * 60_000, (n + 1) * 60_000),
  );
  return answer(
    'result',
    packet('packfile\n'),
    packet([2], 'Counting'),
    packet([1]),
    ...pieces.map((piece) => packet([1], piece)),
    '0000',
  );
}
const redirect = (to) => (request, response) => response.writeHead(302, { location: to + request.url }).end();

describe('where the server connects', () => {
  test('nowhere, unless the origin is listed', async () => {
    expect(await failure({ lazyFetchOrigins: [] })).toContain('`lazyFetchOrigins` allows no fetch');
    expect(await failure({ lazyFetchOrigins: [other.origin] })).toContain(
      `does not list its remote's origin, ${remote.origin}`,
    );
    expect(await failure({}, { 'remote.origin.url': source.path })).toContain(
      'no promisor remote with an http or https URL',
    );
    expect(
      await failure({}, { 'remote.origin.url': other.url.replace('//', `//${remote.origin.slice(7)}@`) }),
    ).toContain(other.origin);
    expect(await failure({}, { [`url.${other.origin}.insteadOf`]: remote.origin })).toContain(other.origin);
    expect([...remote.requests, ...other.requests]).toEqual([]);
  });

  test("a repository's config adds no proxy, header or password", async () => {
    const { server } = await serve(
      {},
      {
        'remote.origin.url': 'short:repo',
        [`url.${remote.origin.replace('//', '//user:s3cret@')}/.insteadOf`]: 'short:',
        'http.proxy': other.origin,
        'http.extraHeader': 'Authorization: Bearer s3cret',
      },
    );
    expect(await server.repository(FILE)).toEqual(ANSWER);
    expect(remote.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
    expect(other.requests).toEqual([]);
  });

  test('a redirect is held to the list, and credentials to their origin', async () => {
    remote.intercept = redirect(other.origin);
    expect(await failure()).toContain(`redirects to ${other.origin}, which \`lazyFetchOrigins\` does not list`);
    expect(other.requests).toEqual([]);

    remote.fetches();
    const lazyFetchCredentials = [{ origin: remote.origin, token: 's3cret' }];
    const { server } = await serve({ lazyFetchOrigins: [remote.origin, other.origin], lazyFetchCredentials });
    expect(await server.repository(FILE)).toEqual(ANSWER);
    expect(remote.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer s3cret']);
    expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);

    remote.intercept = redirect(remote.origin);
    expect(await failure()).toContain('redirects more than 5 times');
    remote.intercept = (request, response) => request.method === 'POST' && redirect(other.origin)(request, response);
    other.fetches();
    expect(await failure()).toContain('HTTP 302');
    expect(other.requests).toEqual([]);
  });

  test('a password opens the remote, and is never shown', async () => {
    const basic = `Basic ${btoa('reader:s3cret')}`;
    const withPassword = (password) => ({
      lazyFetchCredentials: [{ origin: remote.origin, username: 'reader', password }],
    });
    remote.intercept = ({ headers }, response) => headers.authorization !== basic && response.writeHead(401).end();
    expect(await failure()).toContain('HTTP 401, and `lazyFetchCredentials` has nothing for it');
    expect(await failure(withPassword('s3cret-but-wrong'))).toContain('HTTP 401 to the credentials');
    expect(await (await serve(withPassword('s3cret'))).server.repository(FILE)).toEqual(ANSWER);
    remote.intercept = answer('result', packet(`ERR ${basic} is s3cret\u001b[2J`));
    expect(await failure(withPassword('s3cret'))).toContain('says "Basic *** is ***\\u001b[2J"');
  });

  test('the next promisor remote is asked when one fails', async () => {
    remote.intercept = other.intercept = (_, response) =>
      remote.requests.length + other.requests.length === 1 && response.writeHead(500).end();
    const config = { 'remote.mirror.url': other.url, 'remote.mirror.promisor': 'true' };
    const { server } = await serve({ lazyFetchOrigins: [remote.origin, other.origin] }, config);
    expect(await server.repository(FILE)).toEqual(ANSWER);
    expect(remote.requests.length + other.requests.length).toBe(3);
  });

  test('settings are checked', () => {
    expect(() => parseSettings({ lazyFetchOrigins: ['https://example.com/repo'] })).toThrow('must be an origin');
    expect(() => parseSettings({ lazyFetchOrigins: ['*'] })).toThrow('must be an origin');
    const lazyFetchCredentials = [{ origin: 'https://example.com', token: 's3cret' }];
    expect(() => parseSettings({ lazyFetchCredentials })).toThrow('which lazyFetchOrigins does not list');
    expect(() => openRepository(template.path, { lazyFetch: { origins: ['example.com'] } })).toThrow('list of origins');
  });
});

describe('a remote that misbehaves', () => {
  const good = packOf([{ content }]);
  const zeros = Buffer.alloc(3_000_000);
  const start = Buffer.from('Hello');
  const refTo = (bytes) => [...Buffer.from(blobOid(bytes), 'hex')];
  /** Copies the five bytes of `start`, and adds the rest. */
  const delta = Buffer.from([5, content.length, 0x90, 5, content.length - 5, ...content.subarray(5)]);
  const block = Buffer.alloc(0x10000);
  /** Each byte after the sizes copies 64 KiB. */
  const copies = (count, last = 0) =>
    Buffer.from([
      0x80,
      0x80,
      4,
      0x81,
      0x80,
      ((count * 4) % 128) | 0x80,
      Math.floor(count / 32),
      ...Array(count).fill(0x80),
      1,
      last,
    ]);

  test.each([
    ['an error page', (_, response) => response.writeHead(503).end('s3cret'), 'answered HTTP 503'],
    ['a web page', (_, response) => response.end('<html>'), "not that of Git's smart HTTP protocol"],
    ['a closed connection', (_, response) => response.destroy(), 'the connection to http://127.0.0.1'],
    [
      'version 0',
      answer('advertisement', packet('# service=git-upload-pack\n'), '0000', packet(`${oid} HEAD\n`)),
      'version 2',
    ],
    ['no fetch command', answer('advertisement', packet('version 2\n'), '0000'), 'does not offer the fetch command'],
    [
      'another hash',
      answer('advertisement', ...['version 2', 'fetch', 'object-format=sha256'].map((line) => packet(line)), '0000'),
      'with sha1',
    ],
    ['no packets', answer('result', 'Hello'), "not in Git's packet format"],
    ['no pack', answer('result', packet('acknowledgments\n'), '0000'), 'has no pack'],
    ['half an answer', answer('result', packet('packfile\n'), packet([1], good)), 'is cut short'],
    [
      'an error in the pack',
      answer('result', packet('packfile\n'), packet([3], 'Out of memory\n')),
      'says "Out of memory"',
    ],
    ['an unknown band', answer('result', packet('packfile\n'), packet([9])), 'something else in the middle'],
    [
      'endless progress',
      answer('result', packet('packfile\n'), ...Array(20).fill(packet([2], block.subarray(0, 60_000)))),
      'without end',
    ],
    ['an empty file', sending(Buffer.alloc(0)), 'does not start as a pack'],
    [
      'a changed byte',
      sending(Buffer.concat([good.subarray(0, -1), Buffer.from([~good.at(-1)])])),
      'does not match its checksum',
    ],
    ['too few objects', sending(packOf([{ content }], 'sha1', 2)), 'does not hold the 2 objects'],
    ['too many objects', sending(packOf([{ content }, { content: start }], 'sha1', 1)), 'does not hold the 1 objects'],
    ['an absurd count', sending(packOf([{ content }], 'sha1', 2 ** 32 - 1)), 'more than 1000000 objects'],
    ['other content', sending(packOf([{ content: start }])), `lacks ${oid}`],
    ['an extra blob', sending(packOf([{ content }, { content: start }])), 'which was not asked for'],
    ['a commit', sending(packOf([{ content }, { type: 'commit', content }])), 'has a commit'],
    ['a malformed tree', sending(packOf([{ content }, { type: 'tree', content }])), 'malformed mode'],
    ['an object twice', sending(packOf([{ content }, { content }])), 'twice'],
    ['a wrong size', sending(packOf([{ content, size: 3 }])), 'does not have the 3 bytes'],
    ['a thin pack', sending(packOf([{ type: 'ref', base: refTo(start), content: delta }])), 'a delta without its base'],
    [
      'a base inside an entry',
      sending(packOf([{ content: start }, { type: 'offset', base: [3], content: delta }])),
      'without its base',
    ],
    [
      'a bad delta',
      sending(packOf([{ content }, { type: 'ref', base: refTo(content), content: delta }])),
      'does not fit its base',
    ],
    ['a large pack', sending(Buffer.concat([good, zeros])), 'more than the 2097152 bytes of `lazyFetchMaxSize`'],
    ['a large object', sending(packOf([{ content: zeros }])), 'an object of 3000000 bytes'],
    [
      'a large object that claims less',
      sending(packOf([{ content: zeros, size: 1_500_000 }])),
      'without the 1500000 bytes',
    ],
    [
      'a large delta',
      sending(packOf([{ content: block }, { type: 'ref', base: refTo(block), content: copies(4000) }])),
      'an object of 262144001 bytes',
    ],
    [
      'many deltas',
      sending(
        packOf([
          { content: block },
          ...Array.from({ length: 50 }, (_, n) => ({ type: 'ref', base: refTo(block), content: copies(30, n) })),
        ]),
      ),
      'inflates to more than 32 times',
    ],
  ])('with %s is named as the cause', async (_, intercept, cause) => {
    remote.intercept = intercept;
    expect(await failure({ lazyFetchMaxSize: '2MB' })).toContain(cause);
  });

  test('by silence is given up', async () => {
    remote.intercept = ({ method }, response) =>
      method === 'POST' &&
      response
        .writeHead(200, { 'content-type': 'application/x-git-upload-pack-result' })
        .write(packet('packfile\n')) !== undefined;
    expect(await failure({ lazyFetchTimeout: '100ms' })).toContain('longer than the 0.1 s of `lazyFetchTimeout`');
  });

  test('is asked once by a request, and again by the next', async () => {
    remote.intercept = (_, response) => response.writeHead(500).end();
    const { server } = await serve();
    const fields =
      'object(expression: "main") { ... on Commit { additions tree { entries { name size lineCount } } } }';
    const { errors } = await server.execute(inRepository(fields));
    expect(errors.length).toBeGreaterThan(0);
    expect(errors.filter(({ message }) => !message.includes('HTTP 500'))).toEqual([]);
    expect(remote.requests).toHaveLength(1);
    remote.intercept = undefined;
    expect(await server.repository(FILE)).toEqual(ANSWER);
  });

  test('a delta may come before the base that it names', async () => {
    remote.intercept = sending(packOf([{ type: 'ref', base: refTo(start), content: delta }, { content: start }]));
    const { clone, server } = await serve();
    expect(await server.repository(`${FILE} start: object(expression: "main:start.txt") { size }`)).toEqual({
      ...ANSWER,
      start: { size: 5 },
    });
    clone.expectSound();
  });
});

test('a read-only repository says so, and asks for nothing', async () => {
  const partial = openRepository(template.copy().path, { lazyFetch: { origins: [remote.origin] } });
  const refuse = (_path, flags) => (flags === 'wx' ? 'EROFS' : undefined);
  await expect(withFailingCalls(['openSync'], refuse, () => partial.readText(oid))).rejects.toMatchObject({
    code: 'MISSING_OBJECT',
    message: expect.stringContaining('the repository is read-only for this process (EROFS)'),
  });
  partial.close();
  expect(remote.requests).toEqual([]);
});

test('a pack that could not be read for a moment keeps its promises', async () => {
  const repository = openRepository(template.copy().path, { lazyFetch: { origins: [remote.origin] } });
  const fetch = () => repository.fetchObjects([oid]).catch((error) => error.code);
  const failPacks = (path) => String(path).endsWith('.pack') && 'EIO';
  const first = await withFailingCalls(['openSync'], failPacks, fetch);
  await fetch();
  repository.close();
  expect([first, remote.fetches()]).toEqual(['UNREADABLE', [[oid]]]);
});
