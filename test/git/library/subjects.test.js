import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { afterFile } from '../../support/cleanup.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { collect } from '../../support/parts.js';

const CP1251 = Buffer.from([0xcf, 0xf0, 0xe8, 0xe2, 0xe5, 0xf2, 0x0a]);
const LATIN_NAME = Buffer.from('caf\xe9.txt', 'latin1');
const numbered = (changed) =>
  Array.from({ length: 40 }, (_, line) => (line === changed ? 'changed\n' : `line ${line}\n`)).join('');
const BAD_INPUT = { code: 'BAD_USER_INPUT' };

let git, repository;

function open({ path }, options) {
  const opened = openRepository(path, options);
  afterFile(() => opened.close());
  return opened;
}

beforeAll(() => {
  git = TestRepository.create();
  git.commit('Start', { 'src/a.txt': numbered(), 'old.txt': numbered(3), 'pages/[slug].md': '1\n', gone: 'x\n' });
  git.git('tag -a v1 -m One');
  git.commit('Another page', { 'pages/s.md': '2\n' });
  git.git('tag light');
  git.git('checkout -qb topic v1');
  git.commit('Topic', { 'topic.txt': 't\n' });
  git.git('checkout -q main');
  const latinFile = Buffer.concat([Buffer.from(`${git.path}/`), LATIN_NAME]);
  writeFileSync(latinFile, 'latin\n');
  git.commit('Change', {
    'src/a.txt': numbered(20),
    'old.txt': null,
    'new.txt': `${numbered(3)}more\n`,
    'image.bin': Buffer.from([0, 1, 2]),
    'ru.txt': CP1251,
    gone: null,
  });
  // Node could not copy it.
  rmSync(latinFile);
  git.git('repack -adq');
  repository = open(git, { fallbackEncoding: 'windows-1251' });
});

describe('diffs', () => {
  test('list the changes and line counts that Git does', async () => {
    const changes = await repository.diff('v1', 'main');
    const fields = (options) => git.git(`diff-tree -r -M -z ${options} v1 main`).split('\0').slice(0, -1);
    expect(
      changes.flatMap(({ status, similarity, before, path }) =>
        similarity ? [`R0${similarity}`, before.path, path] : [status[0], path],
      ),
    ).toEqual(fields('--name-status'));
    const counts = await Promise.all(changes.map((change) => change.statistics()));
    expect(counts.map((count) => (count.isBinary ? '-\t-' : `${count.additions}\t${count.deletions}`))).toEqual(
      fields('--numstat').flatMap((field) => /^[-\d]+\t[-\d]+/.exec(field) ?? []),
    );
  });

  test("give Git's patch, and hunks in the file's own encoding", async () => {
    const [russian, text] = await repository.diff('v1', 'main^{tree}', { paths: ['src', 'r*'] });
    expect(await text.patch({ context: 1 })).toBe(`${git.git('diff -U1 v1 main -- src')}\n`);
    expect(await text.hunks({ context: 0 })).toEqual([
      { oldStart: 21, oldLines: 1, newStart: 21, newLines: 1, heading: 'line 19', body: '-line 20\n+changed\n' },
    ]);
    expect(await russian.hunks()).toMatchObject([{ body: '+Привет\n' }]);
  });

  test('make patches that turn one tree into the other', async () => {
    const patches = await Promise.all((await repository.diff('v1', 'main')).map((change) => change.patch()));
    const env = { GIT_INDEX_FILE: git.gitPath('applied') };
    git.git('read-tree v1', { env });
    git.git('apply --cached', { env, input: patches.join('') });
    expect(git.git('write-tree', { env })).toBe(git.git('rev-parse main^{tree}'));
  });

  test('start from nothing, do without renames, and take a name that is not UTF-8', async () => {
    const paths = async (...args) => (await repository.diff(...args)).map(({ path }) => path);
    expect(await paths(undefined, 'v1')).toEqual(git.lines('ls-tree -r --name-only v1'));
    expect(await paths('v1', 'main', { renames: false, paths: ['???.txt'] })).toEqual(['new.txt', 'old.txt']);
    for (const path of [LATIN_NAME, LATIN_NAME.toString()]) {
      expect(await repository.diff('v1', 'main', { paths: [path] })).toMatchObject([
        { before: undefined, after: { pathRaw: LATIN_NAME, mode: 0o100644 } },
      ]);
    }
  });
});

