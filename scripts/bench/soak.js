import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { range, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const MINUTES = 5;
const CLIENTS = 8;
const IDENTITY = ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com'];

const onCommit = (i, fields) => `object(expression: "main~${i % 3000}") { ... on Commit { ${fields} } }`;
const inProject = (fields) => `{ repository(name: "project") { ${fields} } }`;
const query = (fields) => (server, i) => server.ask(inProject(fields(i)));

const REQUESTS = [
  query(
    () =>
      'refs(sort: ["-committerdate"], first: 30) { totalCount nodes { name target { ... on Commit { message } } } }',
  ),
  query(
    (i) => `refs(filter: { contains: ["main~${i % 500}"] }) { nodes { name aheadBehind(base: "main") { ahead } } }`,
  ),
  query((i) => onCommit(i, 'history(first: 50) { totalCount nodes { messageHeadline author { name } } }')),
  query((i) => onCommit(i, 'files(first: 20) { nodes { name size lastCommit { oid } } }')),
  query((i) => onCommit(i, 'diff { files { nodes { path patch } } }')),
  query((i) => onCommit(i, 'blame(path: "ref-filter.c") { ranges { age } }')),
  query(
    () => 'packs { nodes { name objectCount } } multiPackIndex { objectCount } objects(first: 50) { nodes { size } }',
  ),
  async function download(server, i) {
    const { data } = await server.ask(inProject(`object(expression: "main~${i % 3000}:ref-filter.c") { size rawUrl }`));
    const { size, rawUrl } = data.repository.object;
    assert.equal((await (await fetch(new URL(rawUrl, server.url))).arrayBuffer()).byteLength, size);
  },
  async function stream({ post }) {
    const response = await post(
      JSON.stringify({ query: inProject('refs { all @stream { target { size } } }') }),
      'multipart/mixed',
    );
    const text = Buffer.concat(await response.toArray()).toString();
    assert.ok(text.includes('"hasNext":false') && !text.includes('"errors"'), text.slice(-300));
  },
  async function subscribeAndLeave({ post }) {
    const subscription = 'subscription { refChanged(repository: "project") { newOid } }';
    const response = await post(JSON.stringify({ query: subscription }), 'text/event-stream');
    assert.equal(response.statusCode, 200);
    await once(response.destroy(), 'close');
  },
];

const UPKEEP = [
  'repack -dq',
  'multi-pack-index write',
  'pack-refs --all',
  'commit-graph write --reachable',
  'repack -adq',
];

/** Every kind of request at once, while Git commits and repacks underneath. */
export async function soak(options) {
  const folder = mkdtempSync(join(tmpdir(), 'packgate-soak-'));
  const cwd = join(folder, 'project.git');
  cpSync(pathOf('project', options), cwd, { recursive: true });
  const git = async (command) =>
    (await promisify(execFile)(options.git, [...IDENTITY, ...command.split(' ')], { cwd })).stdout.trim();
  startTable('Mixed load with Git repacking underneath', [
    'Minute',
    'Requests',
    'Git commands',
    'Errors',
    'Resident MB',
    'Descriptors',
  ]);

  await withPackgate([cwd], async (server) => {
    let [isRunning, requests, commands, errors] = [true, 0, 0, 0];
    const client = async () => {
      while (isRunning) {
        const i = requests++;
        await REQUESTS[i % REQUESTS.length](server, i * 7919).catch(
          (error) => errors++ < 10 && console.error(error.message),
        );
      }
    };
    const keeper = async () => {
      for (; isRunning; await setTimeout(200)) {
        await git(`update-ref refs/heads/main ${await git('commit-tree main: -p main -m More')}`);
        await git(UPKEEP[commands++ % UPKEEP.length]);
      }
    };
    const running = Promise.all([keeper(), ...range(CLIENTS).map(client)]);
    for (const minute of range(MINUTES)) {
      await Promise.race([running, setTimeout(60_000)]);
      printRow([
        minute + 1,
        requests,
        commands,
        against(errors, { atMost: 0 }),
        figure(server.memory().now),
        server.descriptors(),
      ]);
    }
    isRunning = false;
    await running;
  }).finally(() => rmSync(folder, { recursive: true }));
}
