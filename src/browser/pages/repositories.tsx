import { RepoIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { addressOf, useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { Age } from '../components/commit-parts';
import { Filter } from '../components/controls';
import { Answer, Empty, LoadMore } from '../components/states';
import { present } from '../format';
import { Repositories } from '../generated/documents';
import { useTitle } from '../hooks';

export function RepositoriesPage(): ReactNode {
  const query = useAddress().parameters.get('q');
  const result = useQuery(Repositories, { query }, { isMain: true });
  const all = result.pages.flatMap(({ repositories }) => present(repositories.nodes));
  useTitle('Repositories');
  return (
    <>
      <div className="toolbar">
        <h1 className="title">Repositories</h1>
        <Filter name="q" label="Find a repository" />
      </div>
      <Answer result={result}>
        {() =>
          all.length === 0 ? (
            <Empty
              icon={RepoIcon}
              title={query ? 'No repository has such a name' : 'There is no repository that you may read'}
            />
          ) : (
            <ul className="card">
              {all.map(({ nameWithOwner, description, pushedAt }) => (
                <li className="row tall" key={nameWithOwner}>
                  <RepoIcon />
                  <div className="grow">
                    <div className="line">
                      <a className="clip link strong" href={addressOf(nameWithOwner)}>
                        {nameWithOwner}
                      </a>
                    </div>
                    <div className="clip muted small">{description}</div>
                  </div>
                  <Age date={pushedAt} />
                </li>
              ))}
            </ul>
          )
        }
      </Answer>
      <LoadMore result={result} page={result.pages.at(-1)?.repositories.pageInfo} />
    </>
  );
}