describe('files', () => {
  test('list as ls-tree does', async () => {
    const listed = async (...args) =>
      (await collect(repository.files(...args))).map(({ oid, path }) => `${oid} ${path}`);
    const expected = (...args) => git.lines(['ls-tree', '--format=%(objectname) %(path)', ...args]);
    expect(await listed('v1')).toEqual(expected('v1'));
    expect(await listed('light', { recursive: true })).toEqual(expected('-r', 'light'));
    expect(await listed('main', { path: 'pages' })).toEqual(expected('main', 'pages/'));
  });

  test('read as text unless they are binary', async () => {
    const [russian, image] = git.lines('rev-parse main:ru.txt main:image.bin');
    expect([await repository.readText(russian), await repository.readText(image)]).toEqual(['Привет\n', undefined]);
  });

  test.each(['src/a.txt', 'new.txt'])('%s is blamed as by Git', async (path) => {
    const lines = (await repository.blame('main', path)).flatMap(({ startingLine, endingLine, commit }) =>
      Array(endingLine - startingLine + 1).fill(commit),
    );
    expect(lines).toEqual(git.lines(`blame -ls --root main -- ${path}`).map((line) => line.slice(0, 40)));
  });

  test('that are absent, or are folders, have no blame', async () => {
    for (const path of ['absent', 'src', '']) expect(await repository.blame('main', path)).toBeUndefined();
  });
});

describe('history', () => {
  const history = (query) => collect(repository.history('main', query));

  test('takes a path that the commit has literally, and any other as a pathspec', async () => {
    expect(await history({ path: 'pages/[slug].md' })).toEqual([git.git('rev-parse v1^{}')]);
    expect(await history({ path: 'pages/[rs].md' })).toEqual([git.git('rev-parse light')]);
    expect(await history({ path: LATIN_NAME.toString() })).toEqual([git.git('rev-parse main')]);
  });

  test('follows renames, and keeps to times', async () => {
    expect(await history({ path: 'new.txt', follow: true })).toEqual(git.lines('log --format=%H --follow new.txt'));
    const time = Number(git.git('log -1 --format=%ct light'));
    expect(await history({ since: time, until: time })).toEqual([git.git('rev-parse light')]);
  });

  test('has the merge bases, counts and descriptions of Git', async () => {
    expect(await repository.mergeBases('main', 'topic')).toEqual(git.lines('merge-base --all main topic'));
    const { ahead, behind } = await repository.aheadBehind('main', 'topic');
    expect(`${behind}\t${ahead}`).toBe(git.git('rev-list --count --left-right main...topic'));
    expect(await repository.describe('main')).toBe(git.git('describe main'));
    expect(await repository.describe('main', { tags: true, abbrev: 12 })).toBe(
      git.git('describe --tags --abbrev=12 main'),
    );
    expect(await repository.describe('main', { tags: true, match: ['l*'], exclude: ['light'] })).toBeUndefined();
  });
});

