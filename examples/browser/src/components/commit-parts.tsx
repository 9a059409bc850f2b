import { Link } from 'react-router';
import { formatAge } from '../format';
import type { CommitSummaryFragment } from '../generated/operations';
import { linkTo, usePlace } from '../place';

interface Props {
  commit: CommitSummaryFragment;
}

export const headlineOf = (commit: CommitSummaryFragment) => commit.messageHeadline || '(no message)';

export function CommitLink({ commit, className = '' }: Props & { className?: string }) {
  const { repository } = usePlace();
  return (
    <Link className={`clip ${className}`} to={linkTo('history/commit', { repository, revision: commit.oid })}>
      {headlineOf(commit)}
    </Link>
  );
}

export function Age({ commit: { committedDate } }: Props) {
  return (
    <time className="muted" dateTime={committedDate} title={committedDate}>
      {formatAge(committedDate)}
    </time>
  );
}

export function Author({ commit }: Props) {
  const name = commit.author?.name || 'Unknown';
  const hue = Array.from(name).reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 360, 0);
  return (
    <span className="author">
      <span className="avatar" aria-hidden style={{ background: `oklch(0.6 0.13 ${hue})` }}>
        {Array.from(name)[0]}
      </span>
      <span className="clip">{name}</span>
    </span>
  );
}

export function CommitRow({ commit }: Props) {
  return (
    <div className="row">
      <CommitLink commit={commit} className="grow strong" />
      <Author commit={commit} />
      <code className="oid">{commit.abbreviatedOid}</code>
      <Age commit={commit} />
    </div>
  );
}
