import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { gitIsAtLeast, writeFile } from '../../support/git.js';
import { randomHistory } from '../../support/random-history.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';
import { addCommits, changeFile, filesOf } from '../../support/storage.js';

const TYPES = ['commit', 'tree', 'blob', 'tag'];
const QUESTIONS = [['--all'], ['--tags'], ['main'], ['c30', 'c7'], ['c10..c45'], ['c40...c41'], ['main^{tree}']];

/** All that the included revisions reach, less all that the excluded do. Git without a bitmap excludes less. */
function reachedInGit(repository, revisions) {
  const tips = repository.lines(['rev-parse', ...revisions]);
  const list = (oids) =>
    repository.lines('rev-list --objects --no-object-names --stdin', { input: oids.map((oid) => `${oid}\n`).join('') });
  const excluded = new Set(list(tips.flatMap((tip) => (tip.startsWith('^') ? [tip.slice(1)] : []))));
  const oids = list(tips.filter((tip) => !tip.startsWith('^'))).filter((oid) => !excluded.has(oid));
  const input = oids.map((oid) => `${oid}\n`).join('');
  const facts = repository
    .lines(['cat-file', '--batch-check=%(objecttype) %(objectsize:disk)'], { input })
    .map((line) => line.split(' '));
  return {
    count: oids.length,
    ...Object.fromEntries(TYPES.map((type) => [type, facts.filter(([other]) => other === type).length])),
    // `cat-file` gives 0 for the empty tree, which takes 9 bytes in a pack.
    diskSize: facts.reduce((sum, [, size]) => sum + (Number(size) || 9), 0),
    objects: { nodes: oids.sort().map((oid) => ({ oid })) },
  };
}

async function expectAnswersOfGit(server, repository, usedBitmap) {
  const counts = TYPES.map((type) => `${type}: count(type: ${type.toUpperCase()})`).join(' ');
  for (const revisions of QUESTIONS) {
    const fields = `usedBitmap count ${counts} diskSize objects(first: 5000) { nodes { oid } }`;
    const { reachable } = await server.repository(`reachable(revisions: ${JSON.stringify(revisions)}) { ${fields} }`);
    expect(reachable, revisions.join(' ')).toEqual({ usedBitmap, ...reachedInGit(repository, revisions) });
  }
  const names = (filter) => `refs(filter: { ${filter} }, first: 500) { nodes { qualifiedName } }`;
  const { object, ...filtered } = await server.repository(`
    object(expression: "main") { ... on Commit { history { totalCount } } }
    contains: ${names('contains: ["c20"]')} merged: ${names('merged: ["c50"]')}`);
  expect(object.history.totalCount).toBe(Number(repository.git('rev-list --count main')));
  for (const [filter, commit] of Object.entries({ contains: 'c20', merged: 'c50' })) {
    expect(filtered[filter].nodes.map(({ qualifiedName }) => qualifiedName)).toEqual(
      repository.lines(`for-each-ref --format=%(refname) --${filter}=${commit}`),
    );
  }
}

const template = randomHistory(5, { size: 130, skew: 300 });
const withBitmap = () => {
  const repository = template.copy();
  repository.git('repack -adbq');
  return repository;
};

describe("Git's bitmaps answer as a walk does", () => {
  const pseudoMerges = ['pattern=refs/', 'threshold=now', 'stableThreshold=now', 'stableSize=4']
    .map((setting) => `-c bitmapPseudoMerge.all.${setting}`)
    .join(' ');
  const layouts = [
    ['no bitmap', []],
    ["a pack's, without a hash cache", ['-c pack.writeBitmapHashCache=false repack -adbq']],
    ["a pack's, with a lookup table", ['-c pack.writeBitmapLookupTable=true repack -adbq']],
    ["an index's", ['repack -dq', 'more', 'multi-pack-index write --bitmap']],
    ['pseudo-merges', [`${pseudoMerges} repack -adbq`], [2, 46]],
    [
      'a chain',
      ['repack -dq', ...Array(2).fill(['more', 'multi-pack-index write --incremental --bitmap']).flat()],
      [2, 50],
    ],
  ];
  for (const [name, commands, version = [2, 0]] of layouts) {
    test.runIf(gitIsAtLeast(...version))(name, async () => {
      const repository = template.copy();
      for (const command of commands) command === 'more' ? addCommits(repository, 3) : repository.git(command);
      addCommits(repository, 2, { pack: false });
      const server = await startServer(repository.path);
      await expectAnswersOfGit(server, repository, commands.length > 0);
      expect(await server.repository('verify { problems { message } }')).toEqual({ verify: { problems: [] } });
    });
  }
});

