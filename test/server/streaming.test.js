import { once } from 'node:events';
import { request, ServerResponse } from 'node:http';
import { beforeAll, expect, test } from 'vitest';
import { ListSource } from '../../src/graphql/execution/list-source.js';
import { called, spyOn, turnsOfTheLoop } from '../support/events.js';
import { TestRepository, writeFile } from '../support/git.js';
import { collect, mergeParts, partsOf } from '../support/parts.js';
import { inRepository, startServer } from '../support/server.js';

const MANY = 60_000;

let repository, server;

beforeAll(async () => {
  repository = TestRepository.create();
  const files = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`file${index}`, `${index} `.repeat(500)]));
  const oid = repository.commit('First', files);
  repository.commit('Second');
  const names = Array.from({ length: MANY }, (_, index) => `refs/pull/${index}`).sort();
  writeFile(
    repository.gitPath('packed-refs'),
    `# pack-refs with: sorted \n${names.map((name) => `${oid} ${name}\n`).join('')}`,
  );
  server = await startServer(repository.path);
});

async function streamed(client, fields, accept = 'multipart/mixed') {
  return collect(partsOf(await client.post(inRepository(fields), {}, { headers: { accept } })));
}

test.each(['multipart/mixed', 'text/event-stream'])('over %s the parts add up to the plain answer', async (accept) => {
  const fields = `name ... @defer(label: "refs") { refs(first: 700) {
      nodes @stream(initialCount: 2) { name ... @defer { target { size } } } edges @stream { cursor } } }
    object(expression: "HEAD") { ... on Commit { history { all @stream { message tree { entries @stream { name } } } } } }`;
  const parts = await streamed(server, fields, accept);
  expect(parts[0]).toEqual({ data: { repository: { name: 'repo', object: { history: { all: [] } } } }, hasNext: true });
  expect(parts.at(-1)).toEqual({ hasNext: false });
  const plain = await server.repository(fields.replace(/@(?:defer|stream)(?:\(.*?\))?/g, ''));
  expect(mergeParts(parts)).toEqual({ data: { repository: plain }, errors: [] });
});

test('`all` goes past the page limit only with @stream', async () => {
  const { data } = mergeParts(await streamed(server, 'refs(first: 1) { all @stream { qualifiedName } }'));
  expect(data.repository.refs.all.map(({ qualifiedName }) => qualifiedName)).toEqual(
    repository.lines('for-each-ref --format=%(refname)'),
  );
  expect(await server.failure('refs { all { name } }')).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('@stream'),
  });
});

test('the limits on a response hold for each part of a stream', async () => {
  const small = await startServer(repository.path, { maxResponseSize: 4000 });
  const fields = 'objects(filter: { types: [BLOB] }) { nodes @stream { raw } }';
  const { data, errors } = mergeParts(await streamed(small, fields));
  expect(errors).toEqual([]);
  expect(data.repository).toEqual(await server.repository(fields.replace('@stream', '')));
  expect(await small.failure(fields.replace('@stream', ''))).toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('a part of large items stays near 1 MB', async () => {
  const large = TestRepository.create();
  large.commit('First', { file: 'x'.repeat(300_000) });
  const fields = `lookupObjects(expressions: ${JSON.stringify(Array(12).fill('HEAD:file'))}) @stream { raw }`;
  const parts = await streamed(await startServer(large.path), fields);
  expect(parts.flatMap(({ incremental = [] }) => incremental.map(({ items }) => items.length))).toEqual([
    1, 2, 3, 3, 3,
  ]);
});

test('a client that takes only JSON is refused before anything is read', async () => {
  const fresh = await startServer(repository.path);
  const response = await fresh.post(inRepository('refs { all @stream { target { size } } }'));
  expect([response.status, fresh.counters.headerReads]).toEqual([406, 0]);
  expect((await fresh.repository('refs(first: 1) { nodes @stream(if: false) { name } }')).refs.nodes).toHaveLength(1);
});

/** Starts a stream of far more than the sockets hold, and reads none of it. */
async function stalledStream(settings) {
  const own = await startServer(repository.path, settings);
  const query = inRepository(`refs { all @stream { ${'long'.repeat(500)}: name } }`);
  const headers = { 'content-type': 'application/json', accept: 'multipart/mixed' };
  const [response] = await once(
    request(own.url, { method: 'POST', headers }).end(JSON.stringify({ query })),
    'response',
  );
  return { own, response };
}

test('a slow client holds the producer back, and a disconnect stops it', async () => {
  const [skip, closed] = [spyOn(ListSource.prototype, 'skip'), called(ListSource.prototype, 'close')];
  const produced = () => skip.mock.calls.reduce((sum, [count]) => sum + count, 0);
  // A corked socket is full at a known moment, unlike the system's buffers.
  const { write } = ServerResponse.prototype;
  const full = new Promise((resolve) => {
    spyOn(ServerResponse.prototype, 'write').mockImplementation(function (chunk) {
      if (this.socket.bytesWritten > this.socket.writableLength) this.socket.cork();
      return write.call(this, chunk) || (resolve(), false);
    });
  });
  const { own, response } = await stalledStream();
  await full;
  await turnsOfTheLoop(200);
  expect(produced()).toBeLessThan(MANY / 4);

  response.destroy();
  await Promise.all([own.ended(1), closed]);
  expect(produced()).toBeLessThan(MANY / 4);
});

test('a stream that stands still is ended by the idle limit', async () => {
  const { own, response } = await stalledStream({ idleTimeout: '300ms' });
  response.on('error', () => undefined);
  expect(await own.ended(1)).toMatchObject([{ errors: ['TIMEOUT'] }]);
});
