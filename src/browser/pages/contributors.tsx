import type { ReactNode } from 'react';
import { useQuery } from '../api/use-query';
import { Avatar } from '../components/commit-parts';
import { NoCommit, PathBar } from '../components/path-bar';
import { Answer, LoadMore } from '../components/states';
import { ofType, plural, present } from '../format';
import { Contributors } from '../generated/documents';
import { usePlace } from '../place';

export function ContributorsPage(): ReactNode {
  const { repository, oid, link } = usePlace();
  const result = useQuery(Contributors, oid ? { repository, oid, first: 100 } : undefined, { isMain: true });
  if (!oid) return <NoCommit />;
  const pages = present(result.pages.map((page) => ofType('Commit', page.repository?.object)?.contributors));
  const all = pages.flatMap(({ nodes }) => nodes);
  return (
    <>
      <PathBar>{pages[0] && <h2>{plural(pages[0].totalCount, 'contributor')}</h2>}</PathBar>
      <Answer result={result}>
        {() => (
          <ol className="card">
            {all.map(({ name, email, avatarUrl, commitCount }) => (
              <li className="row measured" key={name + email}>
                <a className="line" href={link('history', '', { author: name })} title={email}>
                  <Avatar url={avatarUrl} />
                  <span className="clip">{name || email}</span>
                </a>
                <span className="track">
                  <span className="bar" style={{ width: `${(100 * commitCount) / (all[0]?.commitCount ?? 1)}%` }} />
                </span>
                <span className="muted">{plural(commitCount, 'commit')}</span>
              </li>
            ))}
          </ol>
        )}
      </Answer>
      <LoadMore result={result} page={pages.at(-1)?.pageInfo} />
    </>
  );
}
