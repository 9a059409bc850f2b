import { useQuery } from '@apollo/client/react';
import { ArrowDownWideNarrow, GitBranch, SearchX, Tag } from 'lucide-react';
import { Link } from 'react-router';
import { Age, CommitLink } from '../components/commit-parts';
import { SearchBox } from '../components/search-box';
import { Answer, Empty, LoadMore, nodesOf } from '../components/states';
import { formatCount, plural } from '../format';
import { HeadDocument, RefsDocument, type RefRowFragment } from '../generated/operations';
import { linkTo, useParameter, usePlace } from '../place';
import { useRefChanges } from '../use-ref-changes';

const PAGE_SIZE = 50;
const LARGEST_PAGE = 10_000;

const KINDS = [
  { label: 'Branches', prefix: 'refs/heads/' },
  { label: 'Tags', prefix: 'refs/tags/' },
  { label: 'Remotes', prefix: 'refs/remotes/' },
  { label: 'All', prefix: 'refs/' },
] as const;

/** Git's own sort keys. */
const ORDERS = [
  { label: 'Newest first', key: '-creatordate' },
  { label: 'Oldest first', key: 'creatordate' },
  { label: 'Name', key: 'refname' },
  { label: 'Highest version', key: '-version:refname' },
] as const;

export function RefsPage() {
  const { repository } = usePlace();
  const [query] = useParameter('query');
  const [givenPrefix, setPrefix] = useParameter('prefix');
  const [givenSort, setSort] = useParameter('sort');
  const [prefix, sort] = [givenPrefix || KINDS[0].prefix, givenSort || ORDERS[0].key];

  const head = useQuery(HeadDocument, { variables: { repository }, fetchPolicy: 'cache-and-network' });
  // An unborn HEAD is no base to count from.
  const compare = prefix !== 'refs/tags/' && Boolean(head.data?.repository?.head?.oid);
  const variables = { repository, prefix, query, sort, compare, first: PAGE_SIZE };
  const result = useQuery(RefsDocument, {
    variables,
    skip: !head.data && !head.error,
    fetchPolicy: 'cache-and-network',
  });

  const { isConnected, changed } = useRefChanges(repository, result.loading, () => {
    // A change can move a ref anywhere in the order, so all that is shown is read again, as one page.
    const { edges = [], pageInfo } = result.data?.repository?.refs ?? {};
    const roomForNewRefs = pageInfo?.hasNextPage ? 0 : PAGE_SIZE;
    const first = Math.min(edges.length + roomForNewRefs, LARGEST_PAGE);
    void result.fetchMore({ variables: { first } }).catch(() => undefined);
  });

  return (
    <>
      <div className="toolbar">
        <div className="segments" role="group" aria-label="Kind of ref">
          {KINDS.map((kind) => (
            <button key={kind.prefix} aria-pressed={kind.prefix === prefix} onClick={() => setPrefix(kind.prefix)}>
              {kind.label}
            </button>
          ))}
        </div>
        <SearchBox label="Find a ref" />
        <label className="field">
          <ArrowDownWideNarrow />
          <select aria-label="Order" value={sort} onChange={({ target }) => setSort(target.value)}>
            {ORDERS.map(({ label, key }) => (
              <option key={key} value={key}>
                {label}
              </option>
            ))}
          </select>
        </label>
        <span className="live" role="status" data-connected={isConnected}>
          <span className="dot" /> {isConnected ? 'Live' : 'Connecting'}
        </span>
      </div>
      <Answer result={result} previous={result.previousData}>
        {(data) => {
          const refs = data.repository?.refs;
          if (!refs) return null;
          if (refs.totalCount === 0) {
            return (
              <Empty icon={SearchX} title={query ? 'No ref matches' : 'No refs of this kind'}>
                New ones appear here as they are pushed.
              </Empty>
            );
          }
          return (
            <>
              <div className="card">
                <div className="row header muted">
                  <span className="grow">{plural(refs.totalCount, 'ref')}</span>
                  {compare && <span>behind · ahead of HEAD</span>}
                </div>
                {nodesOf(refs).map((row) => (
                  <RefRow key={row.id} row={row} isCompared={compare} hasChanged={changed.has(row.qualifiedName)} />
                ))}
              </div>
              <LoadMore page={refs.pageInfo} fetchMore={result.fetchMore} />
            </>
          );
        }}
      </Answer>
    </>
  );
}

function RefRow({ row, isCompared, hasChanged }: { row: RefRowFragment; isCompared: boolean; hasChanged: boolean }) {
  const { repository } = usePlace();
  const { name, qualifiedName, isHead, peeled, aheadBehind } = row;
  const commit = peeled?.__typename === 'Commit' ? peeled : undefined;
  return (
    <div className="row ref" data-changed={hasChanged}>
      {qualifiedName.startsWith('refs/tags/') ? <Tag /> : <GitBranch />}
      <span className="name">
        <Link className="clip strong" to={linkTo('files', { repository, revision: qualifiedName })}>
          {name}
        </Link>
        {isHead && <span className="badge accent">HEAD</span>}
        {hasChanged && <span className="badge fresh">updated</span>}
      </span>
      {commit ? (
        <CommitLink commit={commit} className="muted grow" />
      ) : (
        <span className="muted grow">{peeled ? `A ${peeled.type.toLowerCase()}` : 'A missing object'}</span>
      )}
      {peeled && <code className="oid">{peeled.abbreviatedOid}</code>}
      {commit ? <Age commit={commit} /> : <span className="undated" />}
      {isCompared && (
        <span
          className="distance"
          title={aheadBehind ? `${aheadBehind.behind} behind, ${aheadBehind.ahead} ahead` : undefined}
        >
          {aheadBehind &&
            [aheadBehind.behind, aheadBehind.ahead].map((commits, side) => <Distance key={side} commits={commits} />)}
        </span>
      )}
    </div>
  );
}

/** On a logarithmic scale, which is full at ten thousand. */
function Distance({ commits }: { commits: number }) {
  return (
    <span>
      {formatCount(commits)}
      <span className="bar" style={{ width: `${Math.min(25 * Math.log10(commits + 1), 100)}%` }} />
    </span>
  );
}
