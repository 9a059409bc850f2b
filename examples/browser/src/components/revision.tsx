import { useQuery } from '@apollo/client/react';
import { GitBranch, Inbox, SearchX } from 'lucide-react';
import { Fragment, type ReactNode } from 'react';
import { Link } from 'react-router';
import { BranchesDocument, RevisionDocument, type CommitSummaryFragment } from '../generated/operations';
import { linkTo, useParameter, usePlace } from '../place';
import { Answer, Empty } from './states';

/**
 * Resolves the address's revision. What is then read by the commit's oid never changes: it can stay in the cache,
 * and its pages fit together even if the branch moves.
 */
export function AtRevision({ children }: { children: (commit: CommitSummaryFragment) => ReactNode }) {
  const { repository, revision } = usePlace();
  const result = useQuery(RevisionDocument, {
    variables: { repository, expression: `${revision || 'HEAD'}^{commit}` },
    fetchPolicy: 'cache-and-network',
  });
  return (
    <Answer result={result}>
      {({ repository: found }) => {
        if (found?.object?.__typename === 'Commit') return children(found.object);
        if (result.error) return null;
        return found?.isEmpty ? (
          <Empty icon={Inbox} title="This repository is empty">
            Push a commit to see it here.
          </Empty>
        ) : (
          <Empty icon={SearchX} title="There is no such revision">
            “{revision || 'HEAD'}” names no commit. Choose one under Refs.
          </Empty>
        );
      }}
    </Answer>
  );
}

/** The branch menu, and a link for each folder of the path. */
export function RevisionBar({ page, children }: { page: 'files' | 'history'; children?: ReactNode }) {
  const place = usePlace();
  const names = place.path.split('/').filter(Boolean);
  return (
    <div className="toolbar">
      <BranchMenu />
      <nav className="crumbs grow" aria-label="Path">
        <Link to={linkTo(page, { ...place, path: '' })}>{place.repository.split('/').at(-1)}</Link>
        {names.map((name, index) => (
          <Fragment key={index}>
            <span className="muted">/</span>
            <Link to={linkTo(page, { ...place, path: names.slice(0, index + 1).join('/') })}>{name}</Link>
          </Fragment>
        ))}
      </nav>
      {children}
    </div>
  );
}

function BranchMenu() {
  const { repository } = usePlace();
  const [revision, setRevision] = useParameter('revision');
  const { data } = useQuery(BranchesDocument, { variables: { repository }, fetchPolicy: 'no-cache' });
  const { refs, defaultBranchRef } = data?.repository ?? {};
  const branches = refs?.nodes ?? [];
  const chosen = revision || (defaultBranchRef?.qualifiedName ?? 'HEAD');
  return (
    <label className="field">
      <GitBranch />
      <select aria-label="Revision" value={chosen} onChange={({ target }) => setRevision(target.value)}>
        {!branches.some(({ qualifiedName }) => qualifiedName === chosen) && (
          <option value={chosen}>{chosen.replace(/^refs\/\w+\/|(?<=^[\da-f]{10})[\da-f]{30,}$/, '')}</option>
        )}
        {branches.map(({ name, qualifiedName }) => (
          <option key={qualifiedName} value={qualifiedName}>
            {name}
          </option>
        ))}
      </select>
    </label>
  );
}
