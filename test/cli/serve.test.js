import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand, startCommand } from '../support/command.js';
import { TestRepository, writeFile } from '../support/git.js';
import { collect, partsOf } from '../support/parts.js';
import { inRepository } from '../support/server.js';

const NAMES = '{ repositories { nodes { nameWithOwner } } }';

let folder, app;

beforeAll(() => {
  folder = temporaryFolder();
  TestRepository.create({ parent: folder, name: 'acme/lib', bare: true });
  app = TestRepository.create({ parent: folder, name: 'app' });
  app.commit('First', { large: 'x'.repeat(1_000_000) });
});

function failureOf(args, options) {
  const { status, stdout, stderr } = runCommand(['serve', ...args], options);
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/^packgate: .*\n$/);
  return stderr;
}

test('it says where it listens and what it found, and a taken port is one line', async () => {
  const server = await startCommand([folder]);
  expect(server.output()).toContain(`Serving 2 repositories (acme/lib, app) at ${server.url}`);
  expect((await server.data(NAMES)).repositories.nodes).toEqual([
    { nameWithOwner: 'acme/lib' },
    { nameWithOwner: 'app' },
  ]);
  const { port } = new URL(server.origin);
  expect(failureOf([folder, '--port', port])).toContain(`port ${port}: the port is taken`);
  expect(failureOf([folder, '--port', port, '--workers', '2'])).toContain('the port is taken');
});

test('bad paths are one line each', () => {
  expect(failureOf([join(folder, 'absent\u001b[2J')])).toMatch(/absent\\u001b\[2J" does not exist/);
  expect(failureOf([temporaryFolder()])).toContain('There is no Git repository in');
});

test('with no authentication it listens only on loopback', () => {
  expect(failureOf([folder, '--host', '0.0.0.0'])).toContain('--public');
});

test('bad settings are reported together, each named as it was given, and secrets are not repeated', () => {
  const config = join(temporaryFolder(), 'packgate.json');
  writeFile(config, JSON.stringify({ maxDepht: 3, tokens: [{ token: 'too-short' }] }));
  const message = failureOf([folder, '--config', config, '--port', 'x'], { env: { PACKGATE_CACHE_SIZE: 'lots' } });
  for (const name of ['--port must be', 'PACKGATE_CACHE_SIZE must be', `"maxDepht" in ${config}`, '"tokens" in'])
    expect(message).toContain(name);
  expect(message).not.toContain('too-short');
  expect(failureOf([folder], { env: { PACKGATE_TOKENS: '[{"token": too-secret' } })).toBe(
    'packgate: PACKGATE_TOKENS is not valid JSON (line 1, column 13): keys and text need double quotes.\n',
  );
  expect(failureOf([folder], { env: { PACKGATE_JWT_SECRET: 'x'.repeat(32) } })).toContain('--jwt-issuer');
});

test('a flag wins over a variable, and a variable over a config file as Windows saves it', async () => {
  const config = join(folder, 'packgate.json');
  const settings = { paths: ['acme'], maxAliases: 0, maxDepth: 1, maxTokens: 1 };
  writeFile(config, Buffer.from(`\uFEFF${JSON.stringify(settings, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le'));
  const env = { PACKGATE_CONFIG: config, PACKGATE_MAX_DEPTH: '5', PACKGATE_MAX_TOKENS: '2' };
  const server = await startCommand(['--max-tokens', '100'], { env });
  expect((await server.data(NAMES)).repositories.nodes).toEqual([{ nameWithOwner: 'lib' }]);
  expect((await server.execute('{ a: __typename }')).errors[0].message).toContain('0 aliases');
});

test('the link that Kubernetes sets for a service named packgate is not taken for the port', () => {
  const env = { PACKGATE_PORT: 'tcp://127.0.0.1:80' };
  expect(runCommand(['query', '{ __typename }', folder], { env })).toMatchObject({ status: 0, stderr: '' });
});

test('SIGTERM lets a running answer finish', async () => {
  const server = await startCommand([folder]);
  const query = inRepository(
    `lookupObjects(expressions: ${JSON.stringify(Array(30).fill('HEAD:large'))}) @stream { raw }`,
    'app',
  );
  const response = await server.post(query, {}, { headers: { accept: 'multipart/mixed' } });
  server.child.kill('SIGTERM');
  await vi.waitFor(async () => expect((await fetch(`${server.origin}/readyz`)).status).toBe(503), 60_000);
  const parts = await collect(partsOf(response));
  expect(parts.flatMap(({ incremental = [] }) => incremental.flatMap(({ items }) => items))).toHaveLength(30);
  expect(await server.exited).toEqual([0, null]);
});

test('it serves and ends even if nobody reads its log', async () => {
  const { child, origin } = await startCommand([folder]);
  child.stdout.pause();
  const headers = { 'x-request-id': 'x'.repeat(128) };
  for (let count = 0; count < 1500; count++) await (await fetch(`${origin}/absent`, { headers })).text();
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('a worker that dies is replaced with the same settings, and metrics cover all workers', async () => {
  const config = join(temporaryFolder(), 'packgate.json');
  writeFile(config, '{ "workers": 2 }');
  const server = await startCommand([folder, '--config', config]);
  writeFile(config, '{ "being edited');
  const workers = () =>
    execFileSync('ps', ['-A', '-o', 'ppid=,pid='], { encoding: 'utf8' })
      .split('\n')
      .map((line) => line.trim().split(/\s+/).map(Number))
      .filter(([parent]) => parent === server.child.pid)
      .map(([, pid]) => pid);
  const cacheLimit = async () => {
    const text = await (await fetch(`${server.origin}/metrics`, { headers: { connection: 'close' } })).text();
    return Array.from(text.matchAll(/^packgate_cache_limit_bytes\S* (\d+)/gm), ([, bytes]) => Number(bytes)).reduce(
      (a, b) => a + b,
      0,
    );
  };
  const limit = await cacheLimit();
  expect(limit / 2 ** 20).toBeCloseTo(2 * 256, 0);

  const [victim] = workers();
  process.kill(victim, 'SIGKILL');
  await vi.waitFor(() => expect(server.output()).toContain('is replaced'), 30_000);
  await vi.waitFor(async () => expect(await cacheLimit()).toBe(limit), 60_000);
  expect(workers()).toHaveLength(2);
  expect(workers()).not.toContain(victim);
  expect((await server.data(NAMES)).repositories.nodes).toHaveLength(2);
  server.child.kill('SIGTERM');
  expect(await server.exited).toEqual([0, null]);
});
