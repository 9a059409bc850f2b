import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { PAGE_INFO, readAllPages, startServer } from '../support/server.js';

const parent = temporaryFolder();
const git = TestRepository.create({ parent });
const commit = (name, ...parents) => {
  const oid = git.git(['commit-tree', '-m', name, ...parents.flatMap((each) => ['-p', each]), 'main^{tree}']);
  git.git(['branch', name, oid]);
};
for (let index = 0; index < 40; index++) git.git(`commit -q --allow-empty -m ${index}`);
git.git('tag -a -m Release v1.0 main~2');
git.git('tag light main~1');
commit('left', 'main');
commit('right', 'main');
commit('left-merge', 'left', 'right');
commit('right-merge', 'right', 'left');
commit('unrelated');
const server = await startServer(parent);

const oidsOf = (nodes) => nodes.map(({ oid }) => oid);
const compare = async (base, head, fields, from = server) =>
  (await from.repository(`compare(base: "${base}", head: "${head}") { ${fields} }`)).compare;

describe('compare', () => {
  test.each([
    ['v1.0', 'left-merge', 'AHEAD'],
    ['left', 'v1.0', 'BEHIND'],
    ['left-merge', 'right-merge', 'DIVERGED'],
    ['main', 'unrelated', 'DIVERGED'],
    ['v1.0', 'main~2', 'IDENTICAL'],
  ])('%s...%s is %s', async (base, head, status) => {
    const found = await compare(
      base,
      head,
      'status aheadBy behindBy mergeBases { oid } commits { totalCount nodes { oid } }',
    );
    const [behindBy, aheadBy] = git.git(`rev-list --left-right --count ${base}...${head}`).split('\t').map(Number);
    expect(found).toMatchObject({ status, aheadBy, behindBy, commits: { totalCount: aheadBy } });
    expect(oidsOf(found.mergeBases)).toEqual(
      git.run(['merge-base', '--all', base, head]).stdout.toString().match(/\w+/g) ?? [],
    );
    expect(oidsOf(found.commits.nodes)).toEqual(git.lines(`rev-list --reverse ${base}..${head}`));
  });

  test.each([false, true])('its commits page, backwards: %s', async (backwards) => {
    const readPage = async (page) =>
      (await compare('main~6', 'left-merge', `commits(${page}) { nodes { oid } ${PAGE_INFO} }`)).commits;
    expect(oidsOf(await readAllPages(readPage, { backwards }))).toEqual(
      git.lines('rev-list --reverse main~6..left-merge'),
    );
  });

  test('near commits are compared without a walk to the root', async () => {
    const fresh = await startServer(parent);
    await compare('left-merge', 'right-merge', 'status commits { nodes { oid } }', fresh);
    expect(fresh.counters.contentReads).toBeLessThan(12);
  });

  test('its targets are what was named, and its id finds it again', async () => {
    const fields = 'id aheadBy baseTarget { __typename oid } headTarget { __typename }';
    const found = await compare('v1.0', 'main', fields);
    expect(found.baseTarget).toEqual({ __typename: 'Tag', oid: git.git('rev-parse v1.0') });
    expect((await server.data(`{ node(id: "${found.id}") { ... on Comparison { ${fields} } } }`)).node).toEqual(found);
  });

  test('authors and co-authors are counted once each', async () => {
    const message = 'Pair\n\nCo-authored-by: Other <other@example.com>\nCo-authored-by: Same <AUTHOR@example.com>';
    const head = git.git(['commit-tree', '-m', message, '-p', 'left', 'main^{tree}']);
    expect(await compare('main', head, 'commits(first: 1) { authorCount }')).toEqual({ commits: { authorCount: 2 } });
  });

  test('a ref is the base of its own comparison', async () => {
    const { ref } = await server.repository(
      'ref(qualifiedName: "v1.0") { compare(headRef: "left") { aheadBy behindBy } }',
    );
    expect(ref.compare).toEqual({ aheadBy: 3, behindBy: 0 });
  });

  test('a revision that names nothing gives null, and one that names no commit is bad input', async () => {
    expect(await compare('main', 'absent', 'status')).toBeNull();
    expect(await compare('1'.repeat(40), 'main', 'status')).toBeNull();
    expect(await server.failure('compare(base: "main^{tree}", head: "main") { status }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringMatching(/base.*tree/),
    });
  });
});

describe('describe', () => {
  const described = async (revision, args = 'tags: false') =>
    (await server.repository(`object(expression: "${revision}") { ... on Commit { describe(${args}) } }`)).object
      .describe;

  test.each([
    ['left-merge', 'tags: false', ''],
    ['main~2', 'tags: false', ''],
    ['main', 'tags: true', ' --tags'],
    ['main', 'tags: true, match: ["v*", "x"]', ' --tags --match=v*'],
  ])("%s with %s is Git's", async (revision, args, gitArgs) => {
    expect(await described(revision, args)).toBe(git.git(`describe${gitArgs} ${revision}`));
  });

  test('it is null where no tag leads, and sees a new tag at once', async () => {
    expect(await described('unrelated')).toBeNull();
    git.git('tag -a -m Older b unrelated');
    expect(await described('unrelated')).toBe('b');
    git.git('tag -a -m Newer c unrelated');
    expect(await described('unrelated')).toBe('c');
  });

  test('a tag that is stored under another name keeps its own, with a suffix', async () => {
    git.git('tag -a -m Moved own-name right');
    git.git('update-ref refs/tags/moved own-name');
    git.git('tag -d own-name');
    for (const revision of ['right', 'right-merge'])
      expect(await described(revision)).toBe(git.git(`describe ${revision}`));
  });
});
