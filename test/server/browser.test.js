import { expect, test } from 'vitest';
import { expectBrowser } from '../support/browser-page.js';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

const { path } = TestRepository.create({ bare: true });
const leadsTo = async (url, accept) =>
  (await fetch(url, { headers: { accept }, redirect: 'manual' })).headers.get('location');

test.each(['/browse', '/browse/', '/browse/a/b/-/files/c%2Fd/"><x'])(
  '%s finds its files below a base path, with no token',
  async (page) => {
    const server = await startServer(path, {
      basePath: '/git',
      tokens: [{ token: 'a-token-of-some-length', read: ['**'] }],
    });
    const { headers } = await expectBrowser(`${new URL(server.origin).origin}/git`, page);
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  },
);

test('only the files of its build are served', async () => {
  const { origin } = await startServer(path);
  for (const name of ['manifest.json', '..%2Fcli%2Fmain.js', 'main.js', ''])
    expect((await fetch(`${origin}/browse/-/assets/${name}`)).status).toBe(404);
});

test('the root leads a browser there, unless it is turned off', async () => {
  const [on, off] = [await startServer(path), await startServer(path, { browser: false })];
  expect([
    await leadsTo(on.origin, 'text/html'),
    await leadsTo(on.origin, '*/*'),
    await leadsTo(off.origin, 'text/html'),
  ]).toEqual(['/browse', '/graphql', '/graphql']);
  expect((await fetch(`${off.origin}/browse`)).status).toBe(404);
  expect(await on.repository('url viewerCanMaintain')).toEqual({
    url: `${on.origin}/browse/repo`,
    viewerCanMaintain: false,
  });
  expect(await (await startServer(path, { allowWrites: true })).repository('viewerCanMaintain')).toEqual({
    viewerCanMaintain: true,
  });
});
