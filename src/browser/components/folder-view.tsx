import {
  BookIcon,
  FileDirectoryFillIcon,
  FileIcon,
  FileSubmoduleIcon,
  FileSymlinkFileIcon,
} from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { useAddress } from '../address';
import { useQuery, type Result } from '../api/use-query';
import { ofType, present } from '../format';
import { FileContent, LastCommits } from '../generated/documents';
import type { EntryQuery } from '../generated/operations';
import { joinPath, usePlace } from '../place';
import { Boundary } from './boundary';
import { Age, Headline } from './commit-parts';
import { isRendered, LazyMarkdown, LINK_MODE } from './file-view';
import { LongList } from './long-list';
import { Failures, LoadMore } from './states';

const ROW_HEIGHT = 38;
/** In order of preference. */
const README_NAMES = [
  'README.md',
  'readme.md',
  'Readme.md',
  'README.markdown',
  'README',
  'README.txt',
  'README.rst',
  'README.adoc',
];

type Listing = NonNullable<Extract<NonNullable<EntryQuery['repository']>['object'], { __typename: 'Commit' }>['files']>;

export function FolderView({ result, children }: { result: Result<EntryQuery>; children: ReactNode }): ReactNode {
  const pages = present(result.pages.map(({ repository }) => ofType('Commit', repository?.object)?.files));
  const names = pages.flatMap(({ nodes }) => nodes.filter(({ type }) => type === 'blob').map(({ name }) => name));
  const readme =
    README_NAMES.find((name) => names.includes(name)) ?? names.find((name) => /^readme(?:\.md|\.txt)?$/i.test(name));
  const next = pages.at(-1)?.pageInfo;
  return (
    <>
      <section className="card" aria-label="Files">
        {children}
        {pages.map((page, index) => (
          <Entries key={index} entries={page.nodes} after={pages[index - 1]?.pageInfo.endCursor} />
        ))}
      </section>
      <LoadMore result={result} page={next} />
      {/* It may be on a page that has not been loaded. */}
      {(readme ?? next?.hasNextPage) && <Readme name={readme ?? 'README.md'} />}
    </>
  );
}

function Entries({ entries, after }: { entries: Listing['nodes']; after: string | null | undefined }): ReactNode {
  const { repository, oid = '', link } = usePlace();
  const { path } = useAddress();
  const result = useQuery(LastCommits, { repository, oid, path, after: after ?? null });
  const commits = ofType('Commit', result.data?.repository?.object)?.files?.nodes;
  return (
    <>
      <LongList count={entries.length} rowHeight={ROW_HEIGHT} mostAtOnce={100}>
        {(index) => {
          const { name, type, mode } = entries[index] as Listing['nodes'][number];
          const commit = commits?.[index]?.lastCommit;
          const Picture =
            { tree: FileDirectoryFillIcon, commit: FileSubmoduleIcon }[type] ??
            (mode === LINK_MODE ? FileSymlinkFileIcon : FileIcon);
          return (
            <div className={`row entry ${type}`} key={index}>
              <span className="line">
                <Picture />
                <a className="clip" href={link('files', joinPath(path, name))}>
                  {name}
                </a>
              </span>
              {commit ? (
                <Headline commit={commit} className="muted wide" />
              ) : (
                <span className={result.isLoading ? 'skeleton wide' : 'wide'} />
              )}
              <Age date={commit?.committedDate} />
            </div>
          );
        }}
      </LongList>
      <Failures errors={result.errors} onRetry={result.reload} />
    </>
  );
}

function Readme({ name }: { name: string }): ReactNode {
  const { repository, oid = '', link } = usePlace();
  const path = joinPath(useAddress().path, name);
  const result = useQuery(FileContent, { repository, oid, path });
  const text = ofType('Blob', ofType('Commit', result.data?.repository?.object)?.file?.object)?.text;
  if (text == null) return <Failures errors={result.errors} onRetry={result.reload} />;
  return (
    <section className="card" aria-label="README">
      <a className="row header strong" href={link('files', path)}>
        <BookIcon />
        {name}
      </a>
      {isRendered(path, text) ? (
        <Boundary>
          <LazyMarkdown text={text} path={path} />
        </Boundary>
      ) : (
        <pre className="plain">{text}</pre>
      )}
    </section>
  );
}
