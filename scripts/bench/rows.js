// The requests that are compared with a Git process. For each:
//   variations(git)  the variables of the first request and of the repeats; a function gets the previous answer
//   git(variables)   the commands that give the same answer, as [arguments, input, whether it writes objects]
//   actual(data)     the answer as lines
//   expected(git)    a function from a request's variables and index to Git's lines; by default the commands' output
import { median, range } from './measure.js';

const REPEATS = 30;
const PAGE = 'pageInfo { endCursor }';

const inRepository = (declarations, fields) =>
  `query($name: String!, ${declarations}) { repository(name: $name) { ${fields} } }`;
const onCommit = (fields) =>
  inRepository('$commit: String!', `object(expression: $commit) { ... on Commit { ${fields} } }`);

const nextPages = () => [{}, ...range(REPEATS).map(() => (data) => ({ after: data.refs.pageInfo.endCursor }))];
const recentCommits = (count) => (git) =>
  git.lines(['rev-list', '--first-parent', `-${count + 1}`, 'HEAD']).map((commit) => ({ commit }));

const refLines = ({ refs }) => refs.nodes.map((ref) => `${ref.qualifiedName} ${ref.peeledOid ?? ref.oid}`);
const NAME_AND_OID = '--format=%(refname) %(objectname)';
const linesAfter = (lines, name, count) => {
  const start = lines.findIndex((line) => line.slice(0, line.indexOf(' ')) > name);
  return start < 0 ? [] : lines.slice(start, start + count);
};

function pageOfRefs(sort) {
  const options = sort ? [`--sort=${sort}`] : [];
  return {
    query: inRepository(
      '$after: String',
      `refs(${sort ? `sort: ["${sort}"], ` : ''}first: 100, after: $after) { nodes { qualifiedName oid } ${PAGE} }`,
    ),
    variations: nextPages,
    git: () => [[['for-each-ref', ...options, '--count=100', NAME_AND_OID]]],
    actual: refLines,
    expected(git) {
      const lines = git.lines(['for-each-ref', ...options, `--count=${100 * (REPEATS + 1)}`, NAME_AND_OID]);
      return (_, index) => lines.slice(100 * index, 100 * (index + 1));
    },
  };
}

const typesAndSizes = {
  request: 'type and size of 5,000 oids',
  against: 'cat-file --batch-check',
  targets: [2, 0.5],
  query: inRepository('$oids: [String!]!', 'lookupObjects(expressions: $oids) { oid type size }'),
  variations(git) {
    const oids = git.lines(['cat-file', '--batch-all-objects', '--batch-check=%(objectname)']);
    return range(REPEATS + 1).map((i) => ({
      oids: range(5000).map((j) => oids[((i * 5000 + j) * 7919) % oids.length]),
    }));
  },
  git: ({ oids }) => [[['cat-file', '--batch-check'], `${oids.join('\n')}\n`]],
  actual: ({ lookupObjects }) => lookupObjects.map(({ oid, type, size }) => `${oid} ${type.toLowerCase()} ${size}`),
};

function pageOfHistory(input = '', options = []) {
  return {
    query: onCommit(`history(${input} first: 100) { nodes { oid author { name } messageHeadline } }`),
    variations: recentCommits(REPEATS),
    git: ({ commit }) => [[['log', '-100', '--no-mailmap', '--format=%H %an %s', commit, ...options]]],
    actual: ({ object }) =>
      object.history.nodes.map((node) => `${node.oid} ${node.author.name} ${node.messageHeadline}`),
  };
}

