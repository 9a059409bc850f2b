import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { maintainRepository } from '../../../src/git/maintenance/maintain.js';
import { areRefsScattered, packRefs } from '../../../src/git/maintenance/refs/pack-refs.js';
import { ORDINARY_REFS } from '../../../src/git/refs/refs.js';
import { writeFile } from '../../support/git.js';
import { jobFor } from '../../support/ref-maintenance.js';
import { startServer } from '../../support/server.js';
import { unpackFixture } from '../../support/storage.js';
import { atWriteSteps, withFailingCalls } from '../../support/write-steps.js';
import { GIT_HAS_REFTABLE, Target } from '../../support/writes.js';

const template = Target.create();
const packedOf = ({ path }) => readFileSync(join(path, 'packed-refs'), 'latin1');
const looseOf = ({ path }) => readdirSync(join(path, 'refs'), { recursive: true }).sort();
const addRefs = (target, prefix, count) =>
  target.git('update-ref --stdin', {
    input: Array.from({ length: count }, (_, index) => `create ${prefix}${index} ${target.base}\n`).join(''),
  });

async function expectSameAsGit(target, options) {
  const twin = target.copy();
  twin.git('pack-refs --all');
  await packRefs(jobFor(target, options));
  expect([packedOf(target), looseOf(target), target.litter()]).toEqual([packedOf(twin), looseOf(twin), []]);
}

async function tasksNeeded(target) {
  const tasks = [];
  await maintainRepository(jobFor(target), { dryRun: true }, ({ task }) => tasks.push(task));
  return tasks;
}

describe('the files are those that Git leaves', () => {
  test.each(['sha1', 'sha256'])('for every kind of ref, in %s', async (hash) => {
    const target = Target.create({ init: [`--object-format=${hash}`] });
    addRefs(target, 'refs/pull/deep/', 40);
    target.git('tag -m Inner inner main');
    target.git('pack-refs --all');
    for (const command of [
      'tag -m Outer outer inner',
      'tag -m Tree tree main^{tree}',
      'tag -f inner topic',
      'replace main topic',
    ]) {
      target.git(command);
    }
    for (const name of [
      'a',
      'heads/a-b',
      'heads/a/b/c',
      'heads/é',
      'pull/deep/7',
      'bisect/bad',
      'worktree/x',
      'zz/z',
    ]) {
      target.git(['update-ref', `refs/${name}`, target.topic]);
    }
    target.git('symbolic-ref refs/remotes/origin/HEAD refs/heads/main');
    writeFile(join(target.path, 'refs/heads/missing'), `${target.main.replace(/./g, '1')}\n`);
    writeFile(join(target.path, 'refs/heads/broken'), 'no oid\n');
    await expectSameAsGit(target, { hiddenRefs: ['refs/pull'] });
  });

  test('for a name that is not UTF-8', async () => {
    const target = template.copy();
    target.git('update-ref --stdin', { input: Buffer.from(`create refs/heads/\xff/\xfe ${target.base}\n`, 'latin1') });
    await packRefs(jobFor(target));
    expect(packedOf(target)).toContain(`${target.base} refs/heads/\xff/\xfe\n`);
    expect(looseOf(target)).toEqual(['heads', 'tags']);
  });

  test('after a file that is not sorted', async () => {
    const target = template.copy();
    target.git('tag -m Tag v1 main');
    const tag = target.git('rev-parse v1');
    writeFile(
      join(target.path, 'packed-refs'),
      `# pack-refs with: fully-peeled \n${tag} refs/tags/z\n^${target.main}\n${target.base} refs/heads/main\n`,
    );
    await expectSameAsGit(target);
  });

  test('without any ref', async () => {
    const target = template.copy();
    for (const name of ['main', 'topic']) rmSync(join(target.path, 'refs/heads', name));
    await expectSameAsGit(target);
  });
});

test('a packed record with a bad name is kept, and one that was not peeled is', async () => {
  const target = template.copy();
  target.git('tag -m Tag v1 main');
  const tag = target.git('rev-parse v1');
  writeFile(join(target.path, 'packed-refs'), `${target.base} refs/a..b\n${tag} refs/b\n`);
  await packRefs(jobFor(target));
  expect(packedOf(target)).toContain(`${target.base} refs/a..b\n${tag} refs/b\n^${target.main}\n`);
});

test.each([
  ['malformed', 'CORRUPT_DATA', (path, oid) => writeFile(path, `${oid} refs/a\nnonsense\n${oid} refs/z\n`)],
  [
    'out of order',
    'CORRUPT_DATA',
    (path, oid) => writeFile(path, `# pack-refs with: sorted \n${oid} refs/z\n${oid} refs/a\n`),
  ],
  ['a link', 'UNSUPPORTED_FORMAT', (path) => symlinkSync('elsewhere', path)],
  ['locked', 'LOCKED', (path) => writeFile(`${path}.lock`, '')],
])('nothing changes where packed-refs is %s', async (_, code, prepare) => {
  const target = template.copy();
  target.git('config core.packedRefsTimeout 0');
  prepare(join(target.path, 'packed-refs'), target.base);
  await target.expectRefusal(() => packRefs(jobFor(target)), code, /packed-refs/);
});

