import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { GIT, GIT_ENV, gitIsAtLeast } from '../../support/git.js';
import { expectEveryObject } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { addCommits, ALL_OBJECTS, packedRepository } from '../../support/storage.js';

const ROUNDS = Math.ceil(Number(process.env.FUZZ_RUNS ?? 1) / 1000);
const MAINTENANCE = [
  'repack -q -d',
  'multi-pack-index write',
  'pack-refs --all',
  'repack -q -d --geometric=2 --write-midx',
  'multi-pack-index repack',
  'multi-pack-index expire',
  'repack -q -a -d -f',
  'prune --expire=1.hour.ago',
  'gc -q --cruft',
];
const NEW_MAINTENANCE = ['repack -q -d', 'multi-pack-index write --incremental'];

const STORAGE = `packs { nodes { name size objectCount modifiedAt entries(first: 3) { nodes { diskSize } } statistics { deltaDepths } } }
  multiPackIndex { objectCount packs { name } entries(first: 3) { nodes { pack { name } } } }
  sources { looseCount packCount packedCount }
  object(expression: "main:text") { abbreviatedOid storage { diskSize deltaDepth modifiedAt } copies { kind } }
  verify { problems { code message } }`;

async function runGit(repository, command) {
  const args = [
    '-c',
    'gc.auto=0',
    '-c',
    'maintenance.auto=false',
    '-c',
    'core.packedRefsTimeout=10000',
    ...command.split(' '),
  ];
  return (await promisify(execFile)(GIT, args, { cwd: repository.path, env: GIT_ENV })).stdout.trim();
}

// Where the repository is closed all the time, every read meets the files as they are at that moment.
test.for([
  ['files', 'cached'],
  ['files', 'uncached'],
  ['reftable', 'cached'],
  ['reftable', 'uncached'],
])('while Git commits, fetches and repacks, nothing goes missing (%s, %s)', async ([format, caching], { skip }) => {
  skip(format === 'reftable' && !gitIsAtLeast(2, 45), 'This Git cannot write reftables.');
  const upstream = packedRepository(2);
  const repository = packedRepository(10, { init: format === 'reftable' ? ['--ref-format=reftable'] : [] });
  const server = await startServer(repository.path);
  const [objects, refs] = [repository.lines(ALL_OBJECTS), ['refs/heads/main']];

  async function write(round) {
    const maintenance = [...MAINTENANCE, ...(gitIsAtLeast(2, 50) ? NEW_MAINTENANCE : [])];
    for (const [step, command] of maintenance.entries()) {
      const oid = await runGit(repository, `commit-tree -p main -m ${round}.${step} main^{tree}`);
      for (const name of ['refs/heads/main', `refs/heads/${round}/${step}`])
        await runGit(repository, `update-ref ${name} ${oid}`);
      refs.push(`refs/heads/${round}/${step}`);
      objects.push(`${oid} commit ${await runGit(repository, `cat-file -s ${oid}`)}`);
      expect(await server.repository('ref(qualifiedName: "main") { target { oid } }')).toEqual({
        ref: { target: { oid } },
      });
      await runGit(repository, command);
    }
    addCommits(upstream, 2);
    await runGit(repository, `-c fetch.unpackLimit=${round % 2 ? 1 : 100} fetch -q ${upstream.path} main:fetched`);
  }

  const listed = (field, key) => async () => {
    const known = key === 'oid' ? objects.map((line) => line.slice(0, 40)) : [...refs];
    const { list } = await server.repository(`list: ${field} { all { ${key} } }`);
    const found = new Set(list.all.map((node) => node[key]));
    expect([field, known.filter((name) => !found.has(name)), list.all.length]).toEqual([field, [], found.size]);
  };
  const readers = [
    () => expectEveryObject(server, [...objects]),
    listed('refs', 'qualifiedName'),
    listed('objects', 'oid'),
    listed('objects(order: SIZE)', 'oid'),
    listed('objects(order: STORAGE)', 'oid'),
    listed('objects(order: DISK_SIZE)', 'oid'),
    async () => {
      // An expiry removes packs before it rewrites the index, which for that moment really is stale.
      const { problems } = (await server.repository(STORAGE)).verify;
      expect(problems.filter(({ code }) => code !== 'MISSING_PACK')).toEqual([]);
    },
  ];

  let isWriting = true;
  const writing = (async () => {
    for (let round = 0; isWriting && round < ROUNDS; round++) await write(round);
  })().finally(() => (isWriting = false));
  const closing = caching === 'uncached' && setInterval(() => server.registry.close(), 3);
  const reading = (async () => {
    while (isWriting) await Promise.all(readers.map((read) => read()));
  })().finally(() => (isWriting = false));
  const outcomes = await Promise.allSettled([writing, reading]);
  clearInterval(closing);
  for (const { reason } of outcomes) if (reason) throw reason;
});

test.runIf(existsSync('/proc/self/fd'))('deleted packs are closed, even if nobody asks again', async () => {
  const repository = addCommits(packedRepository(2), 2);
  const server = await startServer(repository.path);
  const deleted = () =>
    readdirSync('/proc/self/fd')
      .filter((fd) => existsSync(`/proc/self/fd/${fd}`))
      .map((fd) => readlinkSync(`/proc/self/fd/${fd}`))
      .filter((path) => path.startsWith(repository.path) && path.endsWith('(deleted)'));
  for (const isAskedAgain of [true, false]) {
    addCommits(repository, 1);
    await expectEveryObject(server, repository.lines(ALL_OBJECTS));
    repository.git('repack -q -a -d');
    expect(deleted()).not.toEqual([]);
    if (isAskedAgain) await server.repository('isBare');
    else await expect.poll(deleted, { timeout: 30_000 }).toEqual([]);
    expect(deleted()).toEqual([]);
  }
});
