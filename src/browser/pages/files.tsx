import { FileIcon, HistoryIcon, PlusIcon, SearchIcon, UploadIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { About } from '../components/about';
import { Age, CommitLink, Headline, Person } from '../components/commit-parts';
import { FileFinder } from '../components/file-finder';
import { FileView } from '../components/file-view';
import { FolderView } from '../components/folder-view';
import { NoCommit, PathBar } from '../components/path-bar';
import { Answer, Empty } from '../components/states';
import { ofType } from '../format';
import { Entry, LatestCommit } from '../generated/documents';
import { usePlace } from '../place';

export function FilesPage(): ReactNode {
  const { repository, oid, label, link, canPush, branch } = usePlace();
  const { path } = useAddress();
  const [isFinding, setIsFinding] = useState(false);
  const result = useQuery(Entry, oid ? { repository, oid, path } : undefined, { isMain: true });
  if (!oid) return <NoCommit />;
  const commit = ofType('Commit', result.data?.repository?.object);
  return (
    <div className={path === '' ? 'with-aside' : undefined}>
      <div className="stack">
        <PathBar>
          <button className="button" onClick={() => setIsFinding(true)}>
            <SearchIcon />
            Go to file
          </button>
          {canPush && branch && commit?.files && (
            <>
              <a className="button" href={link('new', path)}>
                <PlusIcon />
                New file
              </a>
              <a className="button" href={link('upload', path)}>
                <UploadIcon />
                Upload
              </a>
            </>
          )}
        </PathBar>
        <Answer result={result}>
          {() => {
            if (commit?.files)
              return (
                <FolderView result={result}>
                  <Latest oid={oid} isFile={false} />
                </FolderView>
              );
            if (commit?.file)
              return (
                <>
                  <div className="card">
                    <Latest oid={oid} isFile />
                  </div>
                  <FileView file={commit.file} />
                </>
              );
            return result.errors.length === 0 && <Empty icon={FileIcon} title={`There is no such file at ${label}`} />;
          }}
        </Answer>
      </div>
      {path === '' && result.data && <About />}
      {isFinding && <FileFinder onClose={() => setIsFinding(false)} />}
    </div>
  );
}

function Latest({ oid, isFile }: { oid: string; isFile: boolean }): ReactNode {
  const { repository, link } = usePlace();
  const { path } = useAddress();
  const { data, isLoading } = useQuery(LatestCommit, { repository, oid, path });
  const commit = ofType('Commit', data?.repository?.object)?.history.nodes[0];
  return (
    <div className="row header">
      {commit ? (
        <>
          <span className="wide strong">
            <Person person={commit.author} />
          </span>
          <Headline commit={commit} className="grow" />
          <CommitLink oid={commit.oid} className="oid wide">
            {commit.abbreviatedOid}
          </CommitLink>
          <Age date={commit.committedDate} />
        </>
      ) : (
        <span className="grow">{isLoading && <span className="skeleton" />}</span>
      )}
      <a className="line strong" href={link('history', path, { follow: isFile ? '1' : null })}>
        <HistoryIcon />
        History
      </a>
    </div>
  );
}