describe('refs', () => {
  test('and objects are formatted as by Git', async () => {
    const template = '%(refname:short) %(objecttype) %(*objectname) %(subject)';
    expect(await collect(repository.formatRefs(template, { sort: ['-refname'], quote: 'shell' }))).toEqual(
      git.lines(['for-each-ref', '--shell', '--sort=-refname', `--format=${template}`]),
    );
    const check = '%(objectname) %(objectsize) %(objectsize:disk) %(deltabase)';
    expect(await repository.formatObject(check, 'v1:old.txt')).toBe(
      git.git(['cat-file', `--batch-check=${check}`], { input: 'v1:old.txt' }),
    );
    for (const absent of ['absent', '1'.repeat(40)])
      expect(await repository.formatObject(check, absent)).toBeUndefined();
  });

  test.each(['HEAD', 'main', 'refs/heads/topic'])('%s has the reflog that Git shows', async (name) => {
    const entries = await collect(repository.reflog(name));
    expect(entries.map(({ newOid, committer, message }) => `${newOid} ${committer.email} ${message}`)).toEqual(
      git.lines(['reflog', 'show', '--format=%H %ge %gs', name]),
    );
    expect(entries.at(-1).oldOid).toBeUndefined();
  });

  test('that are hidden show in no reflog', async () => {
    const copy = git.copy();
    copy.git('config transfer.hideRefs refs/heads/topic');
    const hiding = open(copy);
    expect(await collect(hiding.reflog('topic'))).toEqual([]);
    expect(JSON.stringify(await collect(hiding.reflog('HEAD')))).not.toMatch(/topic/i);
  });
});

describe('storage', () => {
  test('has the objects, packs and entries that Git lists', async () => {
    const all = git.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname) %(objecttype)']);
    expect(await collect(repository.objects({ types: ['blob'] }))).toEqual(
      all.filter((line) => line.endsWith('blob')).map((line) => line.slice(0, 40)),
    );
    const [pack, ...others] = await collect(repository.packs());
    const file = git.gitPath(`objects/pack/${pack.name}`);
    expect(others).toEqual([]);
    expect(pack).toMatchObject({ size: readFileSync(file).length, objectCount: all.length, isLocal: true });
    const entries = await collect(repository.packEntries(pack.name));
    expect(entries.some(({ deltaBase }) => deltaBase)).toBe(true);
    expect(
      entries.map(({ oid, type, diskSize, offset, deltaDepth, deltaBase }) =>
        [oid, type, diskSize, offset, ...(deltaBase ? [deltaDepth, deltaBase] : [])].join(),
      ),
    ).toEqual(
      git
        .lines(['verify-pack', '-v', file])
        .slice(0, all.length)
        .map((line) => line.split(/ +/).toSpliced(2, 1).join()),
    );
  });

  test('is verified, with damage as an answer', async () => {
    expect(await repository.verify()).toMatchObject({ ok: true, problems: [] });
    const copy = git.copy();
    const oid = copy.writeObject('blob', 'loose');
    const file = `objects/${oid.slice(0, 2)}/${oid.slice(2)}`;
    writeFile(copy.gitPath(file), 'no zlib');
    expect(await open(copy).verify()).toMatchObject({ ok: false, problems: [{ file, oid }] });
  });

  test('is maintained so that Git finds every object, and not in a dry run', async () => {
    const copy = git.copy();
    copy.commit('Loose', { loose: 'l\n' });
    const state = () => [copy.git('cat-file --batch-all-objects --batch-check'), copy.git('count-objects')];
    const [before, maintained] = [state(), open(copy)];
    expect((await maintained.maintain({ dryRun: true }))[0]).toMatchObject({
      task: 'geometric-repack',
      result: undefined,
    });
    expect(state()).toEqual(before);
    expect((await maintained.maintain()).map(({ task }) => task)).toContain('commit-graph');
    expect(state()).toEqual([before[0], '0 objects, 0 kilobytes']);
    copy.git('fsck --strict');
    expect(await maintained.maintain()).toEqual([]);

    const name = await maintained.packObjects({ revisions: ['main..topic'] });
    expect((await collect(maintained.packEntries(name))).map(({ oid }) => oid).sort()).toEqual(
      copy.lines('rev-list --objects --no-object-names main..topic').sort(),
    );
    writeFile(copy.gitPath('gc.pid'), `${process.ppid} ${hostname()}`);
    await expect(maintained.maintain({ tasks: ['repack'] })).rejects.toMatchObject({ code: 'LOCKED' });
  });

  test('says what revisions reach', async () => {
    const reachable = await open(git).reachable(['main']);
    const oids = git.lines('rev-list --objects --no-object-names main').sort();
    expect([await reachable.count(), await collect(reachable.oids())]).toEqual([oids.length, oids]);
    expect(await reachable.count({ types: ['commit'] })).toBe(Number(git.git('rev-list --count main')));
    expect(await reachable.diskSize()).toBe(Number(git.git('rev-list --objects --disk-usage main')));
  });

  test('is repacked, and pruned of all but what a borrower reaches', async () => {
    const [lender, fork] = [git.copy(), TestRepository.create({ bare: true })];
    lender.git('gc -q --prune=now');
    const [borrowed, litter] = ['Borrowed', 'Litter'].map((text) => lender.writeObject('blob', text));
    writeFile(fork.gitPath('objects/info/alternates'), `${lender.gitPath('objects')}\n`);
    fork.git(['tag', 'borrowed', borrowed]);
    const opened = open(lender);
    const { written } = await opened.repack({ strategy: 'full', bitmap: true });
    expect((await collect(opened.packs())).map(({ name }) => name)).toEqual(written.toSorted());
    expect((await opened.reachable(['main'])).usedBitmap).toBe(true);
    await expect(opened.prune({ expire: 'now' })).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
    expect(await opened.prune({ expire: new Date(), borrowers: [fork.path] })).toMatchObject({ objectCount: 1 });
    expect([borrowed, litter].map((oid) => lender.run(['cat-file', '-e', oid]).status)).toEqual([0, 1]);
  });
});

