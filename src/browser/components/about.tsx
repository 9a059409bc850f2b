import type { ReactNode } from 'react';
import { useQuery } from '../api/use-query';
import { formatCount, ofType } from '../format';
import { Archives, Contributors } from '../generated/documents';
import { usePlace } from '../place';
import { ArchiveLinks } from './archive-links';
import { Avatar, CopyButton } from './commit-parts';
import { Failures } from './states';

const CONTRIBUTORS_SHOWN = 6;

export function About(): ReactNode {
  const { repository, details, oid = '', link } = usePlace();
  const archives = ofType('Commit', useQuery(Archives, { repository, oid }).data?.repository?.object);
  const result = useQuery(Contributors, { repository, oid, first: CONTRIBUTORS_SHOWN });
  const contributors = ofType('Commit', result.data?.repository?.object)?.contributors;
  return (
    <aside className="about" aria-label="About">
      {details.description && (
        <section>
          <h2>About</h2>
          <p>{details.description}</p>
        </section>
      )}
      {details.cloneUrl && (
        <section>
          <h2>Clone</h2>
          <div className="line">
            <input
              className="field grow"
              readOnly
              aria-label="Clone URL"
              value={details.cloneUrl}
              onFocus={({ target }) => target.select()}
            />
            <CopyButton text={details.cloneUrl} label="Copy the clone URL" />
          </div>
        </section>
      )}
      <section>
        <h2>Download</h2>
        <div className="line">{archives && <ArchiveLinks oid={oid} urls={archives} />}</div>
      </section>
      <section>
        <h2>
          <a href={link('contributors')}>
            Contributors {contributors && <span className="badge">{formatCount(contributors.totalCount)}</span>}
          </a>
        </h2>
        <Failures errors={result.errors} />
        {!contributors && result.isLoading && <span className="skeleton" />}
        {contributors?.nodes.map(({ name, email, avatarUrl, commitCount }) => (
          <div className="line" key={name + email}>
            <Avatar url={avatarUrl} />
            <span className="clip grow">{name}</span>
            <span className="muted small">{formatCount(commitCount)}</span>
          </div>
        ))}
      </section>
    </aside>
  );
}