test('a repository keeps the refs that another shares through a link', async () => {
  const [owner, sharer] = [template.copy(), template.copy()];
  for (let index = 0; index < 16; index++) writeFile(join(owner.path, `refs/tags/${index}`), `${owner.base}\n`);
  rmSync(join(sharer.path, 'refs'), { recursive: true });
  symlinkSync(join(owner.path, 'refs'), join(sharer.path, 'refs'));
  const before = owner.snapshot();
  await expect(packRefs(jobFor(sharer))).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
  expect([await areRefsScattered(jobFor(owner)), await areRefsScattered(jobFor(sharer))]).toEqual([true, false]);
  expect(owner.snapshot()).toEqual(before);
});

test('a ref that is locked stays loose', async () => {
  const target = template.copy();
  writeFile(join(target.path, 'refs/heads/topic.lock'), '');
  await packRefs(jobFor(target));
  expect(looseOf(target)).toEqual(['heads', 'heads/topic', 'heads/topic.lock', 'tags']);
});

test('a file stays while another packer may be about to publish an older value', async () => {
  const target = template.copy();
  target.git('config core.packedRefsTimeout 0');
  const [refs, lock] = [target.refs(), join(target.path, 'packed-refs.lock')];
  // It read `main` at a moment when that had been moved to the base.
  const otherPacker = (_, call) => /^create .*main\.lock/.test(call) && writeFileSync(lock, '');
  await atWriteSteps(otherPacker, () => packRefs(jobFor(target)));
  writeFile(join(target.path, 'packed-refs'), packedOf(target).replace(target.main, target.base));
  expect(target.refs()).toEqual(refs);
});

test('neither the count nor a failure gives a hidden ref away', async () => {
  const target = template.copy();
  addRefs(target, 'refs/secret/', 3);
  const server = await startServer(target.path, { allowWrites: true, hideRefs: ['refs/secret'] });
  const pack = () => server.execute('mutation { packRefs(repository: "repo") }');
  const failed = await withFailingCalls(['unlinkSync'], (path) => /secret\/\d$/.test(path) && 'EACCES', pack);
  expect(failed.errors[0].extensions.code).toBe('UNREADABLE');
  expect(JSON.stringify(failed)).not.toContain('secret');
  expect(await pack()).toEqual({ data: { packRefs: 2 } });
  expect(looseOf(target)).toEqual(['heads', 'secret', 'tags']);
});

test('the task is needed from 16 loose refs, once, unless gc.packRefs is off', async () => {
  const target = template.copy();
  addRefs(target, 'refs/tags/', 13);
  addRefs(target, 'refs/bisect/', 16);
  expect(await tasksNeeded(target)).not.toContain('pack-refs');
  addRefs(target, 'refs/notes/', 1);
  for (const [value, isNeeded] of Object.entries({ false: false, notbare: false, true: true })) {
    target.git(['config', 'gc.packRefs', value]);
    expect((await tasksNeeded(target)).includes('pack-refs'), value).toBe(isNeeded);
  }
  const repository = openRepository(target.path);
  expect(await repository.packRefs()).toBe(32);
  repository.close();
  expect(await tasksNeeded(target)).not.toContain('pack-refs');
});

describe('reftables', () => {
  test.each(['reftable-sha1', 'reftable-sha256'])('of %s become one, with every ref and log', async (fixture) => {
    const repository = unpackFixture(fixture);
    const job = jobFor(repository);
    const { refs, layout } = job.view;
    const folder = join(layout.commonFolder.absolute, 'reftable');
    const state = () => [...refs.scan(ORDINARY_REFS)].map((ref) => [ref, [...refs.reflog(ref.name)]]);
    const [before, [first]] = [state(), readFileSync(join(folder, 'tables.list'), 'utf8').split('\n')];
    const [behind, ahead] = [
      '0x000000000001-0x000000000001-00000000.ref',
      '0x0000ffffffff-0x0000ffffffff-00000000.ref',
    ];
    for (const name of [behind, ahead, `${first}.lock`]) writeFile(join(folder, name), '');
    await expect(packRefs(job)).rejects.toMatchObject({ code: 'LOCKED' });
    rmSync(join(folder, `${first}.lock`));
    expect(await packRefs(job)).toBe(before.length);
    const listed = readFileSync(join(folder, 'tables.list'), 'utf8').trimEnd();
    expect(readdirSync(folder).sort()).toEqual([listed, ahead, 'tables.list']);
    expect(state()).toEqual(before);
  });

  test.runIf(GIT_HAS_REFTABLE)('need the task where their writer did not merge them', async () => {
    const target = Target.create({ init: ['--ref-format=reftable'] });
    expect(await tasksNeeded(target)).not.toContain('pack-refs');
    for (let tag = 0; tag < 8; tag++)
      target.git(`tag t${tag} main`, { env: { GIT_TEST_REFTABLE_AUTOCOMPACTION: '0' } });
    const refs = target.refs();
    expect(await tasksNeeded(target)).toContain('pack-refs');
    await packRefs(jobFor(target));
    expect(await tasksNeeded(target)).not.toContain('pack-refs');
    expect([target.refs(), existsSync(join(target.path, 'packed-refs'))]).toEqual([refs, false]);
    target.expectSound();
  });
});
