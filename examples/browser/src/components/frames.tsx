import { useQuery } from '@apollo/client/react';
import { Braces, Database, FolderOpen, GitBranch, GitCommitHorizontal, SearchX } from 'lucide-react';
import { Link, NavLink, Outlet, ScrollRestoration } from 'react-router';
import { RepositoryDocument } from '../generated/operations';
import { linkTo, usePlace } from '../place';
import { Answer, Empty } from './states';

const TABS = [
  { page: 'files', label: 'Files', Icon: FolderOpen },
  { page: 'refs', label: 'Refs', Icon: GitBranch },
  { page: 'history', label: 'History', Icon: GitCommitHorizontal },
  { page: 'storage', label: 'Storage', Icon: Database },
] as const;

export function SiteFrame() {
  return (
    <>
      <header className="site">
        <div className="column">
          <Link to="/" className="brand">
            <img src="/logo.svg" alt="" /> Packgate
          </Link>
          <a href="/graphql">
            <Braces /> GraphiQL
          </a>
        </div>
      </header>
      <main className="column">
        <Outlet />
      </main>
      <ScrollRestoration />
    </>
  );
}

export function RepositoryFrame() {
  const { repository, revision } = usePlace();
  const result = useQuery(RepositoryDocument, { variables: { repository } });
  return (
    <Answer result={result}>
      {({ repository: found }) =>
        found ? (
          <>
            <title>{`${repository} · Packgate`}</title>
            <div className="heading">
              <h1>
                {found.owner.login && <span className="muted">{found.owner.login} / </span>}
                {found.name}
              </h1>
              <span className="badge">{found.objectFormat === 'SHA1' ? 'SHA-1' : 'SHA-256'}</span>
              {found.refFormat === 'REFTABLE' && <span className="badge">reftable</span>}
              {found.isBare && <span className="badge">bare</span>}
              {found.isShallow && <span className="badge">shallow</span>}
              {found.description && <p>{found.description}</p>}
            </div>
            <nav className="tabs" aria-label="Repository">
              {TABS.map(({ page, label, Icon }) => (
                <NavLink key={page} to={linkTo(page, { repository, revision })}>
                  <Icon /> {label}
                </NavLink>
              ))}
            </nav>
            <Outlet key={repository} />
          </>
        ) : (
          !result.error && (
            <Empty icon={SearchX} title="There is no such repository">
              Nothing that you may read is named “{repository}”.
            </Empty>
          )
        )
      }
    </Answer>
  );
}
