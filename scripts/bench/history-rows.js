// Rows about history and content, each on several repositories. rows.js says what a row has.
import { inRepository, median, range, REPEATS } from './measure.js';

const onCommit = (fields, declarations = '') =>
  inRepository(`$commit: String! ${declarations}`, `object(expression: $commit) { ... on Commit { ${fields} } }`);
const onPath = (fields) => onCommit(fields, '$path: String!');

const recentCommits = (count) => (git, path) =>
  git.lines(['rev-list', '--first-parent', `-${count + 1}`, 'HEAD']).map((commit) => ({ commit, path }));

function pageOfHistory(input = '', options = []) {
  const hasPath = input.includes('$path');
  return {
    query: (hasPath ? onPath : onCommit)(
      `history(${input} first: 100) { nodes { oid author { name } messageHeadline } }`,
    ),
    variations: recentCommits(REPEATS),
    git: ({ commit, path }) => [
      [['log', '-100', '--no-mailmap', '--format=%H %an %s', commit, ...options, '--', ...(hasPath ? [path] : [])]],
    ],
    actual: ({ object }) =>
      object.history.nodes.map((node) => `${node.oid} ${node.author.name} ${node.messageHeadline}`),
  };
}

const matchingLines = {
  warmUp: 'files',
  against: 'grep',
  again: 0.1,
  query: inRepository(
    '$commit: String!, $pattern: String!',
    'object(expression: $commit) { ... on Commit { grep(query: { pattern: $pattern }, first: 10000) { nodes { path lineNumber line } } } }',
  ),
  git: ({ commit, pattern }) => [[['-c', 'core.quotePath=false', 'grep', '-InF', '-e', pattern, commit]]],
  actual: ({ object }) => object.grep.nodes.map(({ path, lineNumber, line }) => `${path}:${lineNumber}:${line}`),
  expected(git) {
    return (variables) =>
      git.lines(...this.git(variables)[0]).map((line) => line.slice(line.indexOf(':') + 1).replace(/\r$/, ''));
  },
};

/** A long name from each of some files. */
function someNames(git) {
  const paths = git.lines(['ls-tree', '-r', '--name-only', 'HEAD']).filter((path) => /\.(?:c|js|py|rs|ts)$/.test(path));
  const names = range(2 * REPEATS).map((i) => {
    const found =
      git
        .lines(['show', `HEAD:${paths[(i * 7919) % paths.length]}`])
        .join(' ')
        .match(/\b\w{12,}/g) ?? [];
    return found[found.length >> 1];
  });
  return [...new Set(names.filter(Boolean))].slice(0, REPEATS / 2);
}

const mergeTree = ({ base, head }) => [['merge-tree', '--write-tree', base, head], undefined, true];

/** The clean ones. They differ tenfold in cost, so those nearest to Git's median come first, to be compared with it. */
function recentMerges(git) {
  const trials = git
    .lines(['log', '--first-parent', '--merges', `-${REPEATS + 1}`, '--format=%P', 'HEAD'])
    .map((line) => line.split(' '))
    .map(([base, head]) => ({ base, head, ...git.run(mergeTree({ base, head })[0], { isTrial: true }) }))
    .filter(({ status }) => status === 0);
  const middle = median(trials.map(({ milliseconds }) => milliseconds));
  const distance = ({ milliseconds }) => Math.abs(Math.log(milliseconds / middle));
  return trials.sort((a, b) => distance(a) - distance(b)).map(({ base, head }) => ({ base, head }));
}

const log = { request: '100 commits with author and headline', against: 'log -100', again: 0.25, ...pageOfHistory() };

const pathHistory = {
  request: 'the same for one file',
  against: 'log -100 -- path',
  again: 0.5,
  ...pageOfHistory('path: $path'),
};

const count = (...options) => ({
  request: '`history.totalCount`',
  against: ['rev-list --count', ...options].join(' '),
  again: 0.05,
  query: onCommit('history { totalCount }'),
  variations: recentCommits(10),
  git: ({ commit }) => [[['rev-list', '--count', ...options, commit]]],
  actual: ({ object }) => [String(object.history.totalCount)],
});

const contains = {
  request: 'tags containing a commit',
  against: 'tag --contains',
  again: 0.05,
  query: inRepository(
    '$commit: String!',
    'refs(refPrefix: "refs/tags/", filter: { contains: [$commit] }, first: 10000) { nodes { name } }',
  ),
  variations: (git) =>
    git
      .lines(['rev-list', '--first-parent', '-3300', 'HEAD'])
      .filter((_, index) => index % 300 === 299)
      .map((commit) => ({ commit })),
  git: ({ commit }) => [[['tag', '--contains', commit]]],
  actual: ({ refs }) => refs.nodes.map(({ name }) => name),
};

