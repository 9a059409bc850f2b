import { useQuery } from '@apollo/client/react';
import { SearchX } from 'lucide-react';
import { CommitRow } from '../components/commit-parts';
import { AtRevision, RevisionBar } from '../components/revision';
import { Answer, Empty, LoadMore, nodesOf } from '../components/states';
import { formatDay } from '../format';
import { HistoryDocument, type CommitSummaryFragment } from '../generated/operations';
import { usePlace } from '../place';

export function HistoryPage() {
  return (
    <AtRevision>
      {({ oid }) => (
        <>
          <RevisionBar page="history" />
          <Commits oid={oid} />
        </>
      )}
    </AtRevision>
  );
}

function Commits({ oid }: { oid: string }) {
  const { repository, path } = usePlace();
  const result = useQuery(HistoryDocument, { variables: { repository, oid, path: path || null } });
  return (
    <Answer result={result}>
      {(data) => {
        if (data.repository?.object?.__typename !== 'Commit') return null;
        const { history } = data.repository.object;
        if (history.edges.length === 0) return <Empty icon={SearchX} title="No commit changes this path" />;
        return (
          <>
            {byDay(nodesOf(history)).map(({ day, commits }, index) => (
              <section className="day" key={index}>
                <h2>{day}</h2>
                <div className="card">
                  {commits.map((commit) => (
                    <CommitRow key={commit.oid} commit={commit} />
                  ))}
                </div>
              </section>
            ))}
            <LoadMore page={history.pageInfo} fetchMore={result.fetchMore} />
          </>
        );
      }}
    </Answer>
  );
}

/** Only neighbours are grouped, so the order stays Git's. */
function byDay(commits: CommitSummaryFragment[]) {
  const days: { day: string; commits: CommitSummaryFragment[] }[] = [];
  for (const commit of commits) {
    const [day, last] = [formatDay(commit.committedDate), days.at(-1)];
    if (last?.day === day) last.commits.push(commit);
    else days.push({ day, commits: [commit] });
  }
  return days;
}
