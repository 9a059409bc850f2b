import { FileIcon, VersionsIcon } from '@primer/octicons-react';
import { useMemo, type ReactNode } from 'react';
import { useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { CodeLines } from '../code/code-lines';
import { Age, Headline } from '../components/commit-parts';
import { Switch } from '../components/controls';
import { FileView } from '../components/file-view';
import { NoCommit, PathBar } from '../components/path-bar';
import { Answer, Empty, Failures } from '../components/states';
import { ofType } from '../format';
import { Blame, FileContent, Link } from '../generated/documents';
import { usePlace } from '../place';

const IGNORED_COMMITS = '.git-blame-ignore-revs';

export function BlamePage(): ReactNode {
  const { repository, oid, label, link } = usePlace();
  const { path, parameters } = useAddress();
  const content = useQuery(FileContent, oid ? { repository, oid, path } : undefined);
  const list = useQuery(Link, oid ? { repository, oid, path: IGNORED_COMMITS } : undefined);
  const hasList = Boolean(ofType('Commit', list.data?.repository?.object)?.file?.downloadUrl);
  const ignoreRevsFile = parameters.has('all') ? '' : hasList ? IGNORED_COMMITS : null;
  const result = useQuery(
    Blame,
    oid && (list.data ?? !list.isLoading) ? { repository, oid, path, ignoreRevsFile } : undefined,
    { isMain: true },
  );
  const ranges = ofType('Commit', result.data?.repository?.object)?.blame?.ranges;
  const byLine = useMemo(
    () => ranges?.flatMap((range) => Array<typeof range>(range.endingLine - range.startingLine + 1).fill(range)),
    [ranges],
  );
  if (!oid) return <NoCommit />;

  const margin = (line: number): ReactNode => {
    const range = byLine?.[line - 1];
    if (!range)
      return (
        <div className="blame">
          {line === 1 && result.errors.length === 0 && <span className="skeleton" role="status" aria-label="Loading" />}
        </div>
      );
    const { commit, age, startingLine, originalPath, originalStartingLine } = range;
    const [parent] = commit.parentOids;
    return (
      <div
        className={line === startingLine ? 'blame first' : 'blame'}
        style={{ ['--age' as string]: age }}
        title={commit.author?.name ?? undefined}
      >
        {line === startingLine && (
          <>
            <Age date={commit.authoredDate} />
            <span className="clip author wide">{commit.author?.name}</span>
            <Headline commit={commit} className="grow" />
            {parent && (
              <a
                href={`${link('blame', originalPath, { at: parent })}#L${originalStartingLine}`}
                aria-label="Blame before this change"
                title="Blame before this change"
              >
                <VersionsIcon size={14} />
              </a>
            )}
          </>
        )}
      </div>
    );
  };
  const file = ofType('Commit', content.data?.repository?.object)?.file;
  return (
    <>
      <PathBar>{hasList && <Switch name="all">Also the commits in {IGNORED_COMMITS}</Switch>}</PathBar>
      <Failures errors={result.errors} onRetry={result.reload} />
      <Answer result={content}>
        {() =>
          file && file.type !== 'tree' ? (
            <FileView file={file} showLines={(text) => <CodeLines key={oid} {...{ text, path, margin }} />} />
          ) : (
            <Empty icon={FileIcon} title={`There is no such file at ${label}`}>
              A later commit may have added or renamed it.
            </Empty>
          )
        }
      </Answer>
    </>
  );
}
