import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { mergeTrees } from '../../../src/git/merge/merge-trees.js';
import { LargeWorkSlot } from '../../../src/git/runtime/large-work-slot.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { Resources } from '../../../src/git/runtime/resources.js';
import { openWorkspace } from '../../../src/git/view/workspace.js';
import { gitIsAtLeast, TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { Commits, executable, gitMerges, link, ourMerge, submodule } from './histories.js';

/** Twenty lines, of which the first and the last can be chosen. */
const text = (name, first = 'first', last = 'last') =>
  [first, ...Array.from({ length: 18 }, (_, line) => `${name} has line ${line}`), last, ''].join('\n');
const [A, B, C] = ['a', 'b', 'c'].map((name) => text(name));
const [OUR_A, THEIR_A, CLASHING_A] = [text('a', 'ours'), text('a', 'first', 'theirs'), text('a', 'theirs')];
const EDITED_APART = [{ f: A }, { f: OUR_A }, { f: THEIR_A }];

/** A repository with one merge to make, from the files of the base and of each side. */
function forked([base, ours, theirs], { config = {}, bare = true } = {}) {
  const repository = TestRepository.create({ bare });
  for (const setting of Object.entries(config)) repository.git(['config', ...setting]);
  const commits = new Commits(repository);
  const root = commits.add(base);
  for (const files of [ours, theirs]) commits.add(files, root);
  return Object.assign(repository, { pair: commits.write().slice(2) });
}

const merged = (repository, pacer) => ourMerge(openRepository(repository.path), ...repository.pair, pacer);
const summary = ({ conflicts }) => conflicts.map(({ path, kind }) => `${path}: ${kind}`);

/** The conflicts, once Git has agreed on the verdict and on a clean tree. */
async function conflictsAsInGit(repository) {
  const [{ isClean, tree }] = gitMerges(repository, [repository.pair]);
  const result = await merged(repository);
  expect(result.tree).toBe(isClean ? tree : undefined);
  return summary(result);
}

const FOLDER_MOVED = [
  { 'x/a': A, 'x/b': B },
  { 'z/a': A, 'z/b': B },
  { 'x/a': A, 'x/b': B, 'x/c': C },
];

test.each([
  ['edits apart', EDITED_APART, []],
  ['edits of one line', [{ f: A }, { f: OUR_A }, { f: CLASHING_A }], ['f: content']],
  ['edits of neighbouring lines', [{ f: '1\n2\n' }, { f: 'one\n2\n' }, { f: '1\ntwo\n' }], ['f: content']],
  ['a mode and an edit', [{ f: A }, { f: executable(A) }, { f: THEIR_A }], []],
  ['deleting everything between them', [{ a: A, 'd/b': B }, { a: A }, { 'd/b': B }], []],
  ['two additions', [{}, { f: A }, { f: B }], ['f: add/add']],
  ['two additions with other modes', [{}, { f: A }, { f: executable(A) }], ['f: add/add']],
  ['an edit and a deletion', [{ f: A }, { f: OUR_A }, {}], ['f: modify/delete']],
  ['binary files', [{ f: `\0${A}` }, { f: `\0${OUR_A}` }, { f: `\0${THEIR_A}` }], ['f: content']],
  ['links', [{ f: link(A) }, { f: link(OUR_A) }, { f: link(THEIR_A) }], ['f: content']],
  ['submodules', [{ f: submodule(1) }, { f: submodule(2) }, { f: submodule(3) }], ['f: submodule']],
  ['a link and an edit', [{ f: A }, { f: link('a') }, { f: THEIR_A }], ['f: distinct types']],
  ['a file and a folder', [{}, { f: A }, { 'f/g': B }], ['f: file/directory']],
  ['a folder for a file that was left alone', [{ f: A }, { f: A, g: C }, { 'f/g': B }], []],
  ['a rename and an edit', [{ f: A }, { 'new/g': OUR_A }, { f: THEIR_A }], []],
  ['a rename out of the way of a folder', [{ f: A }, { g: A, 'f/b': B }, { f: THEIR_A }], []],
  ['one rename on both sides', [{ f: A }, { g: OUR_A }, { g: THEIR_A }], []],
  ['two renames', [{ f: A }, { g: A }, { h: A }], ['f: rename/rename', 'g: rename/rename', 'h: rename/rename']],
  ['a rename and a deletion', [{ f: A }, { g: A }, {}], ['g: rename/delete']],
  ['a rename and an addition', [{ f: A }, { g: A }, { f: A, g: B }], ['g: add/add']],
  ['a rename and a link', [{ f: A }, { g: A }, { f: link('a') }], ['g: modify/delete']],
  ['the same, and an addition', [{ f: link('a') }, { g: link('a') }, { f: A, g: B }], ['g: distinct types']],
  ['an empty file, which is never renamed', [{ f: '' }, { g: '' }, { f: A }], ['f: modify/delete']],
  [
    'equal files, of which the one in a folder is met first',
    [
      { 'a.h': A, 'a/c': A, 'a/d': C },
      { 'a/d': C, b: A },
      { 'a.h': THEIR_A, 'a/c': A, 'a/d': text('c', 'theirs') },
    ],
    ['a.h: modify/delete'],
  ],
  ['names that are not UTF-8', [{ '\xe9/f': A }, { '\xe8/f': OUR_A }, { '\xe9/f': THEIR_A }], []],
  ['a file added to a renamed folder', FOLDER_MOVED, ['z/c: file location']],
  ['the same, followed', FOLDER_MOVED, [], { 'merge.directoryRenames': 'true' }],
  ['the same, ignored', FOLDER_MOVED, [], { 'merge.directoryRenames': 'false' }],
  ['a folder split evenly', FOLDER_MOVED.with(1, { 'y/a': A, 'z/b': B }), ['x: directory rename split']],
  [
    'a file in the way of that',
    FOLDER_MOVED.with(2, { ...FOLDER_MOVED[2], 'z/c': 'other\n' }),
    ['x/c: implicit dir rename'],
  ],
  ...['merge.renameLimit', 'diff.renameLimit'].map((key) => [
    `renames over ${key}`,
    [{ f: A }, { g: OUR_A, h: B }, { f: THEIR_A }],
    ['f: modify/delete'],
    { [key]: '1' },
  ]),
])('%s', async (_name, files, conflicts, config) => {
  expect(await conflictsAsInGit(forked(files, { config }))).toEqual(conflicts);
});

test.each([
  [{ 'merge.renames': 'false' }, ['f: modify/delete']],
  [{ 'diff.renames': 'false' }, ['f: modify/delete']],
  [{ 'diff.renames': 'false', 'merge.renames': 'copies' }, []],
])('renames with %j', async (config, conflicts) => {
  const repository = forked([{ f: A }, { g: A }, { f: THEIR_A }], { config });
  // Older versions look for renames whatever these settings say.
  expect(gitIsAtLeast(2, 50) ? await conflictsAsInGit(repository) : summary(await merged(repository))).toEqual(
    conflicts,
  );
});

describe('attributes', () => {
  const IN_FOLDER = EDITED_APART.map(({ f }) => ({ 'd/e/f.txt': f }));
  const CONFLICT = ['d/e/f.txt: content'];

  test.each([
    [{ '.git/info/attributes': '*.txt -merge' }, CONFLICT],
    [{ '.gitattributes': '# *.txt merge\r\n"f.t\\170t" binary\r\n' }, CONFLICT],
    [{ '.gitattributes': '[attr]locked merge=binary\nd/** locked' }, CONFLICT],
    [{ 'd/.gitattributes': '/e/*.txt binary' }, CONFLICT],
    [{ 'd/.gitattributes': '/*.txt binary\nd/e/f.txt binary\ne/ binary' }, []],
    [{ '.gitattributes': '* binary', 'd/e/.gitattributes': 'f.txt !merge' }, []],
    [{ '.gitattributes': '* binary merge' }, []],
    [{ '.gitattributes': '* merge', '.git/info/attributes': '* binary' }, CONFLICT],
    [{ '.gitattributes': '* merge=undefined-driver' }, []],
    [{ '.gitattributes': '* binary\0 -' }, CONFLICT],
    [{ elsewhere: '* binary' }, CONFLICT, { 'core.attributesFile': 'elsewhere' }],
    [{}, CONFLICT, { 'merge.default': 'binary' }],
  ])('%j', async (files, conflicts, config) => {
    // Git takes them from the working tree, as if our side were checked out.
    const tracked = Object.entries(files).filter(([path]) => path.endsWith('.gitattributes'));
    const ours = { ...IN_FOLDER[1], ...Object.fromEntries(tracked) };
    const repository = forked(IN_FOLDER.with(1, ours), { bare: false, config });
    for (const [path, content] of Object.entries(files)) writeFile(join(repository.path, path), content);
    expect(await conflictsAsInGit(repository)).toEqual(conflicts);
  });

  test("their side's do not count, unless attr.tree names it", async () => {
    const repository = forked(IN_FOLDER.with(2, { ...IN_FOLDER[2], 'd/.gitattributes': '*.txt binary\n' }));
    expect(await conflictsAsInGit(repository)).toEqual([]);
    repository.git(['config', 'attr.tree', repository.pair[1]]);
    expect(gitIsAtLeast(2, 46) ? await conflictsAsInGit(repository) : summary(await merged(repository))).toEqual(
      CONFLICT,
    );
  });

  test.each([
    ['a byte-order mark in a blob spoils the first rule', '\xef\xbb\xbf* binary\n', 'HEAD'],
    ['a NUL in a blob ends the rules', '\0\n* binary\n', 'HEAD'],
    ['a reserved name spoils its rule', '* binary builtin_x\n', 'HEAD'],
    ['an attr.tree that is no tree has no rules', '* binary\n', 'HEAD:.gitattributes'],
  ])('%s', async (_name, rules, source) => {
    const files = IN_FOLDER.map((files) => ({ ...files, '.gitattributes': rules }));
    const repository = forked(files, { bare: false, config: { 'attr.tree': source } });
    writeFile(join(repository.path, '.gitattributes'), '* binary\n');
    expect(gitIsAtLeast(2, 46) ? await conflictsAsInGit(repository) : summary(await merged(repository))).toEqual([]);
  });

  test('a file that is declared binary is more like its renamed self, since its CRs count', async () => {
    const lines = (first, rest) =>
      Array.from({ length: 40 }, (_, n) => `${n === 0 ? first : n < 24 ? 'a' : rest}${n}\r\n`).join('');
    const repository = forked([{ f: lines('a', 'a') }, { g: lines('a', 'b') }, { f: lines('c', 'a') }]);
    expect(await conflictsAsInGit(repository)).toEqual(['f: modify/delete']);
    writeFile(repository.gitPath('info/attributes'), '* -diff\n');
    expect(await conflictsAsInGit(repository)).toEqual([]);
  });

  test('conflict-marker-size counts', async () => {
    const repository = forked([{ f: '1\n' }, { f: '2\n' }, { f: '3\n' }]);
    writeFile(repository.gitPath('info/attributes'), 'f conflict-marker-size=3\n');
    const [ours, theirs] = repository.pair;
    expect((await merged(repository)).conflicts[0].text).toBe(`<<< ${ours}\n2\n===\n3\n>>> ${theirs}\n`);
  });
});

describe("where Git's answer cannot be known, there is a conflict", () => {
  test('a merge driver is not run', async () => {
    const repository = forked(EDITED_APART, { config: { 'merge.default': 'mine' } });
    repository.git(['config', 'merge.mine.driver', `touch ${repository.gitPath('ran')}`]);
    expect(summary(await merged(repository))).toEqual(['f: content']);
    expect(readdirSync(repository.path)).not.toContain('ran');
  });

  test('merge.renormalize, with attributes that only the merged trees have', async () => {
    const files = EDITED_APART.map((files) => ({ ...files, '.gitattributes': 'f binary\n' }));
    const repository = forked(files, { bare: false, config: { 'merge.renormalize': 'true' } });
    expect(summary(await merged(repository))).toEqual(['f: content']);
  });

  test('a file that would follow its folder into an untouched one, which Git then empties', async () => {
    const base = { 'a/kept': A, 'x/b': B };
    const files = [base, { 'a/kept': A, b: B }, { ...base, 'x/c': C, 'x/a/new': 'new\n' }];
    const repository = forked(files, { config: { 'merge.directoryRenames': 'true' } });
    expect(summary(await merged(repository))).toEqual(['a/new: file location']);
  });

  test('a file that would follow its folder to where another one has just left', async () => {
    const files = [{ 'x/a': A }, { a: A }, { 'x/a': A, 'x/b': B, 'x/x/b': C }];
    const repository = forked(files, { config: { 'merge.directoryRenames': 'true' } });
    expect(summary(await merged(repository))).toEqual(['x/b: file location']);
  });

  test('a file that would follow its folder to below a deleted file, where Git loses it', async () => {
    const files = [
      { 'x/a': A, 'z/d': B, 'z/e': C },
      { 'z/a': A, 'z/d': B, 'z/e': C },
      { 'x/a': A, 'x/b': 'b\n', 'x/d/new': 'new\n', 'z/e': C },
    ];
    const repository = forked(files, { config: { 'merge.directoryRenames': 'true' } });
    expect(summary(await merged(repository))).toEqual(['z/d/new: file location']);
  });

  test('the middle one of three equal files that went to three new folders', async () => {
    const files = [
      { a: A, b: A, c: A },
      { 'x/f': A, 'y/f': A, 'z/f': A },
      { a: A, b: THEIR_A, c: A },
    ];
    expect(summary(await merged(forked(files)))).toEqual(['b: ambiguous rename']);
  });

  test('merge.renormalize, for a file that it might change', async () => {
    const files = EDITED_APART.map(({ f }) => ({ dos: f.replaceAll('\n', '\r\n'), unix: f }));
    expect(summary(await merged(forked(files, { config: { 'merge.renormalize': 'true' } })))).toEqual(['dos: content']);
  });

  test('a file with too many lines to compare', async () => {
    const files = EDITED_APART.map(({ f }) => ({ f: f.replace('\n', '\n'.repeat(2_000_000)) }));
    expect((await merged(forked(files))).conflicts).toMatchObject([{ path: 'f', kind: 'content', text: undefined }]);
  });

  test('a changed file that was copied to two new folders and deleted', async () => {
    const repository = forked([{ f: A }, { 'x/f': A, 'y/f': A }, { f: THEIR_A }]);
    expect(summary(await merged(repository))).toEqual(['f: ambiguous rename']);
  });

  test('a rename onto a copy that the other side has made', async () => {
    expect(summary(await merged(forked([{ f: A }, { f: OUR_A, g: A }, { g: A }])))).toEqual(['g: add/add']);
  });

  test('merge bases that only a driver could merge, unless the sides agree', async () => {
    const repository = TestRepository.create({ bare: true });
    writeFile(repository.gitPath('info/attributes'), '* merge=mine\n');
    repository.git('config merge.mine.driver true');
    const commits = new Commits(repository);
    const root = commits.add({ f: A, g: A });
    const bases = [OUR_A, THEIR_A].map((file) => commits.add({ f: file, g: file }, root));
    for (const f of [A, OUR_A]) commits.add({ f, g: B }, ...bases);
    repository.pair = commits.write().slice(-2);
    expect(summary(await merged(repository))).toEqual(['f: ambiguous ancestor']);
  });
});

describe('trees', () => {
  const LABELS = { base: 'base', ours: 'ours', theirs: 'theirs' };
  const entry = (mode, name, oid) => Buffer.concat([Buffer.from(`${mode} ${name}\0`), Buffer.from(oid, 'hex')]);

  /** `make` writes the three trees to a workspace, so they are in no file. */
  async function mergeWritten(make) {
    const workspace = openWorkspace(openRepository(TestRepository.create({ bare: true }).path));
    const blob = (content) => workspace.write('blob', Buffer.from(content));
    const tree = (...entries) => workspace.write('tree', Buffer.concat(entries.map((parts) => entry(...parts))));
    const [base, ours, theirs, wanted] = make({ blob, tree });
    return { wanted, ...(await mergeTrees(workspace, { base, ours, theirs, labels: LABELS }, new Pacer())) };
  }

  test('old modes are made canonical in a folder that is rewritten', async () => {
    const { tree, wanted } = await mergeWritten(({ blob, tree }) => {
      const [old, x, y] = [
        ['100664', 'a', blob(A)],
        ['100644', 'x', blob(B)],
        ['100644', 'y', blob(C)],
      ];
      return [tree(old), tree(old, x), tree(old, y), tree(old.with(0, '100644'), x, y)];
    });
    expect(tree).toBe(wanted);
  });

  test('marked text can come from blobs that only the workspace has', async () => {
    const { conflicts } = await mergeWritten(({ blob, tree }) =>
      ['1', '2', '3'].map((line) => tree(['100644', 'f', blob(line)])),
    );
    expect(String(await conflicts[0].marked.read(new Pacer()))).toBe('<<<<<<< ours\n2\n=======\n3\n>>>>>>> theirs\n');
  });

  test('a name that a tree has twice is refused', async () => {
    const merge = mergeWritten(({ blob, tree }) => {
      const folder = ['40000', 'f', tree(['100644', 'a', blob(A)])];
      return [tree(folder), tree(folder), tree(['100644', 'f', blob(B)], folder)];
    });
    await expect(merge).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
  });

  test('folders thousands deep need no deep stack', async () => {
    const { tree, wanted } = await mergeWritten(({ blob, tree }) =>
      [A, OUR_A, THEIR_A, text('a', 'ours', 'theirs')].map((content) => {
        let oid = tree(['100644', 'f', blob(content)]);
        for (let depth = 0; depth < 4000; depth++) oid = tree(['40000', 'd', oid]);
        return oid;
      }),
    );
    expect(tree).toBe(wanted);
  });

  test('a few trees that name billions of files meet a limit', async () => {
    const merge = mergeWritten(({ blob, tree }) =>
      [A, OUR_A, THEIR_A].map((content) => {
        let oid = tree(['100644', 'f', blob(content)]);
        for (let depth = 0; depth < 40; depth++)
          oid = tree(...['a', 'b'].map((name) => ['40000', name.repeat(200), oid]));
        return oid;
      }),
    );
    await expect(merge).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

test('only what both sides have changed is read, and nothing is written', async () => {
  const many = (folder, first) =>
    Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`${folder}/${n}/f`, text(folder + n, first)]));
  const repository = forked([
    { f: A, ...many('same'), ...many('ours') },
    { f: OUR_A, ...many('same'), ...many('ours', 'changed') },
    { f: THEIR_A, ...many('same'), ...many('ours') },
  ]);
  const files = () => readdirSync(repository.path, { recursive: true });
  const before = files();
  const view = openRepository(repository.path);
  expect((await ourMerge(view, ...repository.pair)).tree).toBeDefined();
  // Three commits, once for the walk and once for their trees; three root trees; three blobs.
  expect(view.resources.counters.contentReads).toBeLessThanOrEqual(12);
  expect(files()).toEqual(before);
});

test('a large merge waits for other large work, and a small one does not', async () => {
  const [small, large] = [0, 2_000_000].map((length) =>
    forked(EDITED_APART.map(({ f }) => ({ f: f.replace('line 9', 'x'.repeat(length)) }))),
  );
  const resources = new Resources();
  const merge = ({ path, pair }) => ourMerge(openRepository(path, { resources }), ...pair);
  const other = new LargeWorkSlot(resources, new Pacer());
  await other.take();
  const take = vi.spyOn(LargeWorkSlot.prototype, 'take');
  onTestFinished(() => take.mockRestore());
  expect((await merge(small)).tree).toBeDefined();
  const waiting = [merge(large), merge(large)];
  await vi.waitFor(() => expect(take).toHaveBeenCalledTimes(2), { timeout: 20_000 });
  expect(take.mock.settledResults.filter(({ type }) => type === 'fulfilled')).toEqual([]);
  other.release();
  for (const { tree } of await Promise.all(waiting)) expect(tree).toBeDefined();
});

test('a merge takes turns, and stops once it is cancelled', async () => {
  const controller = new AbortController();
  const pacer = new Pacer(controller.signal);
  let turns = 0;
  pacer.isDue = () => {
    if (++turns === 20) controller.abort(new Error('Cancelled'));
    return true;
  };
  await expect(merged(forked(EDITED_APART), pacer)).rejects.toThrow('Cancelled');
  expect(turns).toBeLessThan(25);
});

test('a blob that a partial clone lacks is an error, and no deletion', async () => {
  const source = forked([{ f: A }, { g: OUR_A }, {}], { config: { 'uploadpack.allowFilter': 'true' } });
  source.git(['branch', 'ours', source.pair[0]]);
  source.git(['clone', '-q', '--bare', '--filter=blob:none', `file://${source.path}`, '../clone.git']);
  await expect(merged({ path: join(source.path, '../clone.git'), pair: source.pair })).rejects.toMatchObject({
    code: 'MISSING_OBJECT',
  });
});
