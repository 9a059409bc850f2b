import { rmSync } from 'node:fs';
import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { called, turnsOfTheLoop } from '../support/events.js';
import { gitIsAtLeast, TestRepository, writeFile } from '../support/git.js';
import { subscribe } from '../support/parts.js';
import { startServer } from '../support/server.js';

const changes = (
  patterns = [],
) => `subscription { refChanged(repository: "repo", patterns: ${JSON.stringify(patterns)}) {
  qualifiedName oldOid newOid ref { target { ... on Commit { message } } } } }`;
const nextChange = async (subscription) => (await subscription.next()).data.refChanged;
const countOf = (kind) => process.getActiveResourcesInfo().filter((name) => name === kind).length;

const LAYOUTS = [['files', 'events'], ['files', 'poll'], ...(gitIsAtLeast(2, 45) ? [['reftable', 'events']] : [])];

describe.each(LAYOUTS)('with %s and %s', (format, watch) => {
  test('creating, moving and deleting are reported, and packing is not', async () => {
    const repository = TestRepository.create({ init: format === 'files' ? [] : [`--ref-format=${format}`] });
    const [first, second] = [repository.commit('First'), repository.commit('Second')];
    const subscription = await subscribe(await startServer(repository.path, { watch }), changes());
    const qualifiedName = 'refs/heads/new/folder/topic';

    repository.git(`update-ref ${qualifiedName} ${first}`);
    expect(await nextChange(subscription)).toEqual({
      qualifiedName,
      oldOid: null,
      newOid: first,
      ref: { target: { message: 'First' } },
    });
    repository.git('pack-refs --all');
    repository.git(`update-ref ${qualifiedName} ${second}`);
    expect(await nextChange(subscription)).toMatchObject({ qualifiedName, oldOid: first, newOid: second });
    repository.git('pack-refs --all');
    repository.git(`update-ref -d ${qualifiedName}`);
    expect(await nextChange(subscription)).toEqual({ qualifiedName, oldOid: second, newOid: null, ref: null });
    subscription.close();
  });
});

test('subscribers share a watcher, hear only of their patterns, and leave nothing behind', async () => {
  const repository = TestRepository.create();
  repository.commit('First');
  const server = await startServer(repository.path);
  const { watchers } = server.service.services;
  const before = countOf('FSEventWrap');
  const [tags, branches] = [
    await subscribe(server, changes(['refs/tags/v*'])),
    await subscribe(server, changes(['refs/heads'])),
  ];
  expect(watchers.count).toBe(1);

  for (const command of ['tag other', 'branch topic', 'tag v1']) repository.git(command);
  expect((await nextChange(tags)).qualifiedName).toBe('refs/tags/v1');
  expect((await nextChange(branches)).qualifiedName).toBe('refs/heads/topic');
  tags.close();
  branches.close();
  await server.ended(2);
  // A handle is gone once the loop has been through its closing phase.
  await turnsOfTheLoop(2);
  expect([watchers.count, countOf('FSEventWrap')]).toEqual([0, before]);
});

test('one change among many thousand refs is found, and each of many changes', async () => {
  const repository = TestRepository.create();
  const [first, second] = [repository.commit('First'), repository.commit('Second')];
  const names = Array.from({ length: 9000 }, (_, index) => `refs/pull/${index}`).sort();
  const pack = (oidOf) => names.map((name, index) => `${oidOf(index)} ${name}\n`).join('');
  writeFile(
    repository.gitPath('packed-refs'),
    pack(() => first),
  );
  const subscription = await subscribe(await startServer(repository.path), changes());

  repository.git(`update-ref refs/pull/5000 ${second}`);
  expect(await nextChange(subscription)).toMatchObject({
    qualifiedName: 'refs/pull/5000',
    oldOid: first,
    newOid: second,
  });
  const moved = names.filter((_, index) => index % 100 === 1);
  repository.git('update-ref --stdin', { input: moved.map((name) => `update ${name} ${second}\n`).join('') });
  const heard = [];
  while (heard.length < moved.length) heard.push((await nextChange(subscription)).qualifiedName);
  expect(heard.sort()).toEqual(moved);
  subscription.close();
});

test('a subscription ends with an error when its repository is removed', async () => {
  const repository = TestRepository.create();
  const subscription = await subscribe(await startServer(repository.path), changes());
  rmSync(repository.path, { recursive: true });
  expect((await subscription.next()).errors[0].message).toMatch(/removed/);
  expect(await subscription.next()).toBeUndefined();
});

test('subscriptions have a limit of their own, and hold no place among the requests', async () => {
  const server = await startServer(TestRepository.create().path, {
    maxSubscriptions: 1,
    maxConcurrent: 1,
    maxQueued: 0,
  });
  const open = await subscribe(server, changes());
  const refused = await subscribe(server, changes());
  expect([refused.response.status, refused.response.headers.get('retry-after')]).toEqual([503, '1']);
  expect(await refused.response.text()).toContain('OVERLOADED');
  expect(await server.repository('name')).toEqual({ name: 'repo' });
  open.close();
});

test('a client that does not take event streams is told so', async () => {
  const response = await (await startServer(TestRepository.create().path)).post(changes());
  expect([response.status, (await response.json()).errors[0].message]).toEqual([
    406,
    expect.stringContaining('text/event-stream'),
  ]);
});

test("a subscription whose only field is skipped is the caller's fault", async () => {
  const server = await startServer(TestRepository.create().path);
  const skipped = await subscribe(server, 'subscription { refChanged(repository: "repo") @skip(if: true) { oldOid } }');
  expect((await skipped.next()).errors).toMatchObject([{ extensions: { code: 'BAD_USER_INPUT' } }]);
});

test('subscriptions that were pipelined on one connection all end with it', async () => {
  const server = await startServer(TestRepository.create().path);
  const open = async () => /subscriptions"\} (\d+)/.exec(await server.service.readMetrics())[1];
  const subscribed = called(server.service.services.watchers, 'subscribe', 2);
  const socket = connect(new URL(server.origin).port, '127.0.0.1');
  socket.write(`GET /graphql?query=${encodeURIComponent(changes())} HTTP/1.1\r\nhost: localhost\r\n\r\n`.repeat(2));
  await subscribed;
  expect(await open()).toBe('2');
  socket.destroy();
  await server.ended(2);
  expect(await open()).toBe('0');
  expect(server.service.services.watchers.count).toBe(0);
});
