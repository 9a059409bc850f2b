import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { basename, dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { deflateSync } from 'node:zlib';
import { afterFile, temporaryFolder } from './cleanup.js';
import { GIT, GIT_ENV, TestRepository } from './git.js';
import { Store } from './maintenance.js';

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, offset: 6, ref: 7 };

export function blobOid(content, hash = 'sha1') {
  return createHash(hash).update(`blob ${content.length}\0`).update(content).digest('hex');
}

/** A pack of any entries: `{ content, type, size, base }`, where `base` is the bytes that follow the size. */
export function packOf(entries, hash = 'sha1', count = entries.length) {
  const header = Buffer.from('PACK\0\0\0\x02\0\0\0\0', 'latin1');
  header.writeUInt32BE(count, 8);
  const parts = entries.map(({ content, type = 'blob', size = content.length, base = [] }) => {
    const bytes = [(TYPE_CODES[type] << 4) | (size % 16)];
    for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
      bytes[bytes.length - 1] |= 0x80;
      bytes.push(rest % 128);
    }
    return Buffer.concat([Buffer.from([...bytes, ...base]), deflateSync(content)]);
  });
  const body = Buffer.concat([header, ...parts]);
  return Buffer.concat([body, createHash(hash).update(body).digest()]);
}

export function packet(...parts) {
  const data = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from((data.length + 4).toString(16).padStart(4, '0')), data]);
}

/**
 * `git http-backend` on loopback for one repository. `requests` has what it was sent. While `intercept` is set it gets each
 * request first, and gives true if it has answered.
 */
export async function startRemote(source) {
  const remote = { requests: [], intercept: undefined };
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const wants = Array.from(body.toString().matchAll(/want (\w+)/g), ([, oid]) => oid);
    const seen = { method: request.method, url: request.url, headers: request.headers, wants };
    remote.requests.push(seen);
    if (await remote.intercept?.(seen, response)) return;
    const [path, query = ''] = request.url.split('?');
    const env = {
      ...GIT_ENV,
      GIT_PROJECT_ROOT: dirname(source.path),
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: request.headers['git-protocol'],
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
      PATH_INFO: path,
      QUERY_STRING: query,
    };
    const backend = spawn(GIT, ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
    backend.stdin.on('error', () => undefined).end(body);
    const output = await buffer(backend.stdout);
    const end = output.indexOf('\r\n\r\n');
    const lines = output.toString('latin1', 0, end).split('\r\n');
    const { Status = '200', ...headers } = Object.fromEntries(lines.map((line) => line.split(': ')));
    response.writeHead(parseInt(Status), headers).end(output.subarray(end + 4));
  }).listen(0, '127.0.0.1');
  server.keepAliveTimeout = 0;
  await once(server, 'listening');
  const stop = () => server.close().closeAllConnections();
  afterFile(stop);
  const origin = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(remote, {
    origin,
    url: `${origin}/${basename(source.path)}`,
    stop,
    /** The wants of each fetch since the last call. */
    fetches: () => remote.requests.splice(0).flatMap(({ method, wants }) => (method === 'POST' ? [wants] : [])),
  });
}

/** A bare partial clone named `repo`, whose remote is at `url`. */
export function partialClone(source, url, filter = 'blob:none', more = []) {
  source.git('config uploadpack.allowFilter true');
  const parent = new TestRepository(temporaryFolder());
  parent.git([
    'clone',
    '-q',
    '--bare',
    '--template=',
    `--filter=${filter}`,
    ...more,
    `file://${source.path}`,
    'repo.git',
  ]);
  const clone = new Store(join(parent.path, 'repo.git'));
  clone.git(['config', 'remote.origin.url', url]);
  return clone;
}