const blame = {
  request: 'blame of one file',
  against: 'blame',
  again: 1,
  query: onPath('blame(path: $path) { ranges { startingLine endingLine commit { oid } } }'),
  variations: (git, path) =>
    git.lines(['rev-list', '--first-parent', '-8', 'HEAD', '--', path]).map((commit) => ({ commit, path })),
  git: ({ commit, path }) => [[['blame', '-l', '-s', '--root', commit, '--', path]]],
  actual: ({ object }) =>
    object.blame.ranges.flatMap((lines) =>
      range(lines.endingLine - lines.startingLine + 1).map(() => lines.commit.oid),
    ),
  expected(git) {
    return (variables) => git.lines(...this.git(variables)[0]).map((line) => line.slice(0, line.indexOf(' ')));
  },
};

const lastCommits = {
  request: '`lastCommit` of 100 entries',
  against: 'one log -1 each',
  first: 0.25,
  again: 0.05,
  query: onCommit('files(first: 100) { nodes { lastCommit { oid } } }'),
  variations: recentCommits(4),
  git: ({ commit }, git) =>
    git
      .lines(['ls-tree', '--name-only', commit])
      .slice(0, 100)
      .map((path) => [['--literal-pathspecs', 'log', '-1', '--format=%H', commit, '--', path]]),
  actual: ({ object }) => object.files.nodes.map(({ lastCommit }) => lastCommit.oid),
};

const mergePreview = {
  warmUp: 'topics',
  request: 'a merge preview',
  against: 'merge-tree --write-tree',
  again: 1,
  query: inRepository('$base: String!, $head: String!', 'compare(base: $base, head: $head) { merge { treeOid } }'),
  variations: recentMerges,
  git: (merge) => [mergeTree(merge)],
  actual: ({ compare }) => [compare.merge.treeOid],
};

const search = {
  ...matchingLines,
  request: 'a search, and again for other names',
  variations: (git) => someNames(git).map((pattern) => ({ commit: 'HEAD', pattern })),
};

const searchOnwards = {
  ...matchingLines,
  request: 'a search, and again at the next commits',
  variations(git) {
    const [pattern] = someNames(git);
    return recentCommits(10)(git)
      .map(({ commit }) => ({ commit, pattern }))
      .reverse();
  },
};

const pickaxe = {
  request: '`pickaxe` on one file',
  against: 'log -S -- path',
  again: 1,
  ...pageOfHistory('path: $path pickaxe: "in 1"', ['-Sin 1']),
  variations: recentCommits(4),
};

const topological = {
  request: '100 commits in topological order',
  against: 'log --topo-order -100',
  again: 1,
  ...pageOfHistory('order: TOPOLOGICAL', ['--topo-order']),
  variations: recentCommits(10),
};

const allObjects = {
  warmUp: 'project-grown',
  request: 'a count of all objects',
  against: 'rev-list --count --objects --use-bitmap-index',
  again: 1,
  query: inRepository('$commit: String!', 'reachable(revisions: ["--all", $commit]) { count }'),
  variations: recentCommits(10),
  git: ({ commit }) => [[['rev-list', '--count', '--objects', '--use-bitmap-index', '--all', commit]]],
  actual: ({ reachable }) => [String(reachable.count)],
};

const on = (repository, rows, changes = {}) =>
  rows.map((row) => ({ repository, warmUp: 'project', ...row, ...changes }));

export const HISTORY_ROWS = [
  ...on('real', [log, pathHistory, count(), contains, blame, lastCommits, mergePreview]),
  ...on('real', [search, searchOnwards, pickaxe, topological]),
  // Git then takes so little time that a request over HTTP cannot be a twentieth of it.
  ...on('real-maintained', [log, pathHistory, count('--use-bitmap-index'), contains, blame, lastCommits, topological], {
    warmUp: 'project-maintained',
    first: undefined,
    again: 1,
  }),
  ...on('real-maintained', [allObjects]),
  ...on('real-bitmap', [allObjects]),
  ...on('second', [log, pathHistory, count(), contains, blame, { ...lastCommits, first: undefined }, search]),
  // Each answer is checked, and Git takes many seconds for each.
  ...on('large', [pathHistory, count(), contains, blame, search], { mostRequests: 3 }),
];
