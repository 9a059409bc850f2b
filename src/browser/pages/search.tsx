import { FileIcon, SearchIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { addressOf, useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { LineText } from '../code/line-text';
import { Filter, Switch } from '../components/controls';
import { Empty, Failures, Loading, LoadMore } from '../components/states';
import { plural } from '../format';
import { Search } from '../generated/documents';
import type { SearchQuery } from '../generated/operations';

type Match = SearchQuery['searchCode']['nodes'][number];

/** Of one repository, or of all. */
export function SearchPage(): ReactNode {
  const { repository, parameters } = useAddress();
  const [pattern, at, path] = [parameters.get('q'), parameters.get('at'), parameters.get('path')];
  const options = {
    regex: parameters.has('regex'),
    ignoreCase: !parameters.has('case'),
    wholeWord: parameters.has('word'),
    paths: path ? [path] : null,
    repositories: repository ? [repository.replace(/[*?[\\]/g, '\\$&')] : null,
    revision: at ?? 'HEAD',
  };
  const result = useQuery(Search, pattern ? { pattern, ...options } : undefined, { isMain: true });
  const matches = result.pages.flatMap(({ searchCode }) => searchCode.nodes);
  const next = result.pages.at(-1)?.searchCode.pageInfo;
  const files: Match[][] = [];
  for (const match of matches) {
    const last = files.at(-1);
    if (last?.[0]?.path === match.path && last[0].repository.nameWithOwner === match.repository.nameWithOwner)
      last.push(match);
    else files.push([match]);
  }
  const isDone = !result.isLoading && !next?.hasNextPage;
  return (
    <>
      {!repository && <h1>Search all repositories</h1>}
      <div className="toolbar" role="search">
        <Filter name="q" id="pattern" label="Search code" />
        <Filter name="path" label="In paths, such as src or *.c" />
        <Switch name="case">Match case</Switch>
        <Switch name="word">Whole word</Switch>
        <Switch name="regex">Regular expression</Switch>
      </div>
      <Failures errors={result.errors} />
      {pattern && (
        <div className="toolbar">
          <p className="grow muted" role="status">
            {plural(matches.length, 'line')} in {plural(files.length, 'file')}
            {at && (
              <>
                {' '}
                at <bdi>{at}</bdi>
              </>
            )}
            {isDone ? '' : ' so far'}
          </p>
          {repository && (
            <a className="link" href={addressOf('', 'search', '', { ...Object.fromEntries(parameters), at: null })}>
              Search all repositories
            </a>
          )}
        </div>
      )}
      {files.map((lines, index) => (
        <FileMatches key={index} lines={lines} at={at} showsRepository={!repository} />
      ))}
      {pattern && result.isLoading && matches.length === 0 && <Loading />}
      {matches.length === 0 && isDone && result.errors.length === 0 && (
        <Empty icon={SearchIcon} title={pattern ? 'No line matches' : 'Type what to look for'} />
      )}
      <LoadMore result={result} page={next} />
    </>
  );
}

function FileMatches({
  lines,
  at,
  showsRepository,
}: {
  lines: Match[];
  at: string | null;
  showsRepository: boolean;
}): ReactNode {
  const { path, repository } = lines[0] as Match;
  const address = addressOf(repository.nameWithOwner, 'files', path, { at });
  return (
    <section className="card matches">
      <h2 className="row header">
        <FileIcon />
        <a className="path" href={address}>
          {showsRepository && (
            <span className="muted">
              <bdi>{repository.nameWithOwner}</bdi> ·{' '}
            </span>
          )}
          <bdi>{path}</bdi>
        </a>
      </h2>
      {lines.map(({ lineNumber, line, ranges }) => (
        <a key={lineNumber} href={`${address}#L${lineNumber}`}>
          <span className="number">{lineNumber}</span>
          <code>
            <LineText text={line} marks={ranges} />
          </code>
        </a>
      ))}
    </section>
  );
}
