import {
  CodeIcon,
  DatabaseIcon,
  GitBranchIcon,
  GitCompareIcon,
  HistoryIcon,
  RepoIcon,
  TagIcon,
} from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { addressOf, useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { Frame } from '../generated/documents';
import { useShortcut, useTitle } from '../hooks';
import { PlaceContext, placeOf } from '../place';
import { Boundary } from './boundary';
import { FileFinder } from './file-finder';
import { Answer, Empty } from './states';

const TABS = [
  {
    name: 'Code',
    icon: CodeIcon,
    pages: ['files', '', 'blame', 'edit', 'new', 'upload', 'delete', 'search', 'contributors'],
  },
  { name: 'History', icon: HistoryIcon, pages: ['history', 'commit'] },
  { name: 'Branches', icon: GitBranchIcon, pages: ['branches'] },
  { name: 'Tags', icon: TagIcon, pages: ['tags'] },
  { name: 'Compare', icon: GitCompareIcon, pages: ['compare'] },
  { name: 'Storage', icon: DatabaseIcon, pages: ['storage'] },
];

export function RepositoryFrame({ children }: { children: ReactNode }): ReactNode {
  const { repository, page, path, parameters } = useAddress();
  const at = parameters.get('at') ?? '';
  const result = useQuery(Frame, { repository, at: at || 'HEAD', commit: `${at || 'HEAD'}^{commit}` });
  const [isFinding, setIsFinding] = useState(false);
  useShortcut('t', () => setIsFinding(true));
  useTitle(path, page === 'files' ? '' : page, repository);
  return (
    <>
      <div className="heading">
        <h1>
          <a href={addressOf(repository)}>
            <bdi>{repository}</bdi>
          </a>
        </h1>
        {result.data?.repository?.isArchived && <span className="badge">archived</span>}
      </div>
      <nav className="tabs" aria-label="Repository">
        {TABS.map(({ name, icon: Picture, pages }) => (
          <a
            key={name}
            href={addressOf(repository, pages[0], '', { at })}
            aria-current={pages.includes(page) ? 'page' : undefined}
          >
            <Picture />
            {name}
          </a>
        ))}
      </nav>
      <Answer result={result}>
        {({ repository: details }) =>
          details ? (
            <PlaceContext value={placeOf(repository, at, details)}>
              <Boundary key={`${page}/${path}`}>{children}</Boundary>
              {isFinding && details.commit && <FileFinder onClose={() => setIsFinding(false)} />}
            </PlaceContext>
          ) : (
            result.errors.length === 0 && <Empty icon={RepoIcon} title="There is no such repository" />
          )
        }
      </Answer>
    </>
  );
}
