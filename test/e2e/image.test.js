import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { expectBrowser } from '../support/browser-page.js';
import { afterFile } from '../support/cleanup.js';
import { buildImage } from './support/dockerfile.js';
import { CHECKOUT, run, SERVING, startProgram } from './support/processes.js';
import { createServedFolder } from './support/repositories.js';

const TOKEN = 'a-token-for-the-image';
let image, app;

beforeAll(async () => {
  image = await buildImage(CHECKOUT);
  const repos = join(image.root, 'repos');
  app = createServedFolder().app.copy({ parent: repos, name: 'app' });
  await run(['chmod', '-R', 'a=rX', repos]);
  afterFile(() => run(['chmod', '-R', 'u+w', repos]));
});

/** The command and the process options of `docker run`. Only root can become the image's user. */
function inContainer(command, env) {
  const [uid, gid] = process.getuid() === 0 ? image.user : [];
  return [
    command.map((word) => word.replace(/^\/(?=app|repos)/, `${image.root}/`)),
    { uid, gid, cwd: join(image.root, image.workdir), env: { PATH: dirname(process.execPath), ...image.env, ...env } },
  ];
}

async function startContainer(env) {
  const [command, options] = inContainer([...image.entrypoint, ...image.cmd], {
    PACKGATE_HOST: '127.0.0.1',
    PACKGATE_PORT: '0',
    ...env,
  });
  return startProgram(command, SERVING, options);
}

test('the last stage holds no sources and no development packages, and its user is not root', () => {
  expect(readdirSync(join(image.root, 'app')).sort()).toEqual(['dist', 'node_modules', 'package.json', 'schema']);
  const isInstalled = (name) => existsSync(join(image.root, 'app/node_modules', name));
  expect(['graphql', 'typescript', 'vitest'].filter(isInstalled)).toEqual(['graphql']);
  expect(image.user[0]).toBeGreaterThan(0);
});

test('it does not start on its open address without authentication', async () => {
  await expect(run(...inContainer([...image.entrypoint, ...image.cmd]))).rejects.toThrow(/--public/);
});

test("it serves another user's read-only /repos", async () => {
  const server = await startContainer({ PACKGATE_TOKENS: JSON.stringify([{ token: TOKEN, read: ['app'] }]) });
  const found = await server
    .withToken(TOKEN)
    .repository('head { oid } object(expression: "HEAD:README.md") { size }', { name: 'app' });
  expect(found).toEqual({ head: { oid: app.git('rev-parse HEAD') }, object: { size: '# App\n'.length } });
  await expectBrowser(server.origin);
});

test('the health check follows the port and the base path, and fails once SIGTERM has ended the server', async () => {
  const server = await startContainer({ PACKGATE_BASE_PATH: '/git' });
  const env = { PACKGATE_PORT: new URL(server.origin).port, PACKGATE_BASE_PATH: '/git' };
  await expect(run(...inContainer(image.healthcheck, env))).resolves.toBe('');
  await expect(run(...inContainer(image.healthcheck, { ...env, PACKGATE_BASE_PATH: '' }))).rejects.toThrow();
  server.child.kill();
  expect(await server.closed).toEqual([0, null]);
  await expect(run(...inContainer(image.healthcheck, env))).rejects.toThrow();
});

test('its entry point runs the other commands on /repos', async () => {
  const output = await run(...inContainer([...image.entrypoint, 'query', '{ repositories { nodes { name } } }']));
  expect(JSON.parse(output).data.repositories.nodes).toEqual([{ name: 'app' }]);
});
