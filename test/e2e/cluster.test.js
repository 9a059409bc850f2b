import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { TestRepository } from '../support/git.js';
import { Client, inRepository, PAGE_INFO, readAllPages } from '../support/server.js';
import { TestSocket } from '../support/socket.js';
import { openEvents, streamRefs } from './support/events.js';
import { startExample } from './support/processes.js';
import { createServedFolder } from './support/repositories.js';

const TAG_COUNT = 600;
let folder, app;

beforeAll(() => {
  ({ folder, app } = createServedFolder());
  for (let n = 0; n < 24; n++) TestRepository.create({ parent: folder, name: `team/service-${n}`, bare: true });
  // Many tags share a date, so pages end inside runs of ties.
  const commits = Array.from({ length: 7 }, (_, n) => app.commit(`Commit ${n}`));
  const input = Array.from({ length: TAG_COUNT }, (_, n) => `create refs/tags/build-${n} ${commits[n % 7]}\n`).join('');
  app.git('update-ref --stdin', { input });
});

async function startCluster(env) {
  const cluster = await startExample('cluster', [folder], env);
  const replicas = cluster.output().matchAll(/^Replica (\S+) is process (\d+)$/gm);
  const pids = new Map(Array.from(replicas, ([, address, pid]) => [address, Number(pid)]));
  const clientFor = (name) => Object.assign(new Client(cluster.origin), { url: `${cluster.url}?repository=${name}` });
  const replicaFor = async (name) => replicasTried(await clientFor(name).post('{ __typename }')).at(-1);
  return { origin: cluster.origin, pids, clientFor, replicaFor, client: clientFor('acme/app') };
}

const replicasTried = (response) => response.headers.get('x-replica').split(/, | : /);

