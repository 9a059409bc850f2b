import { CodeIcon, GitBranchIcon, HistoryIcon, TagIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { CommitRow } from '../components/commit-parts';
import { Filter, Select, Switch } from '../components/controls';
import { GraphCell, layOutGraph, MOST_LANES, type GraphRow } from '../components/history-graph';
import { NoCommit, PathBar } from '../components/path-bar';
import { Answer, Empty, Loading, LoadMore } from '../components/states';
import { ofType, present } from '../format';
import { History, Labels } from '../generated/documents';
import type { CommitRowFragment } from '../generated/operations';
import { usePlace } from '../place';

const MERGES = { only: 'ONLY', none: 'EXCLUDE' } as const;
const MOST_LABELS = 3;

const asPattern = (text: string | null): string | null => text && text.replace(/[\\^$.[\]|()*+?{}]/g, '\\$&');

interface Row {
  readonly commit: CommitRowFragment;
  readonly path: string;
}

export function HistoryPage(): ReactNode {
  const { repository, oid } = usePlace();
  const { path, parameters } = useAddress();
  const merges = parameters.get('merges');
  const filters = {
    path: path || null,
    grep: asPattern(parameters.get('q')),
    author: asPattern(parameters.get('author')),
    pickaxe: parameters.get('text'),
  };
  const options = {
    follow: path !== '' && parameters.has('follow'),
    merges: merges === 'only' || merges === 'none' ? MERGES[merges] : 'INCLUDE',
    order: parameters.get('order') === 'branch' ? 'TOPOLOGICAL' : 'DEFAULT',
    include: parameters.has('all') ? ['--branches'] : null,
  } as const;
  const result = useQuery(History, oid ? { repository, oid, ...filters, ...options } : undefined, { isMain: true });
  if (!oid) return <NoCommit />;

  const histories = present(result.pages.map((page) => ofType('Commit', page.repository?.object)?.history));
  const pages = histories.map(({ edges }) =>
    edges.flatMap((edge) => (edge.node ? { commit: edge.node, path: edge.path ?? path } : [])),
  );
  // A filter leaves gaps, across which no line can be drawn.
  const isWhole = options.merges === 'INCLUDE' && Object.values(filters).every((value) => !value);
  const graph = isWhole ? layOutGraph(pages.flat().map(({ commit }) => commit)) : [];
  const laneCount = Math.min(
    MOST_LANES,
    1 + graph.reduce((most, { lane, passing, leaving }) => Math.max(most, lane, ...passing, ...leaving), 0),
  );
  const next = histories.at(-1)?.pageInfo;
  let shown = 0;
  return (
    <>
      <PathBar>
        {path !== '' && <Switch name="follow">Follow renames</Switch>}
        <Switch name="all">All branches</Switch>
      </PathBar>
      <div className="toolbar">
        <Filter name="q" label="Message" />
        <Filter name="author" label="Author" />
        <Filter name="text" label="Adds or removes text" />
        <Select
          name="merges"
          label="Merges"
          options={[
            ['', 'With merges'],
            ['none', 'No merges'],
            ['only', 'Only merges'],
          ]}
        />
        <Select
          name="order"
          label="Order"
          options={[
            ['', 'Newest first'],
            ['branch', 'Branch by branch'],
          ]}
        />
      </div>
      <Answer result={result}>
        {() => {
          if (pages.some(({ length }) => length > 0)) {
            return (
              <ol className="card">
                {pages.map((rows, index) => (
                  <Rows
                    key={index}
                    rows={rows}
                    graph={graph.slice(shown, (shown += rows.length))}
                    laneCount={laneCount}
                    isWhole={!result.isLoading || index < pages.length - 1}
                  />
                ))}
              </ol>
            );
          }
          return result.isLoading ? (
            <Loading />
          ) : (
            result.errors.length === 0 && (
              <Empty icon={HistoryIcon} title={next?.hasNextPage ? 'No commit matches so far' : 'No commit matches'} />
            )
          );
        }}
      </Answer>
      <LoadMore result={result} page={next} />
    </>
  );
}

function Rows({
  rows,
  graph,
  laneCount,
  isWhole,
}: {
  rows: Row[];
  graph: GraphRow[];
  laneCount: number;
  isWhole: boolean;
}): ReactNode {
  const { repository, link } = usePlace();
  const { path: asked } = useAddress();
  const { data } = useQuery(
    Labels,
    isWhole && rows.length > 0 ? { repository, oids: rows.map(({ commit }) => commit.oid) } : undefined,
  );
  const refs = present(data?.repository?.refs?.nodes);
  return rows.map(({ commit, path }, index) => {
    const labels = refs
      .filter(({ peeledOid }) => peeledOid === commit.oid)
      .slice(0, MOST_LABELS)
      .map(({ shortName, qualifiedName }) => (
        <a key={qualifiedName} className="badge" href={link('files', '', { at: shortName })}>
          {qualifiedName.startsWith('refs/tags/') ? <TagIcon size={12} /> : <GitBranchIcon size={12} />}{' '}
          <bdi>{shortName}</bdi>
        </a>
      ));
    return (
      <li className="row tall" key={commit.oid}>
        {graph[index] && <GraphCell row={graph[index]} laneCount={laneCount} />}
        <CommitRow
          commit={commit}
          labels={
            <>
              {labels}
              {path !== asked && (
                <span className="badge">
                  as <bdi>{path}</bdi>
                </span>
              )}
            </>
          }
        >
          <a
            className="icon wide"
            href={link('files', path, { at: commit.oid })}
            aria-label="Browse at this commit"
            title="Browse at this commit"
          >
            <CodeIcon />
          </a>
        </CommitRow>
      </li>
    );
  });
}
