// The requests that a small query is timed beside. Each has a title, a repository, and:
//   fields, or run(server, name)   what is asked of the repository
//   actual(data), expected(git)    a figure from the answer, and Git's
import { download } from './search.js';

const onHead = (fields) => `object(expression: "HEAD") { ... on Commit { ${fields} } }`;
const ABSENT = '1'.repeat(40);

const firstRef = (sort) => ({
  fields: `refs(${sort ? `sort: ["${sort}"], ` : ''}first: 100) { nodes { qualifiedName } }`,
  actual: ({ refs }) => refs.nodes.map(({ qualifiedName }) => qualifiedName),
  expected: (git) => git.lines(['for-each-ref', `--sort=${sort ?? 'refname'}`, '--count=100', '--format=%(refname)']),
});

const blame = (path) => ({
  fields: onHead(`blame(path: "${path}") { ranges { commit { oid } } }`),
  actual: ({ object }) => object.blame.ranges.map(({ commit }) => commit.oid),
  expected: (git) =>
    git
      .lines(['blame', '-l', '-s', '--root', 'HEAD', '--', path])
      .map((line) => line.slice(0, line.indexOf(' ')))
      .filter((oid, index, all) => oid !== all[index - 1]),
});

const diff = (path) => ({
  fields: onHead(`diff(paths: ["${path}"]) { additions files(first: 100) { nodes { patch } } }`),
  actual: ({ object }) => object.diff.additions,
  expected: (git) =>
    git.lines(['diff', '--numstat', 'HEAD^', 'HEAD', '--', path]).reduce((sum, line) => sum + parseInt(line), 0),
});

const search = (input, options) => ({
  fields: onHead(`grep(query: { ${input} }) { totalCount }`),
  actual: ({ object }) => object.grep.totalCount,
  expected: (git) => git.run(['grep', '-I', ...options, 'HEAD']).stdout.filter((byte) => byte === 0x0a).length,
});

const history = (input, options) => ({
  fields: onHead(`history(${input}, first: 100) { nodes { oid } }`),
  actual: ({ object }) => object.history.nodes.map(({ oid }) => oid),
  expected: (git) => git.lines(['log', '-100', '--format=%H', ...options]),
});

export const HEAVY_REQUESTS = [
  ['a sort of a million refs', 'refs-1m', firstRef('-committerdate')],
  ['a sort of a million refs by version', 'refs-1m', firstRef('version:refname')],
  ['a page of a million unsorted packed refs', 'refs-1m-unsorted', firstRef()],
  ['a page from a folder of 100,000 refs', 'refs-100k-loose', firstRef()],
  ['a sort of those refs', 'refs-100k-loose', firstRef('-committerdate')],
  [
    'a lookup that misses 1,000 unopened packs',
    'packs-1k',
    {
      fields: `object(oid: "${ABSENT}") { type }`,
      actual: ({ object }) => object === null,
      expected: (git) => git.run(['cat-file', '-e', ABSENT]).status === 1,
    },
  ],
  ['a diff of a 30 MB blob', 'huge-objects', diff('blob')],
  ['a diff of a 24 MB tree', 'huge-objects', diff('tree')],
  [
    'a listing of a 24 MB tree',
    'huge-objects',
    {
      fields: onHead('files(path: "tree", first: 100, foldersFirst: true) { totalCount nodes { name } }'),
      actual: ({ object }) => object.files.totalCount,
      expected: (git) => git.lines(['ls-tree', 'HEAD:tree']).length,
    },
  ],
  [
    '`lastCommit` in a folder of 200,000',
    'huge-objects',
    {
      fields: onHead('files(path: "folder", first: 20) { nodes { lastCommit { oid } } }'),
      actual: ({ object }) => object.files.nodes.map(({ lastCommit }) => lastCommit.oid),
      expected: (git) =>
        git
          .lines(['ls-tree', '--name-only', 'HEAD', 'folder/'])
          .slice(0, 20)
          .flatMap((path) => git.lines(['log', '-1', '--format=%H', '--', path])),
    },
  ],
  ['a blame of 200,000 lines', 'huge-objects', blame('lines')],
  ['a blame of `diff.c`', 'real', blame('diff.c')],
  [
    'a merge of branches years apart',
    'real',
    {
      fields: 'compare(base: "HEAD", head: "refs/pull/100/head") { merge { treeOid conflicts { path } } }',
      actual: ({ compare }) => compare.merge.conflicts.length > 0,
      expected: (git) =>
        git.run(['merge-tree', '--write-tree', 'HEAD', 'refs/pull/100/head'], { isTrial: true }).status === 1,
    },
  ],
  ['a search', 'real', search('pattern: "strbuf_release"', ['strbuf_release'])],
  [
    'a search with no literal part',
    'real',
    search('pattern: "[a-f]{9}[g-z]{3}", regex: true', ['-E', '[a-f]{9}[g-z]{3}']),
  ],
  ['a `-G` through history', 'real', history('changedLines: "x[a-z]+alloc"', ['-Gx[a-z]+alloc'])],
  ['a `.tar.gz`', 'real', { run: ({ ask }, name) => download(ask, name) }],
  [
    'a full repack',
    'real-clone',
    {
      isWriting: true,
      run: ({ ask }, name) => ask(`mutation { repack(repository: "${name}", strategy: FULL) { __typename } }`),
      actual: () => 0,
      expected: (git) => git.run(['rev-list', '--test-bitmap', 'HEAD']).status,
    },
  ],
  [
    'a verify',
    'refs-1m',
    {
      fields: 'verify { ok }',
      actual: ({ verify }) => verify.ok,
      expected: (git) => git.run(['fsck', '--connectivity-only']).status === 0,
    },
  ],
  [
    'a count of 1.5 million commits',
    'large',
    {
      fields: onHead('history { totalCount }'),
      actual: ({ object }) => object.history.totalCount,
      expected: (git) => Number(git.lines(['rev-list', '--count', 'HEAD'])),
    },
  ],
];