const matchingLines = {
  warmUp: 'files',
  against: 'grep',
  targets: [1.5, 0.1],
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

const real = { repository: 'real', warmUp: 'project' };

export const ROWS = [
  {
    repository: 'refs-1m',
    warmUp: 'refs-50k',
    request: '100 refs, from anywhere',
    against: 'rev-parse HEAD',
    targets: [3, 0.4],
    query: inRepository(
      '$start: String',
      'refs(filter: { startAfter: $start }, first: 100) { nodes { qualifiedName oid } }',
    ),
    variations: () => range(4 * REPEATS).map((i) => ({ start: `refs/pull/${((i + 1) * 524_287) % 1_000_000}` })),
    git: () => [[['rev-parse', 'HEAD']]],
    actual: refLines,
    expected(git) {
      const lines = git.lines(['for-each-ref', NAME_AND_OID]);
      return ({ start }) => linesAfter(lines, start, 100);
    },
  },
  {
    repository: 'refs-1m',
    warmUp: 'refs-50k',
    request: 'the 1,000 outside `refs/pull`, by `exclude`',
    against: 'for-each-ref refs/heads refs/tags',
    targets: [3, 1],
    query: inRepository(
      '$count: Int',
      'refs(filter: { exclude: ["refs/pull"] }, first: $count) { nodes { qualifiedName oid } }',
    ),
    variations: () => range(REPEATS + 1).map((i) => ({ count: 2000 + i })),
    git: () => [[['for-each-ref', NAME_AND_OID, 'refs/heads', 'refs/tags']]],
    actual: refLines,
  },
  {
    repository: 'refs-1m',
    warmUp: 'refs-50k',
    request: 'newest 100 by committer date',
    against: 'for-each-ref --sort --count',
    targets: [0.25, 0.005],
    ...pageOfRefs('-committerdate'),
  },
  {
    repository: 'refs-40k-packed',
    warmUp: 'refs-20k-packed',
    request: '10,000 tags with `peeledOid`',
    against: 'for-each-ref with %(*objectname)',
    targets: [1.5, 0.75],
    query: inRepository(
      '$start: String',
      'refs(refPrefix: "refs/tags/", filter: { startAfter: $start }, first: 10000) { nodes { qualifiedName peeledOid } }',
    ),
    variations: () => range(REPEATS + 1).map((i) => ({ start: `refs/tags/nested_${i * 300}` })),
    git: () => [[['for-each-ref', '--count=10000', '--format=%(refname) %(*objectname)', 'refs/tags/tag_*']]],
    actual: refLines,
    expected(git) {
      const peeled = git.lines(['show-ref', '--tags', '--dereference']).filter((line) => line.endsWith('^{}'));
      const lines = peeled.map((line) => line.replace(/^(\w+) (.*)\^\{\}$/, '$2 $1'));
      return ({ start }) => linesAfter(lines, start, 10_000);
    },
  },
  {
    repository: 'refs-40k-packed',
    warmUp: 'refs-20k-packed',
    request: 'newest 100 by creator date',
    against: 'for-each-ref --sort --count',
    targets: [2, 0.05],
    ...pageOfRefs('-creatordate'),
  },
  {
    repository: 'refs-40k-loose',
    warmUp: 'refs-4k-loose',
    request: 'first 100',
    against: 'for-each-ref --count=100',
    targets: [0.1, 0.05],
    ...pageOfRefs(),
  },
  { repository: 'packs-1k', warmUp: 'packs-200', ...typesAndSizes },
  { repository: 'packs-1k-midx', warmUp: 'packs-200-midx', ...typesAndSizes },
  {
    ...real,
    request: '100 commits with author and headline',
    against: 'log -100',
    targets: [2, 0.25],
    ...pageOfHistory(),
  },
  {
    ...real,
    request: 'the same for `ref-filter.c`',
    against: 'log -100 -- path',
    targets: [2.5, 0.5],
    ...pageOfHistory('path: "ref-filter.c"', ['--', 'ref-filter.c']),
  },
  {
    ...real,
    request: '`history.totalCount`',
    against: 'rev-list --count',
    targets: [2, 0.05],
    query: onCommit('history { totalCount }'),
    variations: recentCommits(10),
    git: ({ commit }) => [[['rev-list', '--count', commit]]],
    actual: ({ object }) => [String(object.history.totalCount)],
  },
  {
    ...real,
    request: 'tags containing a commit',
    against: 'tag --contains',
    targets: [2, 0.05],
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
  },
  {
    ...real,
    request: 'blame of `ref-filter.c`',
    against: 'blame',
    targets: [2.5, 1],
    query: onCommit('blame(path: "ref-filter.c") { ranges { startingLine endingLine commit { oid } } }'),
    variations: (git) =>
      git.lines(['rev-list', '--first-parent', '-8', 'HEAD', '--', 'ref-filter.c']).map((commit) => ({ commit })),
    git: ({ commit }) => [[['blame', '-l', '-s', '--root', commit, '--', 'ref-filter.c']]],
    actual: ({ object }) =>
      object.blame.ranges.flatMap((lines) =>
        range(lines.endingLine - lines.startingLine + 1).map(() => lines.commit.oid),
      ),
    expected(git) {
      return (variables) => git.lines(...this.git(variables)[0]).map((line) => line.slice(0, line.indexOf(' ')));
    },
    leastAgreement: 0.99,
  },
  {
    ...real,
    request: '`lastCommit` of 100 entries',
    against: 'one log -1 each',
    targets: [0.25, 0.05],
    query: onCommit('files(first: 100) { nodes { lastCommit { oid } } }'),
    variations: recentCommits(4),
    git: ({ commit }, git) =>
      git
        .lines(['ls-tree', '--name-only', commit])
        .slice(0, 100)
        .map((path) => [['--literal-pathspecs', 'log', '-1', '--format=%H', commit, '--', path]]),
    actual: ({ object }) => object.files.nodes.map(({ lastCommit }) => lastCommit.oid),
  },
  {
    repository: 'real',
    warmUp: 'topics',
    request: 'a merge preview',
    against: 'merge-tree --write-tree',
    targets: [1.5, 1],
    query: inRepository('$base: String!, $head: String!', 'compare(base: $base, head: $head) { merge { treeOid } }'),
    variations: recentMerges,
    git: (merge) => [mergeTree(merge)],
    actual: ({ compare }) => [compare.merge.treeOid],
  },
  {
    ...matchingLines,
    repository: 'real',
    request: 'a search, and again for other names',
    variations: (git) => someNames(git).map((pattern) => ({ commit: 'HEAD', pattern })),
  },
  {
    ...matchingLines,
    repository: 'real',
    request: 'a search, and again at the next commits',
    variations(git) {
      const [pattern] = someNames(git);
      return recentCommits(10)(git)
        .map(({ commit }) => ({ commit, pattern }))
        .reverse();
    },
  },
  {
    ...real,
    request: '`pickaxe` on `ref-filter.c`',
    against: 'log -S -- path',
    targets: [1.5, 1],
    ...pageOfHistory('path: "ref-filter.c" pickaxe: "in 1"', ['-Sin 1', '--', 'ref-filter.c']),
    variations: recentCommits(4),
  },
  ...['real', 'real-maintained'].map((repository) => ({
    repository,
    warmUp: repository === 'real' ? 'project' : 'project-maintained',
    request: '100 commits in topological order',
    against: 'log --topo-order -100',
    targets: [1.5, 1],
    ...pageOfHistory('order: TOPOLOGICAL', ['--topo-order']),
    variations: recentCommits(10),
  })),
  ...['real-maintained', 'real-bitmap'].map((repository) => ({
    repository,
    warmUp: 'project-grown',
    request: 'a count of all objects',
    against: 'rev-list --count --objects --use-bitmap-index',
    targets: [1.5, 1],
    query: inRepository('$commit: String!', 'reachable(revisions: ["--all", $commit]) { count }'),
    variations: recentCommits(10),
    git: ({ commit }) => [[['rev-list', '--count', '--objects', '--use-bitmap-index', '--all', commit]]],
    actual: ({ reachable }) => [String(reachable.count)],
  })),
];
