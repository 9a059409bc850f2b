import { useQuery } from '@apollo/client/react';
import { FolderOpen } from 'lucide-react';
import { Link } from 'react-router';
import { Age, Author, headlineOf } from '../components/commit-parts';
import { FileDiff, LineCounts } from '../components/file-diff';
import { AtRevision } from '../components/revision';
import { Answer, LoadMore, nodesOf } from '../components/states';
import { plural } from '../format';
import { ChangesDocument, type CommitSummaryFragment } from '../generated/operations';
import { linkTo, usePlace } from '../place';

export function CommitPage() {
  return <AtRevision>{(commit) => <Changes key={commit.oid} commit={commit} />}</AtRevision>;
}

function Changes({ commit }: { commit: CommitSummaryFragment }) {
  const { repository } = usePlace();
  const result = useQuery(ChangesDocument, { variables: { repository, oid: commit.oid } });
  return (
    <Answer result={result}>
      {(data) => {
        if (data.repository?.object?.__typename !== 'Commit') return null;
        const { messageBody, parentOids, changedFiles, additions, deletions, diff } = data.repository.object;
        return (
          <>
            <div className="card">
              <div className="message">
                <h2>{headlineOf(commit)}</h2>
                {messageBody && <p>{messageBody}</p>}
              </div>
              <div className="row header wrap">
                <Author commit={commit} />
                <Age commit={commit} />
                <code className="oid">{commit.abbreviatedOid}</code>
                <span className="grow" />
                {parentOids.map((oid, index) => (
                  <Link className="muted" key={index} to={linkTo('history/commit', { repository, revision: oid })}>
                    parent <code>{oid.slice(0, commit.abbreviatedOid.length)}</code>
                  </Link>
                ))}
                <Link className="button" to={linkTo('files', { repository, revision: commit.oid })}>
                  <FolderOpen /> Browse files
                </Link>
              </div>
            </div>
            {diff && (
              <>
                <div className="toolbar">
                  {changedFiles !== null && <strong>{plural(changedFiles, 'file')} changed</strong>}
                  <LineCounts additions={additions} deletions={deletions} />
                </div>
                {nodesOf(diff.files).map((change, index) => (
                  <FileDiff key={index} change={change} />
                ))}
                <LoadMore page={diff.files.pageInfo} fetchMore={result.fetchMore} />
              </>
            )}
          </>
        );
      }}
    </Answer>
  );
}
