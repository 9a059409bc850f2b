import { SearchIcon, SignOutIcon, TerminalIcon } from '@primer/octicons-react';
import { useRef, type ReactNode } from 'react';
import { addressOf, HOME, navigate, useAddress } from '../address';
import { graphiqlUrl } from '../api/graphiql';
import { HAS_GRAPHIQL, session, signOut } from '../api/server';
import { mainQuery, useQuery } from '../api/use-query';
import { Viewer } from '../generated/documents';
import { useShortcut } from '../hooks';
import logo from '../logo.svg';
import { useStore } from '../store';
import { Avatar } from './commit-parts';

export function SiteFrame({ children }: { children: ReactNode }): ReactNode {
  const { token, refusal } = useStore(session);
  const query = useStore(mainQuery);
  const viewer = useQuery(Viewer, token === undefined ? undefined : {}).data?.viewer;
  return (
    <>
      <button className="skip button" onClick={() => document.querySelector('main')?.focus()}>
        Skip to the content
      </button>
      <header className="site">
        <div className="column">
          <a className="brand" href={HOME}>
            <img src={new URL(logo, import.meta.url).href} alt="" />
            <span>Packgate</span>
          </a>
          {refusal === undefined ? <SearchBox /> : <span className="grow" />}
          {HAS_GRAPHIQL && (
            <a href={graphiqlUrl()} aria-label="GraphiQL">
              <TerminalIcon />
              <span className="wide">GraphiQL</span>
            </a>
          )}
          {token !== undefined && (
            <button
              onClick={() => signOut()}
              title={viewer && `${viewer.name ?? ''} <${viewer.email}>`}
              aria-label="Sign out"
            >
              {viewer && <Avatar url={viewer.avatarUrl} />}
              <SignOutIcon />
              <span className="wide">Sign out</span>
            </button>
          )}
        </div>
      </header>
      <main className="column" tabIndex={-1}>
        {children}
      </main>
      <footer className="column muted">
        <span className="wide">
          <kbd>t</kbd> finds a file, <kbd>/</kbd> searches code
        </span>
        {HAS_GRAPHIQL && query && (
          <a className="link" href={graphiqlUrl(query)}>
            Open this query in GraphiQL
          </a>
        )}
      </footer>
    </>
  );
}

function SearchBox(): ReactNode {
  const { repository, page, parameters } = useAddress();
  const input = useRef<HTMLInputElement>(null);
  useShortcut('/', () => (document.querySelector<HTMLInputElement>('#pattern') ?? input.current)?.select());
  if (page === 'search') return <span className="grow" />;
  const label = repository ? 'Search this repository' : 'Search all repositories';
  const search = (form: FormData): void =>
    navigate(addressOf(repository, 'search', '', { q: form.get('q') as string, at: parameters.get('at') }));
  return (
    <form className="grow" role="search" action={search}>
      <label className="field">
        <SearchIcon />
        <input ref={input} name="q" aria-label={label} placeholder={label} autoComplete="off" />
      </label>
    </form>
  );
}
