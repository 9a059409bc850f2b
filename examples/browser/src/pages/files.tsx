import { useQuery } from '@apollo/client/react';
import { Download, File, Folder, GitCommitHorizontal, Package, SearchX } from 'lucide-react';
import { Link } from 'react-router';
import { Age, CommitLink, CommitRow } from '../components/commit-parts';
import { AtRevision, RevisionBar } from '../components/revision';
import { Source } from '../components/source';
import { Answer, Empty, LoadMore, nodesOf } from '../components/states';
import { formatBytes } from '../format';
import {
  PathDocument,
  type CommitSummaryFragment,
  type FileContentFragment,
  type FolderEntryFragment,
} from '../generated/operations';
import { linkTo, usePlace } from '../place';

const PAGE_SIZE = 250;

export function FilesPage() {
  const place = usePlace();
  return (
    <AtRevision>
      {(commit) => (
        <>
          <RevisionBar page="files">
            <Link className="button" to={linkTo('history', place)}>
              <GitCommitHorizontal /> {place.path ? 'History of this path' : 'All commits'}
            </Link>
          </RevisionBar>
          <PathContent commit={commit} />
        </>
      )}
    </AtRevision>
  );
}

function PathContent({ commit }: { commit: CommitSummaryFragment }) {
  const { repository, path } = usePlace();
  const result = useQuery(PathDocument, { variables: { repository, oid: commit.oid, path, first: PAGE_SIZE } });
  return (
    <Answer result={result}>
      {(data) => {
        const { file, files } = data.repository?.object?.__typename === 'Commit' ? data.repository.object : {};
        if (file?.object?.__typename === 'Blob') return <FileContent blob={file.object} />;
        if (file?.type === 'commit') {
          return (
            <Empty icon={Package} title="A submodule">
              It is at commit <code>{file.oid}</code> of another repository.
            </Empty>
          );
        }
        if (!files || (path && !file))
          return !result.error && <Empty icon={SearchX} title="There is no such path in this revision" />;
        const entries = nodesOf(files);
        // Folders go first only if all are known. Pages stay in Git's order.
        if (entries.length < PAGE_SIZE) entries.sort((a, b) => Number(a.type === 'blob') - Number(b.type === 'blob'));
        return (
          <>
            <div className="card">
              {!path && (
                <div className="header">
                  <CommitRow commit={commit} />
                </div>
              )}
              {entries.map((entry) => (
                <EntryRow key={entry.nameRaw} entry={entry} />
              ))}
              {entries.length === 0 && <p className="row muted">No files.</p>}
            </div>
            <LoadMore page={files.pageInfo} fetchMore={result.fetchMore} />
          </>
        );
      }}
    </Answer>
  );
}

function EntryRow({ entry: { name, type, size, lastCommit } }: { entry: FolderEntryFragment }) {
  const place = usePlace();
  return (
    <div className="row entry">
      {type === 'tree' ? <Folder className="folder" /> : type === 'commit' ? <Package /> : <File />}
      <Link className="clip" to={linkTo('files', { ...place, path: place.path ? `${place.path}/${name}` : name })}>
        {name}
      </Link>
      {lastCommit ? (
        <CommitLink commit={lastCommit} className="muted" />
      ) : (
        <span className={lastCommit === undefined ? 'skeleton' : undefined} />
      )}
      <span className="muted">{type === 'blob' && size !== null && formatBytes(size)}</span>
      {lastCommit && <Age commit={lastCommit} />}
    </div>
  );
}

function FileContent({ blob: { byteSize, encoding, text, isTruncated, rawUrl } }: { blob: FileContentFragment }) {
  const { path } = usePlace();
  return (
    <div className="card">
      <div className="row header">
        <span className="muted">{formatBytes(byteSize)}</span>
        {encoding && <span className="badge">{encoding}</span>}
        <span className="grow muted">{isTruncated && 'Only the start is shown.'}</span>
        <a className="button" href={rawUrl}>
          <Download /> Download
        </a>
      </div>
      {text ? (
        <Source path={path} text={text} />
      ) : (
        <p className="row muted">{byteSize === 0 ? 'An empty file.' : 'This file is not text.'}</p>
      )}
    </div>
  );
}