test('a bitmap says what it has', async () => {
  const repository = withBitmap();
  const server = await startServer(repository.path);
  const { packs } = await server.repository(
    'packs { nodes { bitmap { commitCount hasLookupTable hasHashCache verify { ok } } } }',
  );
  const commitCount = Number(/(\d+) entries/.exec(repository.run('rev-list --test-bitmap main'.split(' ')).stderr)[1]);
  expect(packs.nodes).toMatchObject([{ bitmap: { commitCount, hasHashCache: true, verify: { ok: true } } }]);
});

test('pages go both ways, and by type', async () => {
  const repository = withBitmap();
  const server = await startServer(repository.path);
  const readPage = async (page) =>
    (
      await server.repository(
        `reachable(revisions: ["c20"]) { objects(types: [COMMIT], ${page}) { nodes { oid } ${PAGE_INFO} } }`,
      )
    ).reachable.objects;
  const commits = repository.lines('rev-list c20').sort();
  for (const backwards of [false, true]) {
    expect((await readAllPages(readPage, { size: 7, backwards })).map(({ oid }) => oid)).toEqual(commits);
  }
});

test.each([
  ['a flipped bit', (bytes) => void (bytes[200] ^= 4), 'BAD_CHECKSUM'],
  ['a cut end', (bytes) => bytes.subarray(0, 50), 'TRUNCATED'],
  ["another pack's checksum", (bytes) => void (bytes[15] ^= 1), 'WRONG_PACK'],
])('one with %s is bypassed, and verify reports it', async (_, change, code) => {
  const repository = withBitmap();
  changeFile(filesOf(repository, '.bitmap')[0], change);
  const server = await startServer(repository.path);
  const { reachable, verify } = await server.repository(
    'reachable(revisions: ["main"]) { usedBitmap count } verify { problems { code } }',
  );
  expect(reachable).toEqual({ usedBitmap: false, count: reachedInGit(repository, ['main']).count });
  expect(verify.problems).toContainEqual({ code });
});

test('verify finds a wrong bit that the checksum vouches for', async () => {
  const repository = withBitmap();
  changeFile(filesOf(repository, '.bitmap')[0], (bytes) => {
    const endOf = (offset) => offset + 12 + 8 * bytes.readUint32BE(offset + 4);
    const firstEntry = TYPES.reduce(endOf, 32);
    // The last word of its bitmap.
    bytes[endOf(firstEntry + 6) - 5] ^= 1;
    createHash('sha1')
      .update(bytes.subarray(0, -20))
      .digest()
      .copy(bytes, bytes.length - 20);
  });
  const { verify } = await (await startServer(repository.path)).repository('verify { problems { code } }');
  expect(verify.problems).toContainEqual({ code: 'WRONG_BITMAP' });
});

test('a graft bends the walk, so no bitmap is used', async () => {
  const repository = withBitmap();
  writeFile(repository.gitPath('info/grafts'), `${repository.git('rev-parse main~2')}\n`);
  const { reachable } = await (
    await startServer(repository.path)
  ).repository('reachable(revisions: ["main"]) { usedBitmap count }');
  expect(reachable).toEqual({ usedBitmap: false, count: reachedInGit(repository, ['main']).count });
});

test('a hidden ref is not among --all, and an unknown revision is named', async () => {
  const repository = withBitmap();
  const count = reachedInGit(repository, ['--all']).count;
  repository.git(['update-ref', 'refs/secret/one', repository.writeObject('blob', 'Hidden.\n')]);
  const server = await startServer(repository.path, { hideRefs: ['refs/secret'] });
  expect(await server.repository('reachable(revisions: ["--all"]) { count }')).toEqual({ reachable: { count } });
  expect(await server.failure('reachable(revisions: ["nowhere"]) { count }')).toMatchObject({
    code: 'BAD_USER_INPUT',
    message: expect.stringContaining('nowhere'),
  });
});

test.each(['kept', 'deleted'])('a packed tag of a tag counts both, with the inner ref %s', async (inner) => {
  const repository = template.copy();
  for (const tag of ['inner main~3', 'outer inner', 'tree main^{tree}'])
    repository.git(`-c advice.nestedTag=false tag -am Tag ${tag}`);
  if (inner === 'deleted') repository.git('tag -d inner');
  repository.git('repack -adbq');
  // Newer than the bitmap, and enough to make up the number of its tags.
  for (const tag of ['later main~5', 'latest later']) repository.git(`-c advice.nestedTag=false tag -am Tag ${tag}`);
  repository.git('pack-refs --all');
  const { reachable } = await (
    await startServer(repository.path)
  ).repository('reachable(revisions: ["--tags"]) { usedBitmap count tag: count(type: TAG) }');
  const { count, tag } = reachedInGit(repository, ['--tags']);
  expect(reachable).toEqual({ usedBitmap: true, count, tag });
});
