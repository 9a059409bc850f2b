import { describe, expect, test } from 'vitest';
import { openRepository } from '../../../src/git/index.js';
import { afterFile } from '../../support/cleanup.js';
import { importCommits, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { collect } from '../../support/parts.js';
import { RANDOM_PATHS, randomHistory } from '../../support/random-history.js';
import { PAGE_INFO, readAllPages, startServer } from '../../support/server.js';

const SEEDS = Array.from({ length: Number(process.env.HISTORY_SEEDS ?? 4) }, (_, seed) => seed);
const PATHSPECS = [...RANDOM_PATHS, 'dir', '*.txt', ':!dir/sub', 'absent'];
const ORDERS = { DATE: '--date-order', AUTHOR_DATE: '--author-date-order', TOPOLOGICAL: '--topo-order' };
const oidsOf = (nodes) => nodes.map(({ oid }) => oid);

function open(git) {
  const repository = openRepository(git.path);
  afterFile(() => repository.close());
  return repository;
}

function argumentsOf(head, query) {
  const { order, merges, include = [], exclude = [], paths = [] } = query;
  const flags = {
    '--full-history': query.fullHistory,
    '--first-parent': query.firstParent,
    '--merges': merges === 'ONLY',
    '--no-merges': merges === 'EXCLUDE',
    '-i': query.ignoreCase,
    [ORDERS[order]]: order,
    [`--grep=${query.grep}`]: query.grep,
    [`--author=${query.authorPattern}`]: query.authorPattern,
    [`-S${query.pickaxe}`]: query.pickaxe,
    [`-G${query.changedLines}`]: query.changedLines,
    [`--min-age=${query.until}`]: query.until,
  };
  const given = Object.keys(flags).filter((flag) => flags[flag]);
  return [
    'log',
    '-s',
    '-E',
    '--format=%H',
    ...given,
    head,
    ...include,
    ...exclude.map((oid) => `^${oid}`),
    '--',
    ...paths,
  ];
}

describe.each(SEEDS)('random history %d', (seed) => {
  const skew = seed % 2 === 0 ? 0 : 2000;
  const git = randomHistory(seed + 20, { skew });
  if (seed % 4 >= 2) git.git('commit-graph write --changed-paths --reachable');
  const { oids, random } = git;
  const oneOf = (items) => items[random(items.length)];
  const sometimes = (value, odds = 4) => (random(odds) === 0 ? value : undefined);

  test('any mix of options gives the commits of git log, in its order', async () => {
    const repository = open(git);
    for (let run = 0; run < 60; run++) {
      const query = {
        order: oneOf([undefined, ...Object.keys(ORDERS)]),
        paths: sometimes(
          Array.from({ length: 1 + random(3) }, () => oneOf(PATHSPECS)),
          2,
        ),
        fullHistory: sometimes(true, 3),
        firstParent: sometimes(true, 6),
        merges: sometimes(oneOf(['ONLY', 'EXCLUDE'])),
        include: sometimes(oneOf([['--all'], ['--tags'], ['--branches'], [oneOf(oids), oneOf(oids)]]), 3),
        // Git ends the walk of a range by a guess that wrong clocks defeat.
        exclude: skew === 0 ? sometimes([oids[random(40)]]) : undefined,
        until: sometimes(1_600_000_000 + 100 * random(60), 8),
        ignoreCase: sometimes(true, 2),
        grep: sometimes(oneOf(['change [1-3]', 'Change (2|4).$']), 6),
        authorPattern: sometimes(oneOf(['^Test.*r[01]@', 'AUTHOR2.*>$']), 6),
        ...sometimes(
          oneOf([
            { pickaxe: 'txt 1' },
            { pickaxe: 'TXT' },
            { changedLines: '^dir.* [02]$' },
            { changedLines: 'Größe' },
          ]),
        ),
      };
      const head = oids[30 + random(30)];
      const expected = git.lines(argumentsOf(head, query));
      expect(await collect(repository.history(head, query)), JSON.stringify(query)).toEqual(expected);
    }
  });

  test('contributors are those of git shortlog', async () => {
    const repository = open(git);
    for (const path of [undefined, 'dir']) {
      const lines = (await collect(repository.contributors('main', { path }))).map(
        ({ name, email, commitCount }) => `${String(commitCount).padStart(6)}\t${name} <${email}>`,
      );
      expect(lines).toEqual(git.lines(['shortlog', '-sne', 'main', '--', ...(path ? [path] : [])]));
    }
  });
});

test.each([
  ['order: TOPOLOGICAL, include: ["--all"]', '--topo-order --all'],
  ['order: AUTHOR_DATE, include: ["c20", "c40"], path: "dir"', '--author-date-order c20 c40 -- dir'],
  ['order: DATE, grep: "[135]$"', '--date-order --grep=[135]$'],
  ['pickaxe: "txt 2", include: ["c30"]', '-Stxt@2 c30'],
])('a cursor of history(%s) works both ways, and on another server', async (input, flags) => {
  const git = randomHistory(31, { skew: 500 });
  const servers = [await startServer(git.path), await startServer(git.path, { cacheSize: '1MB' })];
  const expected = git.lines([
    'log',
    '-s',
    '--format=%H',
    'main',
    ...flags.split(' ').map((flag) => flag.replace('@', ' ')),
  ]);
  let turn = 0;
  const readPage = async (page) =>
    (
      await servers[turn++ % 2].repository(
        onCommit('main', `history(${input}, ${page}) { nodes { oid } ${PAGE_INFO} }`),
      )
    ).object.history;
  for (const backwards of [false, true])
    expect(oidsOf(await readAllPages(readPage, { size: 9, backwards }))).toEqual(expected);
  const { object } = await servers[0].repository(onCommit('main', `history(${input}) { totalCount }`));
  expect(object.history.totalCount).toBe(expected.length);
});

test('with a commit-graph, the first page of a topological order reads only the top of the history', async () => {
  const git = importCommits(
    TestRepository.create({ bare: true }),
    Array.from({ length: 3000 }, () => ({ files: [] })),
  );
  git.git('commit-graph write --reachable');
  const server = await startServer(git.path);
  for (const order of Object.keys(ORDERS)) {
    const { object } = await server.repository(
      onCommit('c2999', `history(order: ${order}, include: ["c5"], first: 5) { nodes { oid } }`),
    );
    expect(oidsOf(object.history.nodes)).toEqual(git.lines('rev-list -5 c2999'));
  }
  expect(server.registry.open('repo').objects.derived.get('commit table').size).toBeLessThan(50);
});

describe('follow', () => {
  const [one, other] = [numberedLines(30, 'one'), numberedLines(30, 'other')];
  const git = importCommits(TestRepository.create({ bare: true }), [
    { files: [['first', one]] },
    { files: [['first', `${one}needle\n`]] },
    { parents: [1], files: [['left', `${one}needle\n`]] },
    { parents: [1], files: [['first', `top\n${one}needle\n`]] },
    { parents: [2], files: [['left', `${one}needle\nmore\n`]] },
    { parents: [4, 3], files: [['left', `top\n${one}needle\nmore\n`]] },
    { parents: [], files: [['inner', other]] },
    {
      parents: [5, 6],
      files: [
        ['left', `top\n${one}needle\nmore\n`],
        ['sub/inner', other],
      ],
    },
  ]);
  const trail = async (path, more = '') => {
    const fields = `history(path: "${path}", follow: true ${more}) { edges { path node { message } } }`;
    const { object } = await (await startServer(git.path)).repository(onCommit('c7', fields));
    return object.history.edges.map(({ path, node }) => `${node.message} ${path}`);
  };

  test('gives each side of a merge its own path', async () => {
    expect(await trail('left')).toEqual(['4 left', '3 first', '2 left', '1 first', '0 first']);
  });

  test('finds a rename that the merge itself made', async () => {
    expect(await trail('sub/inner')).toEqual(['6 inner']);
  });

  test('with pickaxe, takes a rename for no change', async () => {
    expect(await trail('left', 'pickaxe: "needle"')).toEqual(['1 first']);
  });
});

test('pickaxe and changedLines pair renames, and only pickaxe looks into binary files', async () => {
  const text = `${numberedLines(20)}needle\n`;
  const git = importCommits(TestRepository.create({ bare: true }), [
    { files: [['a', text]] },
    { files: [['b', `${text}x\n`]] },
    { files: [['c', `needle\n${numberedLines(20)}x\n`]] },
    {
      files: [
        ['c', `needle\n${numberedLines(20)}x\n`],
        ['bin', '\0needle\nneedleedle'],
      ],
    },
    {
      files: [
        ['bin', '\0needle\nneedleedle'],
        ['big', `${'x'.repeat(256 * 1024 - 3)}NEEDLE\n`],
      ],
    },
  ]);
  const repository = open(git);
  for (const query of [
    { pickaxe: 'needle' },
    { pickaxe: 'eedle', ignoreCase: true },
    { pickaxe: 'NEEDLE' },
    { changedLines: 'ne+dle' },
  ])
    expect(await collect(repository.history('c4', query)), JSON.stringify(query)).toEqual(
      git.lines(argumentsOf('c4', query)),
    );
});

test.each([
  ['grep: "a("', /`grep`: "a\(" is no regular expression/],
  ['pickaxe: "a", changedLines: "b"', /not both/],
  ['include: ["nothing"]', /"nothing" names no object/],
  ['include: ["^main"]', /`exclude`/],
  ['paths: ["a", "b"], follow: true', /needs one `path`/],
])('history(%s) is refused', async (input, message) => {
  const server = await startServer(randomHistory(1, { size: 3 }).path);
  const failure = await server.failure(onCommit('main', `history(${input}) { totalCount }`));
  expect(failure).toMatchObject({ code: 'BAD_USER_INPUT', message: expect.stringMatching(message) });
});
