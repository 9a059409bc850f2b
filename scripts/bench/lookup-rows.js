// Rows about refs and single objects. rows.js says what a row has.
import { inRepository, range, REPEATS } from './measure.js';

const PAGE = 'pageInfo { endCursor }';

const nextPages = () => [{}, ...range(REPEATS).map(() => (data) => ({ after: data.refs.pageInfo.endCursor }))];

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
  again: 0.5,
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

export const LOOKUP_ROWS = [
  {
    repository: 'refs-1m',
    warmUp: 'refs-50k',
    request: '100 refs, from anywhere',
    against: 'rev-parse HEAD',
    again: 0.4,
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
    again: 1,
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
    first: 0.25,
    again: 0.005,
    ...pageOfRefs('-committerdate'),
  },
  {
    repository: 'refs-40k-packed',
    warmUp: 'refs-20k-packed',
    request: '10,000 tags with `peeledOid`',
    against: 'for-each-ref with %(*objectname)',
    again: 0.75,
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
    again: 0.05,
    ...pageOfRefs('-creatordate'),
  },
  {
    repository: 'refs-40k-loose',
    warmUp: 'refs-4k-loose',
    request: 'first 100',
    against: 'for-each-ref --count=100',
    first: 0.1,
    again: 0.05,
    ...pageOfRefs(),
  },
  {
    repository: 'refs-40k-loose',
    warmUp: 'refs-4k-loose',
    request: 'newest 100 by creator date',
    against: 'for-each-ref --sort --count',
    again: 0.05,
    ...pageOfRefs('-creatordate'),
  },
  { repository: 'packs-1k', warmUp: 'packs-200', ...typesAndSizes },
  { repository: 'packs-1k-midx', warmUp: 'packs-200-midx', ...typesAndSizes },
];
