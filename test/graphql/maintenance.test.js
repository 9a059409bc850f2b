import { symlinkSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { startCommand } from '../support/command.js';
import { writeFile } from '../support/git.js';
import { Store } from '../support/maintenance.js';
import { startServer } from '../support/server.js';
import { atWriteSteps, heldUntilStopped } from '../support/write-steps.js';

const template = Store.scattered();
const MUTATIONS = [
  'writeObject(repository: "repo", type: BLOB, content: "aGk=") { oid }',
  'packObjects(repository: "repo", selection: { loose: true }) { name }',
  'writeMultiPackIndex(repository: "repo") { objectCount }',
  'repackMultiPackIndex(repository: "repo") { name }',
  'expireMultiPackIndex(repository: "repo", dryRun: true)',
  'writeCommitGraph(repository: "repo") { commitCount }',
  'packRefs(repository: "repo")',
  'repack(repository: "repo") { removed }',
];
const EVERY_MUTATION = `mutation { ${MUTATIONS.join(' ')} }`;
const PACK_ALL = 'mutation { packObjects(repository: "repo", selection: { revisions: ["main"] }) { name } }';
const codesOf = ({ errors = [] }) => errors.map(({ extensions }) => extensions.code);

async function serve(settings = { allowWrites: true }) {
  const store = template.copy();
  return { store, server: await startServer(store.path, settings) };
}

describe('every mutation is FORBIDDEN', () => {
  const tokens = [
    { token: 'reader-0123456789', read: ['*'] },
    { token: 'other-01234567890', read: ['*'], write: ['other'] },
    { token: 'writer-0123456789', write: ['repo'] },
  ];

  test.each([
    ['by default', {}, undefined],
    ['to a writer, unless the server allows writes', { tokens }, tokens[2]],
    ['to a reader', { allowWrites: true, tokens }, tokens[0]],
    ['to the writer of another repository', { allowWrites: true, tokens }, tokens[1]],
  ])('%s', async (_, settings, caller) => {
    const { store, server } = await serve(settings);
    const client = caller ? server.withToken(caller.token) : server;
    for (const query of [EVERY_MUTATION, EVERY_MUTATION.replaceAll('"repo"', '"absent"')]) {
      expect(codesOf(await client.execute(query))).toEqual(MUTATIONS.map(() => 'FORBIDDEN'));
    }
    expect(store.files()).toEqual(template.files());
  });

  test('but to a writer', async () => {
    const { server } = await serve({ allowWrites: true, tokens });
    expect(codesOf(await server.withToken(tokens[2].token).execute(EVERY_MUTATION))).toEqual([]);
  });

  test('unless it is posted as JSON', async () => {
    const { store, server } = await serve();
    const form = new URLSearchParams({ query: EVERY_MUTATION });
    expect((await fetch(`${server.url}?${form}`)).ok).toBe(false);
    expect((await fetch(server.url, { method: 'POST', body: form })).ok).toBe(false);
    expect(store.files()).toEqual(template.files());
  });
});

test('the mutations of one request each see what the one before did', async () => {
  const { store, server } = await serve();
  const packs = store.packs().map((pack) => `${pack}.pack`);
  const count = store.reachable('main').length + 2;
  const data = await server.data(`mutation {
    object: writeObject(repository: "repo", type: BLOB, content: "aGk=") { oid size storage { kind } }
    pack: packObjects(repository: "repo", selection: { loose: true, oids: null }) { name objectCount }
    index: writeMultiPackIndex(repository: "repo", incremental: null) { objectCount verify { ok } }
    none: repackMultiPackIndex(repository: "repo", batchSize: 1) { name }
    combined: repackMultiPackIndex(repository: "repo") { name objectCount verify { ok } }
    planned: expireMultiPackIndex(repository: "repo", dryRun: true)
    removed: expireMultiPackIndex(repository: "repo")
    plain: writeCommitGraph(repository: "repo", changedPaths: false) { hasChangedPaths }
    graph: writeCommitGraph(repository: "repo") { commitCount layerCount hasChangedPaths verify { ok } }
  }`);
  const removed = [...packs, data.pack.name].sort();
  expect(data).toEqual({
    object: { oid: store.git('hash-object --stdin', { input: 'hi' }), size: 2, storage: { kind: 'LOOSE' } },
    pack: { name: expect.stringMatching(/^pack-\w{40}\.pack$/), objectCount: 2 },
    index: { objectCount: count, verify: { ok: true } },
    none: null,
    combined: { name: `${store.packs()[0]}.pack`, objectCount: count, verify: { ok: true } },
    planned: removed,
    removed,
    plain: { hasChangedPaths: false },
    graph: { commitCount: 12, layerCount: 1, hasChangedPaths: true, verify: { ok: true } },
  });
  store.expectSound();
});

test('an empty repository answers null', async () => {
  const server = await startServer(Store.create().path, { allowWrites: true });
  const data = await server.data(`mutation { ${MUTATIONS.slice(1).join(' ')} }`);
  expect(Object.values(data)).toEqual([null, null, null, [], null, 0, { removed: [] }]);
});

test('the needs of a repository show in the API and in the metrics, until they are met', async () => {
  const { store, server } = await serve();
  const needs = async () => {
    const { maintenanceNeeds } = await server.repository('maintenanceNeeds { task reason }');
    const metrics = await (await fetch(`${server.origin}/metrics`)).text();
    const counted = [...metrics.matchAll(/maintenance_needed\{task="(.*)"\} 1$/gm)].map(([, task]) => task);
    return { maintenanceNeeds, counted };
  };
  // A scrape does not wait for a slow census.
  await expect.poll(needs, { timeout: 60_000 }).toEqual({
    maintenanceNeeds: [
      { task: 'full-repack', reason: '1 loose object and 3 packs can be combined' },
      { task: 'commit-graph', reason: 'there is no commit-graph' },
    ],
    counted: ['full-repack', 'commit-graph'],
  });
  const removed = store.packs().map((name) => `${name}.pack`);
  const { repack } = await server.data(`mutation {
    repack(repository: "repo", strategy: FULL) { removed written { isCruft objectCount bitmap { verify { ok } } } }
    writeCommitGraph(repository: "repo") { commitCount }
  }`);
  expect(repack.removed.sort()).toEqual(removed.sort());
  expect(repack.written).toEqual([
    { isCruft: false, objectCount: store.reachable('main').length, bitmap: { verify: { ok: true } } },
    { isCruft: true, objectCount: 1, bitmap: null },
  ]);
  expect((await server.repository('maintenanceNeeds { task }')).maintenanceNeeds).toEqual([]);
});

test('a failure has its code, names no absolute path, and lets the next mutation run', async () => {
  const { store, server } = await serve();
  writeFile(store.packPath('multi-pack-index.lock'), '');
  const result = await server.execute(`mutation {
    a: writeMultiPackIndex(repository: "absent") { objectCount }
    b: writeObject(repository: "repo", type: UNKNOWN, content: "") { oid }
    c: repackMultiPackIndex(repository: "repo", batchSize: -1) { name }
    d: writeMultiPackIndex(repository: "repo") { objectCount }
    e: writeCommitGraph(repository: "repo") { commitCount }
  }`);
  expect(codesOf(result)).toEqual(['BAD_USER_INPUT', 'BAD_USER_INPUT', 'BAD_USER_INPUT', 'LOCKED']);
  expect(result.data.e).toEqual({ commitCount: 12 });
  expect(JSON.stringify(result)).not.toContain(store.path);
});

test('a write through a link needs the grant of its target', async () => {
  const parent = temporaryFolder();
  const store = template.copy({ parent, name: 'target.git' });
  symlinkSync(store.path, `${parent}/repo.git`);
  const tokens = [{ token: 'writer-0123456789', read: ['*'], write: ['repo'] }];
  const server = await startServer(parent, { allowWrites: true, followLinks: true, tokens });
  expect(codesOf(await server.withToken(tokens[0].token).execute(PACK_ALL))).toEqual(['FORBIDDEN']);
  expect(store.files()).toEqual(template.files());
});

describe('a mutation that is stopped leaves the old state', () => {
  test('at its own time limit, not at that of queries', async () => {
    const [short, long] = [
      await serve({ allowWrites: true, mutationTimeout: '50ms' }),
      await serve({ allowWrites: true, timeout: '1s' }),
    ];
    await heldUntilStopped(
      () => undefined,
      async () => expect(codesOf(await short.server.execute(PACK_ALL))).toEqual(['TIMEOUT']),
    );
    await short.server.stop();
    expect(short.store.files()).toEqual(template.files());
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    await atWriteSteps(
      (_, call) => void (call.startsWith('fsync') && vi.advanceTimersByTime(2000)),
      () => long.server.data(PACK_ALL),
    ).finally(() => vi.useRealTimers());
    expect(long.store.packs()).toHaveLength(4);
  });

  test('when the client goes away', async () => {
    const { store, server } = await serve();
    const leave = new AbortController();
    await heldUntilStopped(
      () => leave.abort(),
      async () => {
        await expect(server.post(PACK_ALL, {}, { signal: leave.signal })).rejects.toThrow();
        await vi.waitFor(() => expect(store.litter()).toEqual([]), 100_000);
      },
    );
    await server.stop();
    expect(store.files()).toEqual(template.files());
  });

  test('on SIGTERM', async () => {
    const store = template.copy();
    const NODE_OPTIONS = `--import=${new URL('../support/write-steps-signal.js', import.meta.url)}`;
    const env = { NODE_OPTIONS };
    const server = await startCommand([store.path, '--allow-writes', '--drain-timeout', '1ms'], { env });
    expect(codesOf(await server.execute(PACK_ALL))).toEqual(['OVERLOADED']);
    await server.exited;
    expect(store.files()).toEqual(template.files());
  });
});
