import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { TestRepository, writeFile } from '../support/git.js';
import { startServer } from '../support/server.js';

const SIZE = 3_000_000;
const content = createHash('shake256', { outputLength: SIZE }).update('seed').digest();

async function serve(prepare) {
  const repository = TestRepository.create({ name: 'a & b' });
  repository.commit('First', { large: content, empty: '', page: '<script>alert(1)</script>' });
  repository.commit('Second', { large: Buffer.concat([content, Buffer.from('more')]) });
  prepare?.(repository);
  const server = await startServer(repository.path);
  const download = async (expression, headers, method) => {
    const { object } = await server.repository(`object(expression: "${expression}") { rawUrl }`, { name: 'a & b' });
    return fetch(server.origin + object.rawUrl, { headers, method });
  };
  return { repository, server, download };
}

describe.each([
  ['loose', undefined],
  ['packed as a delta', (repository) => repository.git('repack -adq')],
  ['packed whole', (repository) => repository.git('repack -adq --window=0')],
])('a %s blob', (_, prepare) => {
  let download;
  beforeAll(async () => ({ download } = await serve(prepare)) && undefined);

  test.each([
    [undefined, 200, 0, SIZE],
    ['bytes=0-0', 206, 0, 1],
    ['bytes=1000000-2000000', 206, 1_000_000, 2_000_001],
    ['bytes=2999990-', 206, 2_999_990, SIZE],
    ['bytes=10-9999999', 206, 10, SIZE],
    ['bytes=-7', 206, SIZE - 7, SIZE],
    ['bytes=-9999999', 206, 0, SIZE],
    ['bytes=0-1,5-6', 200, 0, SIZE],
    ['lines=1-2', 200, 0, SIZE],
  ])('with the range %s is %i', async (range, status, start, end) => {
    const response = await download('HEAD~:large', range && { range });
    expect(response.status).toBe(status);
    expect(response.headers.get('content-range')).toBe(status === 206 ? `bytes ${start}-${end - 1}/${SIZE}` : null);
    expect(Buffer.from(await response.arrayBuffer()).equals(content.subarray(start, end))).toBe(true);
  });
});

test('headers keep a browser from running it, and let it be cached for good', async () => {
  const { repository, download } = await serve();
  const etag = `"${repository.git('rev-parse HEAD:page')}"`;
  expect(Object.fromEntries((await download('HEAD:page', {}, 'HEAD')).headers)).toMatchObject({
    'content-type': 'application/octet-stream',
    'content-disposition': expect.stringMatching(/^attachment/),
    'content-security-policy': expect.stringContaining('sandbox'),
    'x-content-type-options': 'nosniff',
    'cache-control': 'public, max-age=31536000, immutable',
    'content-length': '25',
    etag,
  });
  expect((await download('HEAD:page', { 'if-none-match': `"other", W/${etag}` })).status).toBe(304);
  expect((await download('HEAD:page', { range: 'bytes=1-2', 'if-range': etag })).status).toBe(206);
  expect((await download('HEAD:page', { range: 'bytes=1-2', 'if-range': '"other"' })).status).toBe(200);
  const outside = await download('HEAD:page', { range: 'bytes=25-' });
  expect([outside.status, outside.headers.get('content-range')]).toEqual([416, 'bytes */25']);
  expect(await (await download('HEAD:empty')).text()).toBe('');
  expect(await (await download('HEAD')).text()).toBe(repository.bytes(['cat-file', 'commit', 'HEAD']).toString());
});

test.each(['cookie', 'authorization'])(
  'with a %s header, which a proxy may check, no shared cache keeps it',
  async (name) => {
    const { download } = await serve();
    expect((await download('HEAD:page', { [name]: 'x' })).headers.get('cache-control')).toMatch(
      /^private, .*immutable/,
    );
  },
);

test('a damaged object never arrives looking whole', async () => {
  const { download, server } = await serve((repository) => {
    const path = repository.gitPath(`objects/${repository.git('rev-parse HEAD:large').replace(/^../, '$&/')}`);
    writeFile(path, readFileSync(path).subarray(0, 2_000_000));
  });
  await expect(
    download('HEAD:large').then((response) =>
      response.ok ? response.arrayBuffer() : Promise.reject(new Error('Refused')),
    ),
  ).rejects.toThrow();
  for (const path of [
    `/raw/${'0'.repeat(40)}?repository=a+%26+b`,
    '/raw/..%2F..%2Fconfig?repository=a+%26+b',
    '/raw/HEAD',
  ]) {
    expect((await fetch(server.origin + path)).status).toBe(404);
  }
});
