import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { runExample, startPackgate } from '../support/packgate.js';

/** As packgate.conf has them. The copy that runs here gets the ports in use. */
const LISTEN_ADDRESS = '127.0.0.1:4200';
const REPLICA_ADDRESSES = ['127.0.0.1:4001', '127.0.0.1:4002', '127.0.0.1:4003'];

await runExample(4200, async ({ paths, port }) => {
  const replicas = await Promise.all(REPLICA_ADDRESSES.map(() => startPackgate(paths)));
  const address = `127.0.0.1:${port || (await freePort())}`;
  const site = readFileSync(new URL('packgate.conf', import.meta.url), 'utf8').replace(
    /127\.0\.0\.1:\d+/g,
    (written) =>
      written === LISTEN_ADDRESS ? address : (replicas[REPLICA_ADDRESSES.indexOf(written)]?.url.host ?? written),
  );
  await startNginx(site);

  for (const { url, pid } of replicas) console.log(`Replica ${url.host} is process ${pid}`);
  console.log(`Open http://${address}/graphql`);
});

/**
 * Runs nginx from a temporary folder, so that it needs no privileges and leaves the system's own nginx alone.
 * @param {string} site
 */
async function startNginx(site) {
  const folder = mkdtempSync(join(tmpdir(), 'packgate-nginx-'));
  const buffers = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; pid nginx.pid; error_log stderr; events {} http { access_log off; ${buffers.join(' ')}\n${site} }`,
  );
  const nginx = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: ['ignore', 'inherit', 'inherit'],
    // Debian leaves it out of an ordinary user's PATH.
    env: { PATH: [process.env.PATH, '/usr/sbin'].join(delimiter) },
  });
  process.on('exit', () => {
    nginx.kill();
    rmSync(folder, { recursive: true, force: true });
  });
  await once(nginx, 'spawn').catch(() => {
    throw new Error('nginx is not installed. On Debian: apt-get install nginx');
  });
  nginx.on('exit', () => process.exit(1));
  // nginx writes this file once it listens.
  while (!existsSync(join(folder, 'nginx.pid'))) await setTimeout(20);
}

/** nginx cannot choose one itself. */
async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  await once(server.close(), 'close');
  return port;
}