describe('with every replica up', () => {
  let cluster;
  beforeAll(async () => void (cluster = await startCluster()));

  test('a repository stays on one replica however its slash is written, and repositories spread out', async () => {
    const used = new Set();
    for (let n = 0; n < 24; n++) {
      const names = ['team/service-', 'team%2Fservice-', 'team%2fservice-'].map((start) => start + n);
      const replicas = new Set(await Promise.all(names.map(cluster.replicaFor)));
      expect(replicas.size).toBe(1);
      used.add(...replicas);
    }
    expect(used.size).toBeGreaterThan(1);
  });

  test('requests that name no repository take turns', async () => {
    const used = new Set();
    for (let n = 0; n < 6; n++) used.add(await cluster.replicaFor(''));
    expect(used).toEqual(new Set(cluster.pids.keys()));
  });

  test("a download comes whole or in part, from its repository's replica", async () => {
    const content = randomBytes(12 * 2 ** 20);
    const oid = app.writeObject('blob', content);
    const { object } = await cluster.client.repository(`object(oid: "${oid}") { rawUrl }`, { name: 'acme/app' });
    const whole = await fetch(cluster.origin + object.rawUrl);
    expect(replicasTried(whole)).toEqual([await cluster.replicaFor('acme/app')]);
    expect(content.equals(Buffer.from(await whole.arrayBuffer()))).toBe(true);
    const part = await fetch(cluster.origin + object.rawUrl, { headers: { range: 'bytes=100-119' } });
    expect([part.status, Buffer.from(await part.arrayBuffer())]).toEqual([206, content.subarray(100, 120)]);
  });

  test("GitHub's routes and an avatar pass through", async () => {
    const user = await (await fetch(`${cluster.origin}/api/v3/user`)).json();
    const github = Object.assign(new Client(cluster.origin), { url: `${cluster.origin}/api/graphql` });
    expect((await github.data('{ viewer { avatarUrl } }')).viewer.avatarUrl).toBe(user.avatar_url);
    expect((await fetch(user.avatar_url)).headers.get('content-type')).toMatch(/^image\//);
  });

  test('a stream arrives in full', async () => {
    const refs = await streamRefs(cluster.client, inRepository('refs { all @stream { qualifiedName } }', 'acme/app'));
    expect(refs.map((ref) => ref.qualifiedName)).toEqual(app.lines('for-each-ref --format=%(refname)'));
  });

  test("a subscription's event is not held back", async () => {
    const next = await openEvents(cluster.client, 'subscription { refChanged(repository: "acme/app") { newOid } }');
    app.git('branch live main');
    expect(await next()).toEqual({ data: { refChanged: { newOid: app.git('rev-parse main') } } });
  });

  test('a WebSocket passes through, from a page of the same origin', async () => {
    const socket = await TestSocket.open(cluster.client.url, { origin: cluster.origin });
    socket.start('subscription { refChanged(repository: "acme/app") { newOid } }');
    await socket.run('{ __typename }');
    app.git('branch by-socket main');
    expect((await socket.next()).payload).toEqual({ data: { refChanged: { newOid: app.git('rev-parse main') } } });
  });

  test("Packgate's own refusals reach the client, and its metrics do not", async () => {
    const large = await cluster.client.post('{ __typename }', { padding: 'x'.repeat(2.5 * 2 ** 20) });
    expect([large.status, (await large.json()).errors[0].extensions.code]).toEqual([413, 'LIMIT_EXCEEDED']);
    const [foreign] = await once(get(`${cluster.origin}/graphql`, { headers: { host: 'example.com' } }), 'response');
    expect(foreign.resume().statusCode).toBe(403);
    expect((await fetch(`${cluster.origin}/metrics`)).status).toBe(404);
  });
});

/** Whether a connection to this address has bytes that its process has not read, by Linux's table of sockets. */
function hasUnreadBytes(address) {
  const port = Number(address.split(':')[1]).toString(16).toUpperCase().padStart(4, '0');
  return new RegExp(`:${port} \\S+ 01 \\w+:0*[1-9A-F]`).test(readFileSync('/proc/net/tcp', 'utf8'));
}

test('a sorted listing loses and repeats nothing while two replicas are killed under it', async () => {
  const { client, pids } = await startCluster();
  const served = [];
  const nodes = await readAllPages(
    async (page) => {
      const fields = `refs(refPrefix: "refs/tags/", sort: ["-creatordate"], ${page}) { nodes { qualifiedName } ${PAGE_INFO} }`;
      const pid = pids.get(served.at(-1));
      // The first dies between two pages. The second dies holding a request that it has not answered.
      if (served.length === 4) process.kill(pid, 'SIGKILL');
      const holder = served.length === 9 ? served.at(-1) : undefined;
      if (holder) process.kill(pid, 'SIGSTOP');
      const answering = client.post(inRepository(fields, 'acme/app'));
      if (holder) {
        await vi.waitUntil(() => hasUnreadBytes(holder), 60_000);
        process.kill(pid, 'SIGKILL');
      }
      const response = await answering;
      served.push(replicasTried(response).at(-1));
      const { data, errors } = await response.json();
      expect(errors).toBeUndefined();
      return data.repository.refs;
    },
    { size: 40 },
  );
  expect(nodes.length).toBeGreaterThan(TAG_COUNT);
  expect(nodes.map((ref) => ref.qualifiedName)).toEqual(
    app.lines('for-each-ref --sort=-creatordate --format=%(refname) refs/tags/'),
  );
  expect(new Set(served)).toEqual(new Set(pids.keys()));
});

describe('a replica that answers 503', () => {
  test('is passed over while it drains, and finishes its download', async () => {
    const { origin, client, pids, replicaFor } = await startCluster({ PACKGATE_DRAIN_TIMEOUT: '2m' });
    const replica = await replicaFor('acme/app');
    // More than the sockets between hold, so it keeps the replica busy until it is read.
    const size = 96 * 2 ** 20;
    const download = await fetch(`${origin}/raw/${app.writeObject('blob', Buffer.alloc(size))}?repository=acme/app`);
    process.kill(pids.get(replica));
    await vi.waitFor(async () => expect((await fetch(`http://${replica}/readyz`)).status).toBe(503), 30_000);

    const response = await client.post(inRepository('name', 'acme/app'));
    expect(await response.json()).toEqual({ data: { repository: { name: 'app' } } });
    expect(replicasTried(response)[0]).toBe(replica);
    expect((await download.arrayBuffer()).byteLength).toBe(size);
  });

  test('is heard, with Retry-After, when every replica does', async () => {
    const { client } = await startCluster({ PACKGATE_MAX_SUBSCRIPTIONS: '0' });
    for (let n = 0; n < 5; n++) {
      const response = await client.post('subscription { refChanged(repository: "acme/app") { newOid } }', undefined, {
        headers: { accept: 'text/event-stream' },
      });
      expect([response.status, response.headers.has('retry-after')]).toEqual([503, true]);
      expect(await response.text()).toContain('OVERLOADED');
    }
    expect(await client.repository('name', { name: 'acme/app' })).toEqual({ name: 'app' });
  });
});