test.each([
  [/`base`: "absent" names no commit or tree/, () => repository.diff('absent', 'main')],
  [/`context`/, async () => (await repository.diff('v1', 'main'))[0].patch({ context: -1 })],
  [/has no folder "gone"/, () => collect(repository.files('v1', { path: 'gone' }))],
  [/is a commit, not a blob/, () => repository.readText(git.git('rev-parse main'))],
  [/`other`: "main:src" names no commit/, () => repository.mergeBases('main', 'main:src')],
  [/nothing/, () => collect(repository.formatRefs('%(nothing)'))],
  [/`quote`/, () => collect(repository.formatRefs('', { quote: 'constructor' }))],
  [/no pack named/, () => collect(repository.packEntries('../config'))],
  [/"gc" is no task/, () => repository.maintain({ tasks: ['gc'] })],
  [/not a known encoding/, async () => openRepository(git.path, { fallbackEncoding: 'klingon' })],
])('bad input is named: %s', async (message, call) => {
  await expect(call()).rejects.toMatchObject({ ...BAD_INPUT, message: expect.stringMatching(message) });
});

test('a call whose signal has fired does nothing', async () => {
  const signal = AbortSignal.abort();
  const calls = [
    repository.maintain({ signal }),
    repository.verify({ signal }),
    repository.blame('main', 'a', { signal }),
  ];
  for (const { reason } of await Promise.allSettled(calls)) expect(reason).toBe(signal.reason);
});

test('every method is documented', () => {
  const page = readFileSync(new URL('../../../docs/library.md', import.meta.url), 'utf8');
  expect(Object.keys(repository).filter((name) => !new RegExp(`\`${name}[(\`]`).test(page))).toEqual([]);
});

test('the declarations name nothing of the core', () => {
  const folder = join(import.meta.dirname, '../../../dist/git/library');
  const declarations = readdirSync(folder).filter((name) => name.endsWith('.d.ts') && name !== 'handle.d.ts');
  expect(declarations.length).toBeGreaterThan(1);
  const leaksCore = (name) => /['"](?:\.\.\/|\.\/handle)/.test(readFileSync(join(folder, name), 'utf8'));
  expect(declarations.filter(leaksCore)).toEqual([]);
});
